"""Who is vaccinated first. Each strategy returns all the eligible, in order of priority."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from household_abm.engine.keyed import Draws
from household_abm.errors import InputError
from household_abm.networks.network import Network
from household_abm.population.census import Residents

if TYPE_CHECKING:
    from household_abm.bridge.gateway import Gateway


@dataclass(frozen=True)
class StrategyInputs:
    """What a strategy may look at.

    Attributes:
        eligible: The people who may get a dose, in ascending order.
        allocation: Returns theory's optimal allocation, or raises the reason why there is none.
        draws: Keyed numbers, so that who comes before whom does not depend on who else is eligible.
    """

    eligible: np.ndarray
    population: Residents
    gateway: "Gateway"
    allocation: Callable[[], pd.DataFrame]
    draws: Draws

    def highest_first(self, priority: np.ndarray) -> np.ndarray:
        """Sort the eligible by a priority that is given for each of them, with ties at random."""
        return self.eligible[np.lexsort((self.draws.uniform(self.eligible), -priority))]

    def ranks(self, group: np.ndarray) -> np.ndarray:
        """Number the eligible from 0 within each group, in random order."""
        order = np.lexsort((self.draws.of("within groups").uniform(self.eligible), group))
        sizes = np.bincount(group)
        ranks = np.empty(len(group), np.int64)
        ranks[order] = np.arange(len(group)) - (np.cumsum(sizes) - sizes).repeat(sizes)
        return ranks


def _random(s: StrategyInputs) -> np.ndarray:
    return s.draws.ranked(s.eligible)


def _households(s: StrategyInputs) -> np.ndarray:
    turn = s.draws.of("households").uniform(s.population.household_of[s.eligible])
    return s.eligible[np.argsort(turn, kind="stable")]


def _equalizing(s: StrategyInputs) -> np.ndarray:
    # A person's rank is the number of eligible housemates still unvaccinated after their dose.
    return s.highest_first(s.ranks(s.population.household_of[s.eligible]))


def _acquaintance(s: StrategyInputs) -> np.ndarray:
    who, met = _outside_contacts(s)
    people = s.population.people
    named = np.bincount(met, 1 / np.bincount(who, minlength=people)[who], people)[s.eligible]
    # If people keep naming a random contact, each is first named after an exponential time.
    return s.highest_first(named / -np.log(s.draws.of("named").uniform(s.eligible)))


def _highest_degree(s: StrategyInputs) -> np.ndarray:
    who, _ = _outside_contacts(s)
    return s.highest_first(np.bincount(who, minlength=s.population.people)[s.eligible])


def _optimal(s: StrategyInputs) -> np.ndarray:
    population = s.population
    planned = _doses_by_household(s.allocation(), population, s.draws).ravel()
    group = _household_and_type(population)[s.eligible]
    return s.highest_first((s.ranks(group) < planned[group]).astype(np.int8))


STRATEGIES: dict[str, Callable[[StrategyInputs], np.ndarray]] = {
    "random": _random,
    "households": _households,
    "equalizing": _equalizing,
    "acquaintance": _acquaintance,
    "highest_degree": _highest_degree,
    "optimal": _optimal,
}


def _outside_contacts(s: StrategyInputs) -> tuple[np.ndarray, np.ndarray]:
    """Return each pair in lasting contact who live apart, once from each side."""
    population, layers = s.population, s.gateway.lasting_layers
    if not layers:
        raise InputError(
            "needs lasting contacts outside the household, and this model has none; "
            "use random, households or equalizing"
        )
    everyone = np.arange(population.people, dtype=np.int32)
    pairs = [s.gateway.contacts(everyone, layer) for layer in layers]
    who, met = pairs[0]
    if len(pairs) > 1:
        u, v = (np.concatenate(side) for side in zip(*pairs, strict=True))
        once = Network.from_edges(population.people, u[u < v], v[u < v])
        who, met = everyone.repeat(once.degrees), once.neighbors
    apart = population.household_of[who] != population.household_of[met]
    return who[apart], met[apart]


def _household_and_type(population: Residents) -> np.ndarray:
    """Return each person's place in a flat array by [household, type]."""
    return population.household_of * np.int64(len(population.kinds)) + population.kind


def _doses_by_household(
    allocation: pd.DataFrame, population: Residents, draws: Draws
) -> np.ndarray:
    """Divide the households of each kind among its rows. Return doses by [household, type]."""
    kinds = list(population.kinds)
    members = np.bincount(
        _household_and_type(population), minlength=population.households * len(kinds)
    ).reshape(-1, len(kinds))
    homes_of = pd.DataFrame(members, columns=kinds).groupby(kinds).indices
    doses = np.zeros_like(members)
    for counts, rows in allocation[allocation["share"] > 0].groupby(kinds):
        own = draws.of(f"households of {[int(count) for count in counts]}")
        homes = own.ranked(homes_of.get(counts if len(kinds) > 1 else counts[0], np.empty(0, int)))
        bounds = rows["share"].to_numpy(float).cumsum()
        # Evenly spaced points give each row its share of the households, to within one.
        points = (np.arange(len(homes)) + own.one(0, 1)) / max(len(homes), 1)
        row = np.searchsorted(bounds[:-1] / bounds[-1], points)
        doses[homes] = rows[[f"vaccinated_{kind}" for kind in kinds]].to_numpy()[row]
    return doses
