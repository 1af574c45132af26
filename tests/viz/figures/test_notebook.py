import ast
import io
import pickle
from pathlib import Path

import pandas as pd
from IPython.core.formatters import DisplayFormatter
from PIL import Image

from household_abm import viz


def test_axes_and_their_figure_show_as_one_sharp_picture():
    axes = viz.plot_means(pd.DataFrame({"x": [1, 2], "y": [3, 4]}), "x", "y")
    picture, about = DisplayFormatter().formatters["image/png"](axes)
    assert Image.open(io.BytesIO(picture)).width == 2 * about["width"] == 1280
    assert pickle.loads(pickle.dumps(axes.figure))._repr_png_()[1] == about


def test_no_figure_is_made_of_the_class_that_does_not_show():
    made = {
        ast.unparse(node.func).split(".")[-1]
        for path in Path(viz.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call)
    }
    assert "ShownFigure" in made
    assert "Figure" not in made
