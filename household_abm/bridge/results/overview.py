"""The few numbers that a notebook shows of a model."""

from collections.abc import Mapping
from typing import Any

from household_abm.bridge.gateway import Gateway


def heading(model: Any) -> str:
    """Return the class, size, time and seed of a model."""
    size = f"{model._gateway.present:,} {'sites' if model._gateway.disease._absent else 'people'}"
    now = model._gateway.calendar.spell(model.clock)
    return f"{type(model).__name__} of {size} at {now}, seed {model._seed_in_use}"


def numbers(gateway: Gateway, rates: Mapping[str, Any]) -> dict[str, Any]:
    """Return the present counts and rates by label. No reporter is called, and no agent built."""
    counts = dict(zip(gateway.states, gateway.occupancy["count"].tolist(), strict=True))
    if gateway.disease.endemic:
        share = {"prevalence": f"{gateway.infected / (gateway.present or 1):.1%}"}
    else:
        share = {"attack rate": f"{gateway.totals().attack_rate:.1%}"}
    return counts | share | {f"{layer} rate": rate for layer, rate in rates.items()}
