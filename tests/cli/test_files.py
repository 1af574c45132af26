import errno

import pandas as pd
import pytest

from household_abm.cli.files import save_table
from household_abm.errors import InputError


def test_text_does_not_become_a_formula(tmp_path):
    save_table(pd.DataFrame({"=a": ["=1+1", "b"], "n": [-1, 2]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == "'=a,n\n'=1+1,-1\nb,2\n"


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    path = tmp_path / "t.csv"
    path.write_text("old")
    with pytest.raises(InputError, match="No space"):
        save_table(pd.DataFrame({"a": [1]}), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
