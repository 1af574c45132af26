"""Shares that follow from a model's collected table."""

from typing import Any

import pandas as pd


def prevalence_by_type(model: Any, table: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the share of each type that is infected in each row, if there are several types."""
    gateway = model._gateway

    def people(states: Any, kind: str) -> pd.Series:
        return table[[f"{state}_{kind}" for state in states]].sum(axis=1)

    return {
        kind: people(gateway.disease.infected_states, kind) / people(gateway.states, kind)
        for kind in gateway.kinds
        if len(gateway.kinds) > 1
    }
