import sys
from pathlib import Path
from typing import Literal

import matplotlib
import pytest
from matplotlib.colors import same_color
from matplotlib.figure import Figure
from PIL import Image

from household_abm.viz import figure_script, style


@pytest.fixture
def script(tmp_path, monkeypatch):
    """Run a script of two figures, and return the size and first colour of each that it drew."""
    monkeypatch.chdir(tmp_path)

    def run(words):
        drawn = []

        def first(size: Literal["quick", "paper"]):
            figure = Figure((2, 1))
            drawn.append((size, figure.subplots().plot([1, 2])[0].get_color()))
            return figure

        def second(size):
            return first(size)

        monkeypatch.setattr(sys, "argv", ["figures.py", *words.split()])
        figure_script(first, second)
        return drawn

    return run


def test_each_figure_is_saved_in_our_palette_which_does_not_linger(script):
    before = matplotlib.rcParams["axes.prop_cycle"]
    (size, color), _ = script("--out new/folder")
    assert size == "quick"
    assert same_color(color, style.SERIES[0])
    assert Image.open("new/folder/second.png").size == (160, 80)
    assert matplotlib.rcParams["axes.prop_cycle"] == before


def test_figures_for_print(script):
    assert [size for size, _ in script("--only second --size paper --format pdf")] == ["paper"]
    assert b"/CIDFontType2" in Path("second.pdf").read_bytes()
    script("--only first --dpi 300")
    assert Image.open("first.png").size == (600, 300)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--size huge", "paper"),
        ("--only third", "second"),
        ("--dpi 0", "from 10 to 1200"),
        ("--out file", "cannot make"),
    ],
)
def test_bad_options(script, capsys, words, message):
    Path("file").touch()
    with pytest.raises(SystemExit, match="2"):
        script(words)
    assert message in capsys.readouterr().err.splitlines()[-1]
