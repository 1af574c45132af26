"""The line list: a row for each case, with the times of its states and its detection."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from household_abm.bridge.gateway import Gateway
from household_abm.bridge.results.reporters import recorded, transmissions
from household_abm.engine.layout import DETECTED
from household_abm.values import checks
from household_abm.values.by_type import per_type

if TYPE_CHECKING:
    from household_abm.model import HouseholdModel


class Episodes:
    """The course of each case, in order of infection.

    An episode ends when the person enters a state in which they can be infected, or dies. A
    detection belongs to the person's latest case, even if that has ended.

    Attributes:
        household: Where each case lived when infected.
        kind: The number of each case's type then.
        names: The states, and last a name for detection.
        times: When each of those first came, indexed [case, name]; NaN if it has not.
    """

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        log, history = recorded(gateway.log), recorded(gateway.history)
        self.household, self.kind = log["household"], log["kind"]
        self.names = (*gateway.states, _free("detected", gateway.states))

        case = _latest_cases(log["target"], history["person"], history["infections"])
        known = case >= 0  # Someone who starts in an infected state is no case.
        case, state, time = case[known], history["state"][known], history["time"][known]
        order, detected = np.arange(len(case)), state == DETECTED
        closes = self._positive(gateway.disease.susceptibility)
        closes |= np.array([name == gateway.disease._absent for name in gateway.states])
        closing = ~detected & closes[self.kind[case], state]
        end = np.full(len(log), len(case))
        np.minimum.at(end, case[closing], order[closing])
        kept = detected | (order <= end[case])

        self.times = np.full((len(log), len(self.names)), np.nan)
        self.times[np.arange(len(log)), log["state"]] = log["time"]
        column = np.where(detected, len(gateway.states), state)
        np.fmin.at(self.times, (case[kept], column[kept]), time[kept])

    def _positive(self, factors: Mapping[str, Any]) -> np.ndarray:
        """Return where a disease's factors by state are above 0, indexed [type, state]."""
        states, kinds = self._gateway.states, self._gateway.kinds
        return np.array([per_type(factors.get(state, 0.0), kinds) for state in states]).T > 0

    def onsets(self, names: Any = None) -> np.ndarray:
        """Return when each case first reached one of `names`, by default an infectious state."""
        chosen = np.zeros(self.times.shape, bool)
        if names is None:
            chosen[:, :-1] = self._positive(self._gateway.disease.infectivity)[self.kind]
        else:
            chosen[:, [checks.index("state", n, self.names) for n in checks.names(names)]] = True
        return np.fmin.reduce(self.times, axis=1, where=chosen, initial=np.nan)


def _latest_cases(targets: np.ndarray, people: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Return each person's last position in the first `among` of `targets`, or -1 if none."""
    width = len(targets) + 1
    keys = np.r_[-1, np.sort(targets * width + np.arange(len(targets)))]
    person, case = np.divmod(keys[keys.searchsorted(people * width + among) - 1], width)
    return np.where(person == people, case, -1)


def _free(name: str, states: Sequence[str]) -> str:
    """Return a name for one of our columns. A state keeps its own."""
    return _free(f"case_{name}", states) if name in states else name


def line_list(model: "HouseholdModel") -> pd.DataFrame:
    """Return a row for each case so far, indexed as in `transmissions`.

    The columns are `person`, `household`, `kind`, `source`, `layer` and `time` (of infection) with
    any `date`, the time of first entering each state, and that of being first `detected`.
    """
    gateway = model._gateway
    log, episodes = transmissions(model), Episodes(gateway)
    facts = {
        "person": log["target"],
        "household": episodes.household.astype(np.int64),
        "kind": pd.Categorical.from_codes(episodes.kind, list(gateway.kinds)),
        **{name: log[name] for name in ("source", "layer", "time", "date") if name in log},
    }
    columns = {_free(name, gateway.states): values for name, values in facts.items()}
    times = dict(zip(episodes.names, episodes.times.T, strict=True))
    return pd.DataFrame(columns | times).rename_axis("case")
