"""Public data sets that are kept beside the checkout, not in it."""

from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data"


def real_file(name):
    """Return the path of a file such as "households/x.csv", or skip the test if it is absent."""
    path = FOLDER / name
    if not path.is_file():
        pytest.skip(f"the public data file {name} is not in {FOLDER}")
    return path
