"""The command line of a script that draws a study's figures."""

import argparse
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args, get_type_hints

import matplotlib
from matplotlib.figure import Figure

from household_abm.viz import style

_SCREEN_DPI, _PRINT_DPI = 80, 300
_PAPER: dict[Any, Any] = {
    "axes.prop_cycle": f"cycler(color={list(style.SERIES)})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": "small",
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
}


def figure_script(*figures: Callable[[Any], Figure]) -> None:
    """Read a script's command line, and save its figures in one style.

    The options are `--size`, `--only`, `--out`, `--format` and `--dpi`.

    Args:
        *figures: Functions that take a size and return a figure, whose file gets their name. The
            first one's annotation, such as `Literal["quick", "paper"]`, lists the sizes.
    """
    by_name = {draw.__name__: draw for draw in figures}
    first = next(iter(inspect.signature(figures[0]).parameters))
    sizes = get_args(get_type_hints(figures[0]).get(first)) or ("quick",)
    parser = argparse.ArgumentParser(description=f"Draw {', '.join(by_name)}.")
    option = parser.add_argument
    usual = "quick" if "quick" in sizes else sizes[0]
    option("--size", choices=sizes, default=usual, help=f"how much to simulate; by default {usual}")
    option("--only", choices=by_name, help="draw one figure")
    option("--out", type=Path, default=Path(), metavar="FOLDER", help="by default this folder")
    option("--format", choices=("png", "pdf", "svg"), default="png", help="by default png")
    option("--dpi", type=int, help=f"by default {_SCREEN_DPI} for png, and otherwise {_PRINT_DPI}")
    given = parser.parse_args()
    if given.dpi is not None and not 10 <= given.dpi <= 1200:
        parser.error(f"--dpi must be from 10 to 1200, not {given.dpi}")
    try:
        given.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"--out {given.out}: cannot make this folder ({error.strerror})")
    dpi = given.dpi or (_SCREEN_DPI if given.format == "png" else _PRINT_DPI)
    with matplotlib.rc_context(_PAPER):
        for name in [given.only] if given.only else by_name:
            by_name[name](given.size).savefig(given.out / f"{name}.{given.format}", dpi=dpi)
