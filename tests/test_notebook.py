"""The tutorial notebook runs in a fresh kernel, and shows tables, pictures and no warning."""

import os
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture
def notebook():
    return nbformat.read(ROOT / "docs" / "tutorial.ipynb", as_version=4)


def test_it_is_stored_without_outputs(notebook):
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


@pytest.mark.slow
def test_it_runs(notebook, tmp_path, monkeypatch):
    from nbclient import NotebookClient

    for variable in "IPYTHONDIR", "JUPYTER_DATA_DIR":
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    NotebookClient(notebook, timeout=180).execute(cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    printed = "".join(output.get("text", "") for output in outputs).splitlines()
    assert [line for line in printed if not line.startswith("household-abm: ")] == []

    table, picture, widget = "text/html", "image/png", "application/vnd.jupyter.widget-view+json"
    kinds = [
        next((kind for kind in (widget, picture, table) if kind in output.data), None)
        for output in outputs
        if "data" in output
    ]
    assert kinds == [table, table, picture, table, table, picture, widget, widget, widget]
