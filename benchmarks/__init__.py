"""The benchmark suite. README.md in this folder says how to run it and how to read it."""
