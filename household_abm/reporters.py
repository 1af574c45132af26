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

from household_abm import checks, mesa_compat
from household_abm.engine.layout import NOBODY
from household_abm.errors import InputError
from household_abm.expressions import excerpt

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


def make_collector(
    model: "HouseholdModel", model_reporters: Mapping[str, Any], agent_reporters: Mapping[str, Any]
) -> mesa.DataCollector:
    """Return the model's DataCollector. It pickles if the user's reporters do."""
    columns: dict[str, Any] = {}
    own = ((name, _model_reporter(reporter)) for name, reporter in model_reporters.items())
    for name, reporter in (*_columns(model), *own):
        if name in columns:
            raise InputError(
                f"two columns would be named {name!r}; rename the reporter, state, type or layer"
            )
        columns[name] = reporter
    of_agents = {name: _agent_reporter(reporter) for name, reporter in agent_reporters.items()}
    return mesa_compat.data_collector(columns, of_agents)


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


def _columns(model: "HouseholdModel") -> Iterator[tuple[str, partial]]:
    states, kinds = model.disease.states, model.population.kinds
    yield "time", partial(_total, "now")
    for state, name in enumerate(states):
        yield name, partial(_in_state, state)
    yield "prevalence", partial(_prevalence)
    yield "attack_rate", partial(_attack_rate, slice(None))
    yield "cumulative_infections", partial(_total, "infections")
    yield "infected_households", partial(_total, "infected_households")
    for layer, name in enumerate(model.layers):
        yield f"infections_{name}", partial(_in_layer, layer)
    yield "isolated", partial(_total, "isolated")
    yield "isolation_days", partial(_isolation_days)
    yield "doses", partial(_total, "doses")
    for kind, kind_name in enumerate(kinds if len(kinds) > 1 else ()):
        for state, name in enumerate(states):
            yield f"{name}_{kind_name}", partial(_of_type_in_state, kind, state)
        yield f"attack_rate_{kind_name}", partial(_attack_rate, slice(kind, kind + 1))


def _total(name: str, model: "HouseholdModel") -> float:
    return getattr(model._engine.memory, name)


def _in_state(state: int, model: "HouseholdModel") -> int:
    return sum(model._engine.memory.counts[:, state].tolist())


def _of_type_in_state(kind: int, state: int, model: "HouseholdModel") -> int:
    return model._engine.memory.counts.item(kind, state)


def _in_layer(layer: int, model: "HouseholdModel") -> int:
    return model._engine.memory.layers["infections"].item(layer)


def _prevalence(model: "HouseholdModel") -> float:
    m = model._engine.memory
    return m.infected / len(m.people)


def _isolation_days(model: "HouseholdModel") -> float:
    m = model._engine.memory
    return m.isolation_time + m.isolated * (m.now - m.isolation_counted)


def _attack_rate(kinds: slice, model: "HouseholdModel") -> float:
    m = model._engine.memory
    people = sum(m.ever_lived[kinds].tolist())
    return sum(m.ever_infected[kinds].tolist()) / people if people else math.nan


def transmissions(model: "HouseholdModel") -> pd.DataFrame:
    """Return a row for each infection so far."""
    m = model._engine.memory
    if not m.recording:
        raise InputError("transmissions were not recorded; set record_transmissions=True")
    log = m.log[: m.logged]
    source = np.array(log["source"])
    return pd.DataFrame(
        {
            "time": log["time"],
            "source": pd.arrays.IntegerArray(source, source == NOBODY),
            "target": log["target"],
            "layer": pd.Categorical.from_codes(log["layer"], list(model.layers)),
        }
    )
