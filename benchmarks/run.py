"""Time household-abm beside its peers, once their answers agree.

    uv run --group benchmark benchmarks/run.py [WORK ...]

A figure is a median or a ratio of medians; its range over the repeats follows in brackets.
"""

import argparse
import json
import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version

from loading import fresh
from measure import Disagreement, Options, Row

WORKS = {
    **dict.fromkeys(("w1", "hooks", "w2", "w3", "alternating", "liu", "starsim"), "comparisons"),
    "compiled": "comparisons",
    **dict.fromkeys(("scaling", "startup", "cliffs", "policies", "edits", "inputs"), "costs"),
}


def describe(row: Row) -> str:
    """Return a row as text."""
    text = "{name}: {value:.4g}{unit}"
    if row["least"] != row["most"]:
        text += " ({least:.4g} to {most:.4g})"
    if row["note"]:
        text += "\n    {note}"
    return text.format(**row)


def rows_of(work: str, options: Options) -> list[Row]:
    """Run one work. Each gets a new process, so that none pays for another's leftovers."""
    return list(getattr(import_module(WORKS[work]), work)(options))


def main() -> None:
    """Run the chosen works, and fail if any answers differ."""
    parser = argparse.ArgumentParser(description="Time household-abm beside its peers.")
    parser.add_argument("works", nargs="*", metavar="WORK", help=f"{', '.join(WORKS)}; default all")
    parser.add_argument("--repeats", type=int, default=15, help="runs of each work (15)")
    parser.add_argument("--peer-repeats", type=int, default=5, help="runs of slow works (5)")
    parser.add_argument("--scale", type=float, default=1, help="multiplies sizes (1)")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each figure")
    given = parser.parse_args()
    if unknown := set(given.works) - set(WORKS):
        parser.error(f"no work named {min(unknown)}; choose from {', '.join(WORKS)}")
    if min(given.repeats, given.peer_repeats) < 1 or not 0 < given.scale <= 10:
        parser.error("give 1 repeat or more, and a scale above 0 and at most 10")
    options = Options(given.repeats, given.peer_repeats, given.scale)

    for library in ("OMP", "OPENBLAS", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["STARSIM_INSTALL_FONTS"] = "0"
    packages = ", ".join(f"{name} {version(name)}" for name in ("mesa", "numba", "EoN", "starsim"))
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print(f"{machine}, {packages}; {options}", file=sys.stderr)
    failed = False
    for work in given.works or WORKS:
        try:
            for row in fresh(rows_of, work, options):
                print(json.dumps({"work": work} | row) if given.json else describe(row), flush=True)
        except Disagreement as error:
            failed = True
            print(f"{work}: answers differ, so times are not compared: {error}", file=sys.stderr)
    sys.exit(int(failed))


if __name__ == "__main__":
    main()
