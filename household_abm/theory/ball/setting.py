"""The parameters of the model, and their form by class: a type, split by response to a vaccine."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from household_abm.distributions import Period
from household_abm.distributions.base import Floats, Integers
from household_abm.population.composition import Composition
from household_abm.theory.ball.degrees import Degree
from household_abm.theory.ball.household import Households
from household_abm.theory.ball.lattice import Lattice, closure, subgroups
from household_abm.theory.ball.periods import rule_for
from household_abm.vaccination import Vaccination


@dataclass(frozen=True, eq=False)
class Setting:
    """Checked parameters. Matrices are by [type, type], and `network_rate` may be one number."""

    composition: Composition
    degrees: list[list[Degree]]
    periods: list[Period]
    household_rate: Floats
    network_rate: Floats
    community_rate: float
    vaccination: Vaccination | None
    initial_type: str | None

    @cached_property
    def eligible(self) -> Integers:
        """The types that may be vaccinated."""
        kinds, plan = self.composition.kinds, self.vaccination
        return np.flatnonzero(
            [plan is not None and kind in (plan.among or kinds) for kind in kinds]
        )

    @cached_property
    def mean_degree(self) -> Floats:
        """The mean number of half-edges, by [type, neighbour's type]."""
        return np.array([[law.mean for law in row] for row in self.degrees])

    @cached_property
    def paired(self) -> Floats:
        """The share of half-edges that find a partner: below 1 where degrees do not balance."""
        ends = self.composition.mean_counts[:, None] * self.mean_degree
        return ratio(np.minimum(ends, ends.T), ends)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """Return `top / bottom`, with 0 where there is nothing to divide by."""
    shape = np.broadcast_shapes(np.shape(top), np.shape(bottom))
    return np.divide(top, bottom, out=np.zeros(shape), where=bottom > 0)


def product(left: Floats, right: Floats) -> Floats:
    """Return `left * right`, where nothing times infinity is nothing."""
    shape = np.broadcast_shapes(np.shape(left), np.shape(right))
    return np.multiply(left, right, out=np.zeros(shape), where=(left != 0) & (right != 0))


class Classes:
    """Everything that does not depend on who gets the doses.

    The classes are the types, followed by the responders of each eligible type.

    Attributes:
        type_of: The type of each class.
        factors: What the vaccine does to a rate, by [infector's class, infectee's class].
    """

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        counts = setting.composition.counts
        closure(counts, setting.eligible)  # refuses what is too large
        self.types = counts.shape[1]
        self.type_of = np.r_[np.arange(self.types), setting.eligible]
        outgoing, incoming = np.ones((2, len(self.type_of)))
        if plan := setting.vaccination:
            outgoing[self.types :], incoming[self.types :] = plan.infectivity, plan.susceptibility
        self.factors = np.outer(outgoing, incoming)

    def by_class(self, by_type: Floats) -> Floats:
        """Return a value or a matrix by type as a matrix by class."""
        return np.broadcast_to(by_type, (self.types,) * 2)[np.ix_(self.type_of, self.type_of)]

    def split(self, members: Integers, responders: Integers) -> Integers:
        """Return people by class, from people by type and responders by eligible type."""
        others = members.copy()
        others[:, self.setting.eligible] -= responders
        return np.hstack([others, responders])

    @cached_property
    def lattice(self) -> Lattice:
        """The groups within households, whoever responds."""
        counts = self.setting.composition.counts
        kind, responders = subgroups(counts[:, self.setting.eligible])
        return Lattice(self.split(counts[kind], responders))

    def within(self, household_rate: Floats) -> Households:
        """Return transmission within households at these rates by type."""
        largest = int(self.lattice.sizes[-1])
        rules = [rule_for(self.setting.periods[t], largest) for t in self.type_of]
        return Households(self.lattice, rules, self.by_class(household_rate) * self.factors)
