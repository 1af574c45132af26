"""Shares that follow from a model's collected table."""

from typing import Any

import pandas as pd


def prevalence_by_type(model: Any, table: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the share of each type that is infected in each row, if there are several types."""
    types, infected = (
        model._gateway.population.summary()["types"],
        model._gateway.disease.infected_states,
    )
    return {
        kind: table[[f"{state}_{kind}" for state in infected]].sum(axis=1) / people
        for kind, people in types.items()
        if len(types) > 1
    }
