import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")

# Seeded and without a deadline: the first example of a test may compile a kernel.
settings.register_profile("patnb", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("patnb")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of outside data, which is not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the outside data in ../shared/data")
    return folder
