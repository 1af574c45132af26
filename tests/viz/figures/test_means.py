import pandas as pd
import pytest

import household_abm as hh
from household_abm.viz import plot_means

ROWS = pd.DataFrame({"x": [2, 2, 1, 1, 1], "y": [1, 3, 4, 6, 9], "kind": [*"aaaa", "$b^$"]})


def test_means_and_students_intervals():
    axes = plot_means(ROWS, "x", "y", by="kind")
    (line, _, (bars,)), (single, _, none) = axes.containers
    assert line.get_xydata().tolist() == [[1, 5], [2, 2]]
    assert bars.get_segments()[0][:, 1] == pytest.approx([5 - 12.706, 5 + 12.706], abs=1e-3)
    assert (single.get_xydata().tolist(), none) == ([[1, 9]], ())
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["a", "$b^$"]
    axes.figure.draw_without_rendering()


def test_a_category_keeps_its_colour_and_a_label_names_the_call():
    rows = ROWS.astype({"kind": pd.CategoricalDtype(["a", "$b^$"])})
    axes = plot_means(rows, "x", "y", by="kind")
    plot_means(rows[4:], "x", "y", by="kind", ax=axes, fmt="-", label="theory")
    first, second, again = (drawn[0].get_color() for drawn in axes.containers[:3])
    assert first != second == again
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["a", "$b^$", "theory"]


def test_refusals():
    with pytest.raises(hh.InputError, match="column"):
        plot_means(ROWS, "x", "z")
    with pytest.raises(hh.InputError, match="1 runs failed"):
        plot_means(ROWS.assign(error=[None] * 4 + ["no"]), "x", "y")


def test_series_that_coincide_show_through_one_another():
    def markers(**style):
        lines = [drawn[0] for drawn in plot_means(ROWS, "x", "y", "kind", **style).containers]
        return [(line.get_marker(), line.get_markerfacecolor() == "none") for line in lines]

    assert markers(linestyle="-") == [("o", True), ("s", True)]
    assert markers(mfc="white") == [("o", False), ("s", False)]
    assert markers(fmt="^-") == markers(marker="^") == [("^", False)] * 2
