"""The columns that every model collects, and the user's own beside them."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from operator import attrgetter
from types import MethodType
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np
import pandas as pd

from household_abm.bridge import mesa_compat
from household_abm.bridge.gateway import Totals
from household_abm.engine.layout import NOBODY
from household_abm.errors import InputError, excerpt
from household_abm.values import checks

if TYPE_CHECKING:
    from household_abm.model import HouseholdModel


def check_reporters(reporters: Any) -> dict[str, Any]:
    """Check a mapping of column names to reporters in any of Mesa's forms."""
    if not isinstance(reporters, Mapping):
        raise InputError(f"must map column names to reporters, not be {excerpt(reporters)}")
    for name, reporter in reporters.items():
        with_arguments = isinstance(reporter, list) and len(reporter) == 2 and callable(reporter[0])
        if not (callable(reporter) or isinstance(reporter, str) or with_arguments):
            raise InputError(
                f"{checks.name(name)} must be a function, the name of an attribute or "
                f"[function, arguments], not {excerpt(reporter)}"
            )
    return dict(reporters)


class Collector(mesa_compat.DataCollector):
    """Mesa's DataCollector, which fills the standard columns all at once.

    It pickles if the user's reporters do.
    """

    def __init__(
        self,
        model: "HouseholdModel",
        model_reporters: Mapping[str, Any],
        agent_reporters: Mapping[str, Any],
    ) -> None:
        own = {name: _model_reporter(reporter) for name, reporter in model_reporters.items()}
        super().__init__(
            {"time": _clock} | own,
            {name: _agent_reporter(reporter) for name, reporter in agent_reporters.items()},
        )
        self.standard = tuple(_names(model))
        self.model_vars: dict[str, list] = {}
        for name in ("time", *self.standard, *own):
            if name in self.model_vars:
                raise InputError(
                    f"two columns would be named {name!r}; "
                    "rename the reporter, state, type or layer"
                )
            self.model_vars[name] = []

    def collect(self, model: "HouseholdModel") -> None:
        """Add a row."""
        columns = self.model_vars
        for name, value in zip(self.standard, _values(model._gateway.totals()), strict=True):
            columns[name].append(value)
        super().collect(model)


def _clock(model: "HouseholdModel") -> float:
    return model._gateway.now


def _model_reporter(reporter: Any) -> Any:
    """Mesa passes the model only to functions and partials, and hides a misspelt attribute."""
    if isinstance(reporter, list | MethodType):
        return reporter
    return partial(attrgetter(reporter) if isinstance(reporter, str) else reporter)


def _agent_reporter(reporter: Any) -> Callable[[Any], Any]:
    if isinstance(reporter, list):
        return partial(_with_arguments, *reporter)
    return partial(_attribute, reporter) if isinstance(reporter, str) else reporter


def _with_arguments(function: Callable[..., Any], arguments: list, agent: mesa.Agent) -> Any:
    return function(agent, *arguments)


def _attribute(name: str, agent: mesa.Agent) -> Any:
    """Return an agent's attribute: None where only other classes of agent have it."""
    try:
        return getattr(agent, name)
    except AttributeError:
        if any(hasattr(next(iter(s), None), name) for s in agent.model.agents_by_type.values()):
            return None
        raise


def _names(model: "HouseholdModel") -> Iterator[str]:
    """Name the columns that `_values` fills."""
    states, kinds = model.disease.states, model.population.kinds
    yield from states
    yield from ("prevalence", "attack_rate", "cumulative_infections", "infected_households")
    yield from (f"infections_{layer}" for layer in model.layers)
    yield from ("isolated", "isolation_days", "doses")
    for kind in kinds if len(kinds) > 1 else ():
        yield from (f"{column}_{kind}" for column in (*states, "attack_rate"))


def _values(totals: Totals) -> list[float]:
    counts, cases, lived = totals.counts, totals.cases, totals.lived
    row = [
        *(counts[0] if len(counts) == 1 else map(sum, zip(*counts, strict=True))),
        totals.prevalence,
        sum(cases) / sum(lived),
        totals.infections,
        totals.infected_households,
        *totals.layer_infections,
        totals.isolated,
        totals.isolation_time,
        totals.doses,
    ]
    for kind in range(len(counts)) if len(counts) > 1 else ():
        row += [*counts[kind], cases[kind] / lived[kind] if lived[kind] else math.nan]
    return row


def transmissions(model: "HouseholdModel") -> pd.DataFrame:
    """Return a row for each infection so far."""
    if (log := model._gateway.log) is None:
        raise InputError("transmissions were not recorded; set record_transmissions=True")
    source = np.array(log["source"])
    return pd.DataFrame(
        {
            "time": log["time"],
            "source": pd.arrays.IntegerArray(source, source == NOBODY),
            "target": log["target"],
            "layer": pd.Categorical.from_codes(log["layer"], list(model.layers)),
        }
    )
