"""One model's state at time 0: who has prior immunity or the like, and the first cases."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from household_abm.bridge.gateway import Gateway
from household_abm.errors import InputError, excerpt
from household_abm.population.initial_conditions import (
    count_of,
    draw_states,
    households_in,
    named_people,
)
from household_abm.values import checks


class InitialConditions:
    """Draws how one model begins."""

    def __init__(self, gateway: Gateway, wanted: Any) -> None:
        self._gateway, self._wanted = gateway, wanted
        self._placed = False
        with checks.naming("initial_infected"):
            named = wanted if isinstance(wanted, tuple) else ()
            self._chosen = (
                named_people(named, gateway.population, gateway.warn) if named else np.empty(0, int)
            )

    def states(
        self, by_class: Sequence[Mapping[str, Any]], shares: Mapping[str, Any] | None
    ) -> np.ndarray | None:
        """Return each person's state before the first cases, or None if all have the usual one."""
        names, population = self._gateway.states, self._gateway.population
        if not shares and not any("state" in values for values in by_class):
            return None
        self._placed = True
        first = [names.index(values.get("state", names[0])) for values in by_class]
        states = np.array(first, np.int8)[population.kind]
        if shares:
            with checks.naming("initial_states"):
                ranked = self._gateway.draws("initial states").ranked
                drawn = draw_states(shares, names, population, self._chosen, ranked)
                for state, people in drawn.items():
                    states[people] = state
        return states

    def first_cases(self, candidates: np.ndarray) -> np.ndarray:
        """Return those chosen, or else draw from the candidates whose state can be infected."""
        gateway, wanted = self._gateway, self._wanted
        if isinstance(wanted, tuple):
            unfit = ~np.isin(self._chosen, candidates)
            unfit |= gateway.of_state("susceptibility", self._chosen) == 0
            if unfit.any():
                raise InputError(
                    f"initial_infected names {excerpt(wanted[unfit.argmax()])}, who is not of the "
                    "initial_type or not in a state that can be infected"
                )
            return self._chosen
        if isinstance(wanted, str):
            return self._one_in_each(households_in(wanted), candidates)
        count = count_of(wanted, len(candidates))
        if gateway.no_theory_reason or self._placed:
            candidates = candidates[gateway.of_state("susceptibility", candidates) > 0]
        if count > len(candidates):
            raise InputError(
                f"initial_infected asks for {count:,} first cases, "
                f"but there are only {len(candidates):,} people to choose from"
            )
        return gateway.draws("first cases").ranked(candidates, count)

    def _one_in_each(self, households: float, candidates: np.ndarray) -> np.ndarray:
        """Draw households, each as likely whatever its size, and one who can be a case in each."""
        gateway, draws = self._gateway, self._gateway.draws("first cases")
        shuffled = draws.ranked(candidates[gateway.of_state("susceptibility", candidates) > 0])
        homes, first = np.unique(gateway.people["household"][shuffled], return_index=True)
        count = max(len(first), 1) if households == math.inf else count_of(households, len(first))
        if count > len(first):
            raise InputError(
                f"initial_infected asks for a first case in each of {count:,} households, "
                f"but only {len(first):,} have somebody who can be one"
            )
        return np.sort(shuffled[first[homes.searchsorted(draws.of("homes").ranked(homes, count))]])
