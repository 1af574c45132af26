import sys
from types import ModuleType

import pytest

from household_abm.values.origins import is_library


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (".local/lib/python3.11/site-packages/thing/core.py", True),
        ("usr/lib/python3/dist-packages/thing/core.py", True),
        ("target/thing/core.py", True),
        ("target/mine.py", False),
        ("project/thing/core.py", False),
    ],
)
def test_a_library_is_what_an_installer_put_there(file, expected, tmp_path, monkeypatch):
    (record := tmp_path / "target/thing-1.dist-info/RECORD").parent.mkdir(parents=True)
    record.write_text("thing/core.py,sha256=abc,12\n")
    monkeypatch.setitem(sys.modules, "thing.core", module := ModuleType("thing.core"))
    module.__file__ = str(tmp_path / file)
    assert is_library("thing.core") is expected


def test_python_and_this_package_are_libraries_and_a_notebook_is_not(monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", ModuleType("__main__"))
    assert all(map(is_library, ["builtins", "os", "math", "pytest", "household_abm.model"]))
    assert not is_library("__main__")
