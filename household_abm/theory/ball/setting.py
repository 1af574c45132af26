"""The parameters of the model, and their form by class: a type, split by susceptibility."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from household_abm.distributions import Period
from household_abm.distributions.base import Floats, Integers
from household_abm.errors import LimitError
from household_abm.population.composition import Composition
from household_abm.theory.ball.course import Course, State
from household_abm.theory.ball.degrees import Degree
from household_abm.theory.ball.lattice import TERMS, Lattice, closure, subgroups
from household_abm.theory.ball.periods import Rule, condensed, panels
from household_abm.vaccination import Vaccination

_LEVELS = (16, 10, 7, 5, 4, 3)
"""A distribution of susceptibility has the most of these levels that leave the equations quick."""
_QUICK = 3_000_000
_MOST_CLASSES = 40


@dataclass(frozen=True)
class Start:
    """How the people of one type begin.

    Attributes:
        shares: The share in each state, before the first cases.
        susceptibility: That of each of those states.
        factor: The distribution of each person's own factor on it.
    """

    shares: Mapping[str, float] = field(default_factory=lambda: {"susceptible": 1.0})
    susceptibility: Mapping[str, float] = field(default_factory=lambda: {"susceptible": 1.0})
    factor: float | Period = 1.0

    @property
    def open(self) -> dict[str, float]:
        """The shares in the states that can be infected."""
        return {s: p for s, p in self.shares.items() if p > 0 and self.susceptibility.get(s)}

    def levels(self, most: int) -> list[tuple[str, float, float]]:
        """Return each level's state, susceptibility and share. The immune have none."""
        own = Rule(np.ones(1), np.ones(1))
        if isinstance(self.factor, Period):
            own = condensed(panels(self.factor), most)
        scale = 1 if isinstance(self.factor, Period) else self.factor
        return [
            (state, self.susceptibility[state] * scale * value, share * weight)
            for state, share in self.open.items()
            for value, weight in zip(*own, strict=True)
        ] or [(next(iter(self.shares)), 0.0, 0.0)]


@dataclass(frozen=True, eq=False)
class Setting:
    """Checked parameters. A matrix is by [type, type], and may be one number.

    Attributes:
        degrees: By [type, route]. A route is a network, or if `by_type` the neighbours of a type.
        at_home: The rates of each household layer, and its size exponent.
        network_rate: A matrix, or one for each route.
        first_share: The share of people who are first cases; None for very few.
        reinfects: Whether a case can be infected again, which the equations leave out.
        states: The disease's states.
        all_states: Those of each type, if the equations leave out changes in susceptibility.
        protected: The course of a responder of each type, if a vaccine changes their chances. It
            differs only in states that come after all transmission.
    """

    composition: Composition
    degrees: list[list[Degree]]
    courses: list[Course]
    at_home: tuple[tuple[Floats, float], ...]
    network_rate: Floats
    community_rate: Floats
    vaccination: Vaccination | None
    initial_type: str | None
    starts: list[Start]
    first_share: float | None = None
    by_type: bool = True
    reinfects: bool = False
    states: tuple[str, ...] = ("susceptible", "infected", "recovered")
    all_states: tuple[Mapping[str, State], ...] = ()
    protected: tuple[Course, ...] = ()

    @property
    def meets_again(self) -> bool:
        """Whether people meet the same others again, and so may infect them again."""
        shared = self.composition.counts.sum(axis=1).max() > 1
        at_home = shared and any(rate.any() for rate, _ in self.at_home)
        used = np.reshape(self.mean_degree.any(axis=0), (-1, 1, 1))
        return bool(at_home or (self.network_rate * used).any())

    @cached_property
    def eligible(self) -> Integers:
        """The types that may be vaccinated."""
        kinds, plan = self.composition.kinds, self.vaccination
        return np.flatnonzero(
            [plan is not None and kind in (plan.among or kinds) for kind in kinds]
        )

    @cached_property
    def mean_degree(self) -> Floats:
        """The mean number of half-edges, by [type, route]."""
        return np.array([[distribution.mean for distribution in row] for row in self.degrees])

    @cached_property
    def paired(self) -> Floats:
        """The share of half-edges that find a partner: below 1 where degrees do not balance."""
        if not self.by_type:
            return np.ones(self.mean_degree.shape)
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

    The classes are the types, followed by the responders of each eligible type, each split into
    its levels of susceptibility. The immune are in none.

    Attributes:
        type_of: The type of each class.
        state_of: The state in which it begins.
        responds: Whether it has responded to the vaccine.
        outgoing: The vaccine's factor on its infectivity.
        factors: What the classes do to a rate, by [infector's class, infectee's class].
        reach: The chance by [class, route, class] that a half-edge leads to a class, for each
            person of it in the mean household.
        back: The route of that half-edge at its other end, by [class, route].
    """

    def __init__(self, setting: Setting) -> None:
        self.setting, composition = setting, setting.composition
        self.types = len(composition.kinds)
        self._type_of_part = np.r_[np.arange(self.types), setting.eligible]
        levels = self._levels()
        self._part = np.arange(len(levels)).repeat(list(map(len, levels)))
        self.type_of = self._type_of_part[self._part]
        self.state_of = [state for own in levels for state, _, _ in own]
        incoming, self._chance = np.array([level[1:] for own in levels for level in own]).T
        self.outgoing, self.responds = np.ones(len(self._part)), self._part >= self.types
        if plan := setting.vaccination:
            self.outgoing[self.responds] = plan.infectivity
            incoming[self.responds] *= plan.susceptibility
        self.factors = np.outer(self.outgoing, incoming)
        largest = int(composition.counts.sum(axis=1).max())
        self.rules = [setting.courses[kind].rule(largest) for kind in self.type_of]

        routes = np.arange(setting.mean_degree.shape[1])
        if setting.by_type:
            each = ratio(setting.paired, composition.mean_counts)[self.type_of]
            self.reach = each[:, :, None] * (routes[:, None] == self.type_of)
            self.back = self.type_of[:, None] + 0 * routes
        else:
            shape = len(self.type_of), len(routes), len(self.type_of)
            self.reach = np.full(shape, 1 / composition.mean_size)
            self.back = 0 * self.type_of[:, None] + routes

    def _levels(self) -> list[list[tuple[str, float, float]]]:
        """Return the levels of each type and of its responders, or refuse what is too large."""
        setting = self.setting

        def within(most: int, terms: int) -> list[list[tuple[str, float, float]]]:
            own = [start.levels(most) for start in setting.starts]
            found = [own[kind] for kind in self._type_of_part]
            parts = np.bincount(self._type_of_part, list(map(len, found))).astype(np.int64)
            if terms < TERMS and parts.sum() > _MOST_CLASSES:
                raise LimitError("too many classes")
            closure(
                setting.composition.counts, parts, terms if terms == TERMS else terms // parts.sum()
            )
            return found

        varied = any(isinstance(start.factor, Period) for start in setting.starts)
        for most in _LEVELS[:-1] if varied else ():
            with suppress(LimitError):
                return within(most, _QUICK)
        return within(_LEVELS[-1], TERMS)

    def by_class(self, by_type: Floats) -> Floats:
        """Return a value or a matrix by type, or a stack of them, with classes for types."""
        whole = np.broadcast_to(by_type, (*np.shape(by_type)[:-2], self.types, self.types))
        return whole[..., self.type_of[:, None], self.type_of]

    def split(self, members: Integers, responders: Integers) -> tuple[Integers, Integers, Floats]:
        """Return each way for households to fall into classes: its row, people and chance.

        Args:
            members: People by [household, type].
            responders: Responders by [household, eligible type].
        """
        left = np.hstack([members, responders])
        left[:, self.setting.eligible] -= responders
        row, chances = np.arange(len(left)), np.ones(len(left))
        people = np.zeros((len(left), len(self._part)), np.int64)
        unplaced = np.ones(left.shape[1])
        for c, part in enumerate(self._part.tolist()):
            chance = min(self._chance[c] / max(unplaced[part], 1e-300), 1)
            unplaced[part] -= self._chance[c]
            if unplaced[part] < 1e-13:
                way, taken = np.arange(len(row)), left[:, part].copy()
            else:
                way, (taken,) = (found := subgroups(left[:, [part]]))[0], found[1].T
                of = left[way, part]
                odds = special.binom(of, taken) * chance**taken * (1 - chance) ** (of - taken)
                chances = chances[way] * odds
            row, left, people = row[way], left[way], people[way]
            left[:, part] -= taken
            people[:, c] = taken
        return row, people, chances

    @cached_property
    def block_of(self) -> Integers:
        """The block of each kind of household. Those of a block have the same rates."""
        sizes = self.setting.composition.counts.sum(axis=1)
        diluted = any(exponent for _, exponent in self.setting.at_home)
        return np.unique(sizes * diluted, return_inverse=True)[1]

    @cached_property
    def lattices(self) -> list[Lattice]:
        """The groups within the households of each block, whoever is in which class."""
        counts = self.setting.composition.counts
        kind, responders = subgroups(counts[:, self.setting.eligible])
        row, people, _ = self.split(counts[kind], responders)
        block = self.block_of[kind[row]]
        return [Lattice(people[block == number]) for number in range(block.max() + 1)]

    def rates_at_home(self, at_home: tuple[tuple[Floats, float], ...], block: int) -> Floats:
        """Return the rate from one person to one housemate in a block, by [class, class]."""
        size = self.setting.composition.counts[self.block_of == block][0].sum()
        rates = sum(rate * float(max(size - 1, 1)) ** -exponent for rate, exponent in at_home)
        return self.by_class(np.asarray(rates, float)) * self.factors
