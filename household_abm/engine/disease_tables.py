"""The tables of a disease's states and branches, made once for all the models that have it."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from household_abm import limits
from household_abm.disease import Disease, HouseholdTransition
from household_abm.engine.allocation import zeros
from household_abm.engine.keyed import key_of
from household_abm.engine.layout import OCCUPANCY
from household_abm.errors import InputError
from household_abm.values import checks
from household_abm.values.by_type import per_type

NO_ALARM = limits.PEOPLE + 1, -1
"""Levels that no count rises to, and falls to."""
_MOST_KEPT = 16


class DiseaseTables(NamedTuple):
    """What a disease's periods and profiles do not change. A model copies the first two.

    Attributes:
        states: `Memory.states`, with nobody in them.
        occupancy: `Memory.occupancy`, likewise.
        branches: `Memory.branches`.
        exits: For each row of `branches`, the number of its transition and the type of person.
        max_susceptibility: That of the most susceptible state.
    """

    states: np.ndarray
    occupancy: np.ndarray
    branches: np.ndarray
    exits: list[tuple[int, int]]
    max_susceptibility: float


_kept: dict[str, DiseaseTables] = {}


def disease_tables(disease: Disease, kinds: Sequence[str]) -> DiseaseTables:
    """Return the tables. They are kept by content, since a disease's mappings can be changed."""
    ways = [(isinstance(t, HouseholdTransition), t.source, t.target) for t in disease._timed]
    factors = disease.infectivity, disease.susceptibility
    derived = disease.infected_states, sorted(disease._ever_susceptible)
    key = repr((kinds, disease.states, ways, factors, derived, disease._dead, disease._absent))
    if (tables := _kept.get(key)) is None:
        if len(_kept) >= _MOST_KEPT:
            _kept.clear()
        tables = _kept[key] = _made(disease, kinds)
    return tables


def _made(disease: Disease, kinds: Sequence[str]) -> DiseaseTables:
    names = disease.states
    states = zeros("states", len(kinds), len(names))
    states["infected"] = [name in disease.infected_states for name in names]
    states["immune"] = [name not in disease._ever_susceptible for name in names]
    states["label"] = [key_of("state", name) for name in names]
    states["absent"] = states["dead"] = [name == disease._absent for name in names]
    for name in disease._dead or ():
        states["dead"][:, names.index(name)] = True
    for factor in ("susceptibility", "infectivity"):
        for name, value in getattr(disease, factor).items():
            with checks.naming(f"{factor} of {name}"):
                states[factor][:, names.index(name)] = per_type(value, kinds)

    ways: dict[tuple[int, int], list[tuple[int, list[float]]]] = {}
    for number, transition in enumerate(disease._timed):
        if not isinstance(transition, HouseholdTransition):
            with checks.naming(f"the transition from {transition.source}"):
                chances = [per_type(transition.target.get(name, 0), kinds) for name in names]
                for kind in range(len(kinds)):
                    branch = _cumulative([chance[kind] for chance in chances])
                    cell = kind, names.index(transition.source)
                    ways.setdefault(cell, []).append((number, branch))
    exits: list[tuple[int, int]] = []
    branches = []
    for cell, own in ways.items():
        states["first_exit"][cell] = len(exits)
        exits += [(number, cell[0]) for number, _ in own]
        branches += [branch for _, branch in own]
        states["last_exit"][cell] = len(exits)
    return DiseaseTables(
        states,
        np.array([(0, 0, 0, *NO_ALARM)] * len(names), OCCUPANCY),
        np.array(branches, float).reshape(len(exits), len(names)),
        exits,
        float(states["susceptibility"].max()),
    )


def _cumulative(chances: list[float]) -> list[float]:
    *_, total = running = list(accumulate(chances))
    if abs(total - 1) > 1e-6:
        raise InputError(f"the chances of the next states sum to {total:g}, not to 1")
    return [part / total for part in running]
