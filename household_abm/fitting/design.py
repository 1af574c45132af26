"""Signs that a study's people were chosen in a way that the fit does not know of."""

import numpy as np

from household_abm.fitting.columns import Columns
from household_abm.population.readers import rosters

FEW_HOUSEHOLDS = 5
"""Fewer than so many often all have a case by chance."""


def warn_of_only_cases(columns: Columns, escaped: int, home: np.ndarray | None) -> None:
    """Warn if those who escaped seem to have no rows. `home` is given if a row is a person."""
    table = columns.table
    signs = [] if escaped else ["nobody escaped infection"]
    for at in [] if home is None else rosters.columns_like(table, "size")[:1]:
        assert home is not None
        listed = np.bincount(home)
        stated = listed * 1.0
        np.fmax.at(stated, home, table.numbers(at))
        if (absent := (stated - listed).sum()) > max(escaped, len(home) / 10):
            signs.append(f"{table.label(at)} counts {absent:,.0f} people who have no row")
    if signs:
        columns.doubt(
            f"{' and '.join(signs)}, so it seems that only the ill are listed, which makes the "
            "rates too high; add the people who stayed well, or if nobody is left out, give "
            "all_listed=True"
        )


def warn_of_enrolment(columns: Columns, households: int, advice: str) -> None:
    """Warn that all the households have a case, though none is known as an index case."""
    if columns.given.get("index") is False:
        return
    cause = (
        "Every household has a case, but no index case. If they were found through one, these "
        f"estimates are wrong: {advice}. If they were chosen before anyone fell ill, give "
        "index_cases=0"
    )
    (columns.doubt if households >= FEW_HOUSEHOLDS else columns.table.notes.append)(cause)
