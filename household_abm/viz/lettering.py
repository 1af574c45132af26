"""Names in figures: drawn letter for letter, in fonts that have those letters."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, FontProperties, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from household_abm.errors import excerpt

# Matplotlib's boxes for every letter, since 3.11. It warns of each unless they were asked for.
_BOXES = "Last Resort High-Efficiency"


def literal(figure: Figure) -> Figure:
    """Make all the text of a finished figure plain, and return the figure."""
    make_plain(text for text in figure.findobj(Text) if r"\mathdefault" not in text.get_text())
    return figure


def make_plain(texts: Iterable[Text]) -> None:
    """Read none of these as a formula, find fonts for them, and warn once if there are none."""
    lacking: set[str] = set()
    for text in texts:
        if not text.get_text():
            continue
        text.set(parse_math=False, usetex=False)
        if text.get_text().isascii():
            continue
        families = [family for family in text.get_fontfamily() if family != _BOXES]
        for letter in filter(str.isprintable, text.get_text()):
            if any(_has(family, letter) for family in families):
                continue
            if family := _family_with(letter):
                families.append(family)
            else:
                lacking.add(letter)
        text.set_fontfamily([*families, _BOXES] if lacking and _font(_BOXES) else families)
    if lacking:
        warnings.warn(
            f"no installed font has {excerpt(''.join(sorted(lacking)))}, so the figure shows boxes "
            "there; install a font for that script, such as one of the Noto fonts",
            stacklevel=3,
        )


@cache
def _font(family: str) -> FT2Font | None:
    try:
        path = font_manager.findfont(FontProperties(family=[family]), fallback_to_default=False)
        return font_manager.get_font(path)
    except (ValueError, OSError, RuntimeError):
        return None


def _has(family: str, letter: str) -> bool:
    font = _font(family)
    return font is not None and bool(font.get_char_index(ord(letter)))


@cache
def _family_with(letter: str) -> str | None:
    return next((family for family in _candidates(letter) if _has(family, letter)), None)


def _candidates(letter: str) -> Iterator[str]:
    """Yield the families with a file that has a letter: upright, regular and sans-serif first."""
    _add_new_fonts()
    for entry in sorted(
        fontManager.ttflist,
        key=lambda one: (
            one.style != "normal",
            one.weight != 400,
            "Sans" not in one.name,
            one.name,
        ),
    ):
        if not entry.name.replace(" ", "").lstrip(".").startswith("LastResort"):
            with suppress(OSError, RuntimeError):
                if FT2Font(entry.fname).get_char_index(ord(letter)):
                    _offer_as_regular(entry)
                    yield entry.name


def _offer_as_regular(entry: FontEntry) -> None:
    """Matplotlib complains whenever it looks up a family that has no regular weight."""
    if not any(one.name == entry.name and one.weight == 400 for one in fontManager.ttflist):
        fontManager.ttflist.append(replace(entry, weight=400))


@cache
def _add_new_fonts() -> None:
    """Matplotlib lists the fonts once, and never sees those that are installed later."""
    known = {entry.fname for entry in fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with suppress(OSError, RuntimeError, ValueError):  # such as a font of coloured bitmaps
            fontManager.addfont(path)
