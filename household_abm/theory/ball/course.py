"""The course of one case, and the averages over it that the equations need.

Who is infected in the end depends on a case only through its *total*: the integral of its
infectivity, which for plain SIR is the infectious period. Growth also depends on when that comes.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from household_abm.distributions import Period
from household_abm.distributions.base import Floats
from household_abm.distributions.profiles import knots
from household_abm.theory.ball.periods import DEPTH, Rule, condensed, panels, rule_for
from household_abm.theory.base import NoTheoryError
from household_abm.values.points import Points

_NODES = 48
_CELLS = 1000
_MOST_ROUNDS = 300
_NOTHING = Rule(np.zeros(1), np.ones(1))


@dataclass(frozen=True, eq=False)
class State:
    """A state of a case. `exits` compete, and each has a period and the chances of what follows."""

    infectivity: float
    exits: tuple[tuple[Period, Mapping[str, float]], ...] = ()
    profile: Period | Points | None = None
    infected: bool = True

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        """Close ages, and the integral of the profile up to each."""
        assert self.profile is not None
        ages, heights, areas = knots(self.profile)
        spread = np.interp(np.linspace(0, areas[-1], _CELLS), areas, ages)
        close = np.union1d(np.linspace(ages[0], ages[-1], _CELLS), spread)
        close = np.union1d(close, ages) if isinstance(self.profile, Points) else close
        at = np.clip(ages.searchsorted(close, "right") - 1, 0, len(ages) - 2)
        along = (close - ages[at]) / np.diff(ages)[at]
        tilt = np.diff(heights)[at] / np.maximum(heights[at] + heights[at + 1], 1e-300)
        return close, areas[at] + np.diff(areas)[at] * along * (1 + tilt * (along - 1))

    def total(self, age: Floats) -> Floats:
        """Return the integral of the infectivity up to each age."""
        if not self.infectivity:
            return np.zeros_like(age)
        return self.infectivity * (age if self.profile is None else np.interp(age, *self._curve))

    def age_at(self, total: Floats) -> Floats:
        """Return the age at which each total is reached."""
        area = total / self.infectivity
        return area if self.profile is None else np.interp(area, *self._curve[::-1])

    @cached_property
    def endings(self) -> list[tuple[Rule, Mapping[str, float]]]:
        """For each exit, its ages with the chances that it wins at them, and what follows."""
        periods = [period for period, _ in self.exits]
        breaks = [period.mean for period in periods if not period.variance]
        breaks += self.profile.times[:200] if isinstance(self.profile, Points) else []
        found = []
        for number, (period, targets) in enumerate(self.exits):
            times, weights = panels(period, np.array(breaks))
            for other, rival in enumerate(periods):
                if other != number:  # Of two that end together, the first wins.
                    weights = weights * rival.sf(times * (1 - 1e-12 * (other > number)))
            found.append((Rule(times, weights), targets))
        return found or [(Rule(np.full(1, 1e100), np.ones(1)), {})]

    def reach(self, rate: float, hazards: Floats, ages: Floats) -> Floats:
        """Return the integral of infectivity × exp(-rate × age - hazard × total) up to each age."""
        if self.profile is None:
            decay = rate + hazards[:, None] * self.infectivity
            return self.infectivity * ages * special.exprel(-decay * ages)
        close, areas = self._curve
        totals, steps = self.infectivity * areas[:-1], self.infectivity * np.diff(areas)
        cells = np.exp(-rate * (close[:-1] + close[1:]) / 2 - hazards[:, None] * totals)
        cells *= steps * special.exprel(-hazards[:, None] * steps)
        return np.array([np.interp(ages, close, np.r_[0, row]) for row in cells.cumsum(axis=1)])


@dataclass(frozen=True, eq=False)
class Course:
    """A case's states, from the first, and the distribution of the person's own factor on them all.

    A case ends when it enters a state that is not listed.
    """

    states: Mapping[str, State]
    factor: float | Period = 1.0

    @classmethod
    def of_period(cls, period: Period) -> "Course":
        """Return the course of plain SIR."""
        ill = State(1.0, ((period, {"recovered": 1.0}),))
        return cls({"infected": ill, "recovered": State(0.0, infected=False)})

    @cached_property
    def active(self) -> dict[str, State]:
        """The states that are infectious, or can lead to one that is."""
        found = {name for name, state in self.states.items() if state.infectivity}
        for _ in self.states:
            found |= {
                name
                for name, state in self.states.items()
                if any(found & targets.keys() for _, targets in state.exits)
            }
        return {name: state for name, state in self.states.items() if name in found}

    @cached_property
    def entries(self) -> dict[str, float]:
        """The mean number of times that a case enters each state."""
        names = list(self.states)
        moves = np.zeros((len(names), len(names)))
        for row, state in enumerate(self.states.values()):
            exits = tuple(one for one in state.exits if one[0].isf(0.5) < np.inf)
            wins = [ages.weights.sum() for ages, _ in State(0.0, exits).endings]
            for win, (_, targets) in zip(wins, exits, strict=False):
                for target in targets.keys() & self.states.keys():
                    moves[row, names.index(target)] += win / sum(wins) * targets[target]
        if np.abs(np.linalg.eigvals(moves)).max() > 1 - 1e-9:
            raise NoTheoryError("there are no totals: a case goes from state to state for ever")
        visits = np.linalg.solve(np.eye(len(names)) - moves.T, np.eye(len(names))[0])
        return dict(zip(names, visits.tolist(), strict=True))

    @cached_property
    def factors(self) -> Rule:
        """The person's own factor."""
        if isinstance(self.factor, Period):
            return condensed(panels(self.factor), _NODES // 2)
        return Rule(np.full(1, self.factor), np.ones(1))

    @cached_property
    def _plain(self) -> tuple[Period, float] | None:
        """The period and its factor, if the total is just their product."""
        if len(self.active) == 1 and not isinstance(self.factor, Period):
            ((name, state),) = self.active.items()
            if state.profile is None and len(state.exits) == 1 and name not in state.exits[0][1]:
                return state.exits[0][0], state.infectivity * self.factor
        return None

    def rule(self, members: int) -> Rule:
        """Return the distribution of the total, finely enough for households of so many."""
        if self._plain is None:
            return self._total
        times, weights = rule_for(self._plain[0], members)
        return Rule(times * self._plain[1], weights)

    @cached_property
    def mean(self) -> float:
        """The mean total."""
        if self._plain is None:
            return float(self._total.times @ self._total.weights)
        return self._plain[0].mean * self._plain[1] if self._plain[1] else 0.0

    @cached_property
    def _total(self) -> Rule:
        if not self.active:
            return _NOTHING
        own = {
            name: [
                (condensed(Rule(state.total(ages.times), ages.weights), _NODES), targets)
                for ages, targets in state.endings
            ]
            for name, state in self.active.items()
        }
        to_come = dict.fromkeys(own, _NOTHING)
        means = dict.fromkeys(own, 0.0)
        for _ in range(_MOST_ROUNDS):  # More than one round is for states that can come again.
            before = dict(means)
            for name in reversed(own):
                parts = [
                    _combined(np.add, now, to_come.get(target, _NOTHING), chance)
                    for now, targets in own[name]
                    for target, chance in (targets or {"": 1.0}).items()
                ]
                joined = Rule(*map(np.concatenate, zip(*parts, strict=True)))
                to_come[name] = rule = condensed(joined, _NODES)
                means[name] = float(rule.times @ rule.weights)
            if all(means[name] - before[name] <= 1e-11 * means[name] for name in own):
                first = next(iter(to_come.values()))
                times, weights = condensed(_combined(np.multiply, first, self.factors), _NODES)
                return Rule(times, weights / weights.sum())
        raise NoTheoryError("a case relapses too often for the formulas to add up its course")

    def transform(self, rate: float, hazards: Floats, depth: float = DEPTH) -> Floats:
        """Return the mean of exp(-rate × time) at a first contact, over its hazard, for each.

        With a hazard of 0 that is the Laplace transform of infectivity. It may be infinite. Periods
        that are less likely than exp(-depth) are left out.
        """
        if not (names := list(self.active)):
            return np.zeros(hazards.shape)
        distinct, place = np.unique(hazards, return_inverse=True)
        own, chances = self.factors
        each, at = np.unique(np.outer(distinct, own), return_inverse=True)
        gained = np.zeros((len(each), len(names), 1))
        passed = np.zeros((len(each), len(names), len(names)))
        with np.errstate(over="ignore", invalid="ignore"):
            for row, state in enumerate(self.active.values()):
                for (ages, weights), targets in state.endings:
                    # Far periods matter only where the epidemic shrinks.
                    kept = weights > np.exp(-depth if rate < 0 else -40)
                    ages, weights = ages[kept], weights[kept]
                    if state.infectivity:
                        gained[:, row, 0] += state.reach(rate, each, ages) @ weights
                    if onward := targets.keys() & self.active.keys():
                        left = np.exp(-rate * ages - np.outer(each, state.total(ages))) @ weights
                        for name in onward:
                            passed[:, row, names.index(name)] += targets[name] * left
        finite: Any = np.isfinite(gained).all(axis=(1, 2)) & np.isfinite(passed).all(axis=(1, 2))
        finite[finite] = np.abs(np.linalg.eigvals(passed[finite])).max(axis=1, initial=0) < 1
        first = np.full(len(each), np.inf)
        first[finite] = np.linalg.solve(np.eye(len(names)) - passed[finite], gained[finite])[
            :, 0, 0
        ]
        each_own = first[at.reshape(len(distinct), -1)]
        means = np.where(own * chances > 0, each_own, 0) @ (own * chances)
        return means[place.reshape(hazards.shape)]

    def times_at(self, totals: Floats, rng: np.random.Generator) -> Floats:
        """Draw a case for each row, and return when it reaches each total; infinity if never."""
        count, names = len(totals), list(self.active)
        times = np.full(totals.shape, np.inf)
        own = self.factor.sample(rng, count) if isinstance(self.factor, Period) else self.factor
        with np.errstate(divide="ignore", invalid="ignore"):
            left = totals / np.reshape(own, (-1, 1))
        now, at = np.zeros(count), np.zeros(count, int)
        while names and (at >= 0).any():
            for number, state in enumerate(self.active.values()):
                who = np.flatnonzero(at == number)
                drawn = [period.sample(rng, len(who)) for period, _ in state.exits]
                ages = np.min(drawn, axis=0) if drawn else np.full(len(who), 1e100)
                if state.infectivity:
                    wanted, gained = left[who], state.total(ages)[:, None]
                    row, column = np.nonzero((wanted >= 0) & (wanted < gained))
                    times[who[row], column] = now[who[row]] + state.age_at(wanted[row, column])
                    left[who] = wanted - gained
                now[who], at[who] = now[who] + ages, -1
                for way, (_, targets) in enumerate(state.exits):
                    winners = who[np.argmin(drawn, axis=0) == way]
                    numbers = [names.index(name) if name in names else -1 for name in targets]
                    at[winners] = rng.choice(numbers, len(winners), p=list(targets.values()))
        return times


def _combined(operation: np.ufunc, one: Rule, other: Rule, chance: float = 1.0) -> Rule:
    """Return the distribution of the sum or the product of two independent numbers."""
    weights = chance * np.outer(one.weights, other.weights)
    return Rule(operation.outer(one.times, other.times).ravel(), weights.ravel())
