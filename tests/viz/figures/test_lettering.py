import io
import warnings

import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

import household_abm as hh
from household_abm.viz import epidemic_curve, lettering, plot_means

NAMES = ["age[years]", "[/x]", "$x^$", "_x"]


def texts(artists):
    return [text.get_text() for text in artists]


def means(names, **options):
    rows = pd.DataFrame({"$x^$": names, "$y^$": 1.0, "by": names})
    return plot_means(rows, "$x^$", "$y^$", "by", **options)


def test_means_keep_every_name_over_several_calls():
    axes = means(NAMES)
    axes.axhline(0, label="zero")
    means(["_y"], ax=axes)
    means(["_y"], ax=axes, label=None)
    axes.figure.savefig(io.BytesIO())
    assert texts(axes.get_legend().get_texts()) == ["zero", *NAMES, "_y"]
    assert texts(axes.get_xticklabels()) == [*NAMES, "_y"]


def test_the_curve_keeps_every_name():
    layers = [hh.CommunityLayer(1, name=name) for name in NAMES]
    model = hh.HouseholdModel(hh.RandomHouseholds(20, 2), hh.Disease.sir(1), layers, rng=1)
    model.run()
    figure = epidemic_curve(model, title="$x^$")
    figure.savefig(io.BytesIO())
    assert texts(figure.axes[1].get_legend().get_texts()) == NAMES[::-1]


@pytest.fixture
def install(monkeypatch, tmp_path):
    """Leave only Matplotlib's default font, and return a way to install one with some letters."""

    def forget():
        for cached in lettering._font, lettering._family_with, lettering._add_new_fonts:
            cached.cache_clear()
        font_manager.fontManager._findfont_cached.cache_clear()

    def install(letters):
        pen = TTGlyphPen(None)
        pen.moveTo((0, 0)), pen.lineTo((400, 800)), pen.lineTo((800, 0)), pen.closePath()
        font = FontBuilder(1000)
        font.setupGlyphOrder([".notdef", "shape"])
        font.setupCharacterMap(dict.fromkeys(map(ord, letters), "shape"))
        font.setupGlyf(dict.fromkeys([".notdef", "shape"], pen.glyph()))
        font.setupHorizontalMetrics(dict.fromkeys([".notdef", "shape"], (900, 0)))
        font.setupHorizontalHeader(ascent=800, descent=-200)
        font.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
        font.setupOS2(usWeightClass=500)
        font.setupPost()
        font.save(tmp_path / "triangles.ttf")

    manager = font_manager.fontManager
    kept = [one for one in manager.ttflist if one.name in ("DejaVu Sans", lettering._BOXES)]
    monkeypatch.setattr(manager, "ttflist", kept)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: map(str, tmp_path.glob("*.ttf")))
    forget()
    yield install
    forget()


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_newly_installed_font_fills_in(install, caplog):
    install("漢")
    axes = means(["a漢"])
    axes.figure.savefig(io.BytesIO())
    assert axes.get_legend().get_texts()[0].get_fontfamily() == ["sans-serif", "Triangles"]
    assert "findfont" not in caplog.text


def test_missing_letters_are_told_once(install):
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        axes = means(["漢", "字漢"])
        if lettering._font(lettering._BOXES):
            axes.figure.savefig(io.BytesIO())
    (told,) = (one for one in caught if one.category is UserWarning)
    assert "no installed font has '字漢'" in str(told.message)
    assert texts(axes.get_legend().get_texts()) == ["漢", "字漢"]
