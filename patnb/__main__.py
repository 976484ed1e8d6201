"""Makes ``python -m patnb`` the same as ``patnb``."""

from patnb.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
