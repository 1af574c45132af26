"""Fresh populations for the percolation kernel, drawn many at a time."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from household_abm import heterogeneity, limits
from household_abm.engine.keyed import Draws
from household_abm.errors import InputError
from household_abm.experiments.percolation.kernel import spread
from household_abm.interventions.vaccination import covered
from household_abm.networks.checks import require_contacts
from household_abm.networks.generators import HEAVY_TAIL, Configuration
from household_abm.numerics.compiled import address_of
from household_abm.population import Population, check_balance
from household_abm.values import checks
from household_abm.values.by_type import per_pair, per_type

_PEOPLE_IN_A_BATCH = 2**15


class Batches:
    """The replicates of one Ball model, from its checked parameters.

    Attributes:
        size: The number of replicates in a batch.
    """

    def __init__(self, p: Mapping[str, Any], allocation: Callable[[], pd.DataFrame]) -> None:
        one_type = isinstance(p["degree"], Configuration)
        self.composition = p["composition"].untyped() if one_type else p["composition"]
        self.kinds = kinds = self.composition.kinds
        self.households, self.plan, self.allocation = p["households"], p["vaccination"], allocation
        self.wanted = float(p["initial_infected"])

        def matrix(name: str) -> Any:
            with checks.naming(name):
                return per_pair(p[name], kinds)

        self.degrees = [[p["degree"].degree]] if one_type else matrix("degree")
        self.rates = [np.array(matrix(name), float) for name in ("household_rate", "network_rate")]
        self.community_rate = float(p.get("community_rate", 0))
        with checks.naming("infectious_period"):
            self.periods = per_type(p["infectious_period"], kinds)
        with checks.naming("initial_type"):
            first = p.get("initial_type")
            self.first_kind = -1 if first is None else checks.index("type", first, kinds)
        self.distributions = heterogeneity.from_keywords(p, kinds)
        check_balance(self.composition, self.degrees)
        people = self.households * self.composition.mean_size
        limits.require(people, limits.PEOPLE, "people", "use fewer or smaller households")
        means = np.array([sum(distribution.mean for distribution in row) for row in self.degrees])
        present = self.composition.mean_counts > 0
        contacts = self.households * self.composition.mean_counts[present] @ means[present]
        require_contacts(contacts, HEAVY_TAIL)
        self.size = max(1, int(_PEOPLE_IN_A_BATCH / max(people, contacts / 100)))

    def run(self, rng: np.random.Generator) -> np.ndarray:
        """Return one batch's counts, by [replicate, people or first cases or cases, type]."""
        start, kind = self.composition.sample(self.size * self.households, rng)
        bounds, sizes = start[:: self.households].copy(), np.diff(start)
        first_mate = (start[:-1] - bounds[:-1].repeat(self.households)).repeat(sizes)

        degrees, exposure = np.empty((len(kind), len(self.kinds)), np.int64), np.empty(len(kind))
        for own, (period, distributions) in enumerate(zip(self.periods, self.degrees, strict=True)):
            who = np.flatnonzero(kind == own) if len(self.kinds) > 1 else slice(None)
            count = len(kind[who])
            exposure[who] = period.sample(rng, count)
            for other, distribution in enumerate(distributions):
                degrees[who, other] = distribution.sample(rng, count)
        require_contacts(degrees.sum(dtype=np.float64), HEAVY_TAIL)

        susceptibility = np.ones(len(kind))
        for name, factors in ("susceptibility", susceptibility), ("infectivity", exposure):
            if name in self.distributions:
                with checks.naming(name):
                    factors *= heterogeneity.sample(
                        self.distributions[name],
                        np.arange(len(kind)),
                        kind,
                        lambda one, who: one.sample(rng, len(who)),
                    )
        for replicate in range(self.size if self.plan else 0):
            homes = start[replicate * self.households : (replicate + 1) * self.households + 1]
            population = Population(homes - homes[0], kind[homes[0] : homes[-1]], self.kinds)
            draws = Draws(int(rng.integers(2**63)), 0)
            chosen = homes[0] + covered(self.plan, population, None, self.allocation, draws)
            responders = chosen[rng.random(len(chosen)) < self.plan.efficacy]
            susceptibility[responders] *= self.plan.susceptibility
            exposure[responders] *= self.plan.infectivity

        people = kind, first_mate, sizes.repeat(sizes), susceptibility, exposure
        rates = *self.rates, self.community_rate, susceptibility.max()
        counts = np.zeros((self.size, 3, len(self.kinds)), np.int64)
        spread(
            bounds, people, degrees, rates, self.first_kind, self.wanted, counts, address_of(rng)
        )
        if (counts < 0).any():
            raise InputError(
                f"initial_infected asks for {max(self.wanted, 1):,.0f} first cases, "
                "but a replicate has fewer people to choose from"
            )
        return counts
