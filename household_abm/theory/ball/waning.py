"""How many infections the equations leave out by treating immunity as permanent.

A fixed sample of households, and of the two ends of an edge, is simulated with waning. An
infection is *neglected* if it is a reinfection or descends from one. R* rises with each type's
cases and is proportional to them all, so its relative error is at most the largest ratio, among
the types, of neglected infections to others. Discounting them does the same for the growth rate.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from household_abm import limits
from household_abm.distributions import Period
from household_abm.distributions.base import Floats, Integers
from household_abm.theory.ball.course import State
from household_abm.theory.ball.degrees import Degree
from household_abm.theory.ball.setting import Setting
from household_abm.theory.base import NoTheoryError

TOLERANCE = 0.01
"""The relative error that leaving waning out may cause."""
_START = 10
"""The start of an outbreak is so many cases long."""
_CASES, _PEOPLE, _PAIRS = 20_000, 100_000, 3_000_000
"""The sample has so many courses, and at most so many members and pairs of housemates."""
_SPANS = 8
_DEPTH = 60
_MOST_STATES = 300
_ENDLESS = 1000
"""An outbreak that is still going when the simulation stops counts as so many more cases."""


class _Visit(NamedTuple):
    """Some people's stay in a state."""

    state: State
    who: Integers
    began: Floats
    length: Floats


def _walk(
    states: Mapping[str, State],
    first: str,
    stops: Collection[str],
    count: int,
    rng: np.random.Generator,
    tilt: float = 0,
) -> tuple[Floats, Floats, list[_Visit]]:
    """Return when people reach one of `stops`, their importance weights, and their visits.

    A share `tilt` of an infected state's periods come from its far tail, which decides what
    happens under a long immunity and in a shrinking epidemic.
    """
    names, visits = list(states), []
    now, weights, at = np.zeros(count), np.ones(count), np.full(count, names.index(first))
    for _ in range(_MOST_STATES):
        if at.max() < 0:
            break
        for number in np.unique(at[at >= 0]):
            state, who = states[names[number]], np.flatnonzero(at == number)
            lengths, share = [np.full(len(who), 1e100)], tilt * state.infected
            for period, _ in state.exits:
                chance = (rng.permutation(len(who)) + 1 - rng.random(len(who))) / len(who)
                far = rng.random(len(who)) < share
                chance = np.where(far, np.exp(-_DEPTH * chance), chance)
                weights[who] /= 1 - share + share / (_DEPTH * chance)
                lengths.append(np.nan_to_num(period.isf(chance), nan=1e100))
            visits.append(_Visit(state, who, now[who], np.min(lengths, axis=0)))
            now[who], at[who], way = now[who] + visits[-1].length, -1, np.argmin(lengths, axis=0)
            for own, (_, targets) in enumerate(state.exits, 1):
                onward = [-1 if name in stops else names.index(name) for name in targets]
                winners = who[way == own]
                at[winners] = rng.choice(onward, len(winners), p=list(targets.values()))
    return now, weights, visits


class _Cases(NamedTuple):
    """Courses, with times from infection. `totals` is infectivity's integral after each span."""

    susceptible_again: Floats
    weights: Floats
    onset: Floats
    span: Floats
    totals: Floats

    @classmethod
    def of(cls, again: Floats, weights: Floats, visits: list[_Visit]) -> "_Cases":
        visits = [visit for visit in visits if visit.state.infectivity]
        onset, end = np.full(len(again), 1e100), np.zeros(len(again))
        for state, who, began, length in visits:
            last = np.inf if state.profile is None else state._curve[0][-1]
            onset[who], end[who] = np.minimum(onset[who], began), began + np.minimum(length, last)
        span, totals = (end - onset).clip(min=0) / _SPANS, np.zeros((len(again), _SPANS + 1))
        times = onset[:, None] + span[:, None] * np.arange(_SPANS + 1)
        for state, who, began, length in visits:
            totals[who] += state.total((times[who] - began[:, None]).clip(0, length[:, None]))
        return cls(again, weights, onset, span, totals)

    def contact(
        self, case: Integers, after: Floats, hazard: Floats, rng: np.random.Generator
    ) -> Floats:
        """Return the time of each case's first contact after a time; infinity if there is none."""
        times, span = np.full(after.shape, np.inf), self.span[case]
        may = (hazard > 0) & (span > 0) & (after < self.onset[case] + _SPANS * span)
        case, span = np.broadcast_to(case, may.shape)[may], np.broadcast_to(span, may.shape)[may]
        place = ((after[may] - self.onset[case]) / span).clip(0, _SPANS - 1e-9)
        low, high = (self.totals[case, place.astype(int) + side] for side in (0, 1))
        total = low + place % 1 * (high - low) + rng.standard_exponential(len(case)) / hazard[may]
        may[may] = reached = total < self.totals[case, -1]
        case, span, total = case[reached], span[reached], total[reached]
        passed = (self.totals[case, 1:] <= total[:, None]).sum(axis=1)
        low, high = (self.totals[case, passed + side] for side in (0, 1))
        times[may] = self.onset[case] + span * (passed + (total - low) / (high - low))
        return times


class _Infections(NamedTuple):
    """The infections in a sample of groups."""

    group: Integers
    kind: Integers
    time: Floats
    weight: Floats
    neglected: np.ndarray

    def error(self, rate: float) -> float:
        """Return the largest ratio of neglected infections to others, plus two standard errors."""
        worth = self.weight * np.exp(np.minimum(-rate * self.time, 300))
        found = [0.0]
        for kind in np.unique(self.kind[self.neglected]):
            lost, kept = ((self.kind == kind) & x for x in (self.neglected, ~self.neglected))
            each = np.bincount(self.group[lost], worth[lost])
            found.append((each.sum() + 2 * np.linalg.norm(each)) / max(worth[kept].sum(), 1e-100))
        return max(found)


class Waning:
    """The error from leaving out the changes of susceptibility in `setting.all_states`.

    Vaccines count only where they raise a rate, so that it holds at any coverage.

    Raises:
        NoTheoryError: If R* may be out by more than `TOLERANCE`.
    """

    def __init__(self, setting: Setting) -> None:
        self._setting, self._rng = setting, np.random.default_rng(0)
        self._samples: list[tuple[float, _Infections]] = []
        if not setting.all_states:
            return
        if (drift := max(self._drifts())) > TOLERANCE:
            raise NoTheoryError(
                f"no formula covers immunity that changes this soon: susceptibility moves by "
                f"{drift:.1%} within the length of {_START} cases; estimate_growth simulates it"
            )
        if setting.meets_again:
            self._samples = list(self._simulated())
        if (error := self.error(0)) > TOLERANCE:
            amount = f"up to {error:.1%}" if error < 1 else "100% or more"
            raise NoTheoryError(
                f"no formula covers immunity that wanes this soon: people who meet again reinfect "
                f"each other, which adds {amount} to R*; estimate_growth simulates it"
            )

    def error(self, rate: float) -> float:
        """Return a bound on the relative error of R*, with infections at exp(-rate × time)."""
        home, *edges = [factor * one.error(rate) for factor, one in self._samples] or [0]
        return (1 + home) * (1 + max(edges, default=0)) - 1

    def _drifts(self) -> Iterator[float]:
        """Yield a bound on the relative change in each type's susceptibility before infection."""
        setting = self._setting
        for start, states, course in zip(
            setting.starts, setting.all_states, setting.courses, strict=True
        ):
            means = ([period.mean for period, _ in s.exits] for s in course.active.values())
            horizon = min(_START * sum(min(own, default=0) for own in means), 1e99)
            level = {name: start.susceptibility.get(name, 0) for name in states}
            moved = pool = 0.0
            for name, share in start.shares.items():
                others = [other for other in states if level[other] != level[name]]
                times = _walk(states, name, others, _CASES, self._rng)[0]
                most = max(level[name], max(level.values()) - level[name])
                moved += share * most * (times <= horizon).mean()
                pool += share * level[name]
            yield moved / pool if pool else float(moved > 0)

    def _simulated(self) -> Iterator[tuple[float, _Infections]]:
        """Yield the infections at home, and then along each network's edges, with their worth."""
        setting, rng = self._setting, self._rng
        counts, shares = setting.composition.counts, setting.composition.shares
        types, width = counts.shape[1], max(int(counts.sum(axis=1).max()), 2)
        parts = []
        for start, states in zip(setting.starts, setting.all_states, strict=True):
            stops = [name for name, level in start.susceptibility.items() if level]
            walked = _walk(states, setting.states[1], stops, _CASES, rng, 0.3 / width)
            parts.append(_Cases.of(*walked))
        cases = _Cases(*map(np.concatenate, zip(*parts, strict=True)))

        # Each type is first as often, and half the sample ignores how rare a household is.
        row, first = np.nonzero(counts * shares[:, None])
        true = shares[row] * counts[row, first] / setting.composition.mean_counts[first]
        chances = (true / true.sum() + 1 / len(true)) / 2
        count = max(min(_PEOPLE // width, _PAIRS // width**2), 100)
        drawn = rng.choice(len(true), count, p=chances)
        others = counts[row[drawn]] - (first[drawn, None] == np.arange(types))
        members = (np.arange(width - 1)[:, None] >= others.cumsum(axis=1)[:, None]).sum(axis=2)
        mates = np.maximum(np.arange(width), 1.0)[:, None, None]
        rates = np.zeros((width, types, types))
        rates += sum(rate * mates**-exponent for rate, exponent in setting.at_home)
        kinds, weights = np.c_[first[drawn], members], (true / chances)[drawn]
        yield 1, self._outbreaks(cases, kinds, rates, others.sum(axis=1), weights)

        degrees = setting.degrees[0]
        rates = np.broadcast_to(setting.network_rate, (len(degrees), types, types))
        for route, degree in enumerate(degrees):
            if degree.mean and rates[route].any():
                kinds = rng.choice(np.unique(first), (count := _PEOPLE // 2, 2))
                found = self._outbreaks(cases, kinds, rates, np.full(count, route), np.ones(count))
                # The first round holds the first cases, whom the edge did not infect.
                later: list[np.ndarray] = [column[count:] for column in found]
                yield _hub_factor(degree), _Infections(*later)

    def _outbreaks(
        self, cases: _Cases, kinds: Integers, rates: Floats, matrix: Integers, weights: Floats
    ) -> _Infections:
        """Simulate groups from their first members, one infection in each at a time.

        Args:
            cases: The courses of one type after another.
            kinds: The types by [group, member]. An empty place has one past the last.
            rates: Matrices by [type, type].
            matrix: Which of them each group has.
            weights: The importance weight of each group.
        """
        setting, rng, plan = self._setting, self._rng, self._setting.vaccination
        rates = np.pad(rates, ((0, 0), (0, 1), (0, 1)))
        rates *= max(plan.susceptibility, 1) * max(plan.infectivity, 1) if plan else 1
        outgoing, incoming, waned = np.zeros((3, *kinds.shape))
        for kind, (start, course) in enumerate(zip(setting.starts, setting.courses, strict=True)):
            count = int((own := kinds == kind).sum())
            outgoing[own], factor = (
                one.sample(rng, count) if isinstance(one, Period) else one
                for one in (course.factor, start.factor)
            )
            levels = [start.susceptibility.get(name, 0) for name in start.shares]
            incoming[own] = factor * rng.choice(levels, count, p=list(start.shares.values()))
            waned[own] = factor * max(start.susceptibility.values())

        due, case = np.full(kinds.shape, np.inf), np.zeros(kinds.shape, int)
        (began, opens), neglected = np.zeros((2, *kinds.shape)), np.zeros(kinds.shape, bool)
        due[:, 0], rows, found = 0, np.arange(len(kinds)), []
        had = np.zeros(kinds.shape, bool)
        for left in reversed(range(3 * kinds.shape[1] + 20)):
            limits.require_time()
            if not len(rows := rows[due[rows].min(axis=1) < np.inf]):
                break
            at = rows, due[rows].argmin(axis=1)
            now, kind, lost = due[at], kinds[at], had[at] | neglected[at]
            found.append((rows, kind, now, weights[rows] * (1 if left else _ENDLESS), lost))
            case[at] = own = kind * _CASES + rng.integers(_CASES, size=len(rows))
            weights[rows] *= cases.weights[own]
            began[at], opens[at] = now, now + cases.susceptible_again[own]
            had[at], incoming[at] = True, waned[at]
            which, kind, now = matrix[rows, None], kind[:, None], now[:, None]
            hazard = rates[which, kind, kinds[rows]] * outgoing[at][:, None] * incoming[rows]
            times = now + cases.contact(own[:, None], opens[rows] - now, hazard, rng)
            neglected[rows] = np.where(times < due[rows], lost[:, None], neglected[rows])
            due[rows] = np.minimum(times, due[rows])
            hazard = rates[which, kinds[rows], kind] * outgoing[rows] * incoming[at][:, None]
            after = opens[at][:, None] - began[rows]
            times = began[rows] + cases.contact(case[rows], after, hazard * had[rows], rng)
            due[at] = times.min(axis=1)
        return _Infections(*map(np.concatenate, zip(*found, strict=True)))


def _hub_factor(degree: Degree) -> float:
    """Return E[d²] / E[d]² for a neighbour's degree: hubs are reinfected more, and pass more on."""
    if degree.excess == np.inf:
        return 1e4
    chance = 1e-4 / (1 + degree.excess)
    once, twice = degree.reach(np.array([chance, 2 * chance]))[1]
    pairs = (2 * once - twice) / chance**2
    return float((pairs + 3 * degree.excess + 1) / (degree.excess + 1) ** 2)
