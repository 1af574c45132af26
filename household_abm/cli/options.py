"""Arguments and options that mean the same in every command."""

from pathlib import Path
from typing import Annotated

import typer

MODEL_HELP = "A name such as ball-sir, a scenario.toml, or file.py:Class for your own model."
ENDEMIC_UNTIL = 100

Model = Annotated[str, typer.Argument(metavar="MODEL", help=MODEL_HELP, show_default=False)]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Set a parameter; repeat for more. Dots reach nested values: vaccination.coverage=0.5",
    ),
]
Code = Annotated[
    list[Path] | None,
    typer.Option(
        "--code", metavar="FILE.py", help="Let the scenario run this Python file; repeat for more."
    ),
]
Seed = Annotated[
    int | None,
    typer.Option(min=0, metavar="N", help="Fixes the result. By default one is drawn and shown."),
]
Until = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help=f"A time or a date. By default at extinction, or {ENDEMIC_UNTIL} if endemic.",
    ),
]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Save a figure as .png, .svg or .pdf.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="By default all cores.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
]
Runs = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Save runs as they end, and resume.")
]
RetryFailed = Annotated[
    bool, typer.Option("--retry-failed", help="Make the failed runs in --out again.")
]
Missing = Annotated[
    list[str] | None,
    typer.Option(metavar="[COLUMN=]A,B", help="Values that stand for unknown; repeat for more."),
]
Codes = Annotated[
    list[str] | None,
    typer.Option(metavar="[COLUMN.]CODE=VALUE", help="What a code means: P=1. Repeat for more."),
]
Sheet = Annotated[
    str | None, typer.Option(metavar="NAME", help="The sheet of a workbook, or the file in a zip.")
]
DayFirst = Annotated[
    bool | None, typer.Option("--day-first/--month-first", help="If the dates do not show it.")
]
