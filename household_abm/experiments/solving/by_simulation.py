"""Solving with noisy measurements: Newton's method on rough trials, and then on full ones.

Slopes only choose where to look. An answer is accepted on the evidence of a new trial at that very
place, whose 95% intervals must hold the targets.
"""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from household_abm.errors import InputError
from household_abm.experiments.growth.model_under_test import Unmeasurable
from household_abm.experiments.solving.targets import not_found, unreachable
from household_abm.experiments.solving.trials import Trial, Trials

_SHIFTS = 0, 1.5, -1.5, 3, -3
_WIDTHS = 0.8, -2.5, 2.5, -6, 5
_STRIDE, _LONGEST_STRIDE = 1.0, 2.5
_STEPS, _ROUNDS = 16, 8
_CLEAR = 1.5
"""The number of 95% margins that chance does not explain."""
_NOISIER = 3
"""A start whose margin is so many times another trial's is measured again, with full effort."""


def solve_by_simulation(trials: Trials) -> Trial:
    """Return a full trial that meets the targets."""
    search = _Search(trials)
    return search.settle(search.approach(search.start))


class _Search:
    """What is known of the slopes, by [target, parameter], and the steps that follow from it."""

    def __init__(self, trials: Trials) -> None:
        self.trials, self.goals = trials, trials.goals
        self.low, self.high = np.array([one.ends for one in trials.free]).T
        while flat := self._find_slopes():
            at = flat[0]
            # Trials too noisy to tell a quantity from its target cannot show that it stays put.
            noisy = (abs(t.values - self.goals)[at] < _CLEAR * t.margins[at] for t in trials.made)
            if not (any(noisy) and trials.raise_rough_effort()):
                raise InputError(
                    f"{trials.targets[at].name} stays near "
                    f"{trials.intervals(self.start)[at][0]:.3g} in simulations with "
                    f"{' and '.join(self._spans(trials.made))}; vary a parameter that changes it, "
                    "or raise effort"
                )

    def _find_slopes(self) -> list[int]:
        """Measure the slopes at the start, and return the targets that no parameter moves."""
        self.start, self._start_is_rough = self._first_trial(), True
        columns = [self._slopes_along(at) for at in range(len(self.low))]
        slopes, self.margins = np.transpose(columns, (1, 2, 0))
        self.clear = np.abs(slopes) > _CLEAR * self.margins
        for at in np.flatnonzero(~self.clear.any(axis=1)).tolist():
            for axis in range(len(self.low)):
                slopes[at, axis], self.margins[at, axis] = self._slopes_along(axis, at)[:, at]
        self.clear = np.abs(slopes) > _CLEAR * self.margins
        self.slopes = np.where(np.abs(slopes) > self.margins, slopes, 0)
        return np.flatnonzero(~self.clear.any(axis=1)).tolist()

    def _first_trial(self) -> Trial:
        first, errors = np.array([one.position(one.first) for one in self.trials.free]), []
        for shift in _SHIFTS:
            try:
                return self.trials(np.clip(first + shift, self.low, self.high))
            except Unmeasurable as error:
                errors.append(error)
        if self.trials.raise_rough_effort():
            return self._first_trial()
        raise errors[0]

    def _slopes_along(self, axis: int, target: int | slice = slice(None)) -> np.ndarray:
        """Return one parameter's slopes and their margins, from a move that shows in a target."""
        found, tried = np.zeros((2, len(self.goals))), {self.start.positions[axis]}
        for width in _WIDTHS:
            place = self.start.positions.copy()
            place[axis] = np.clip(place[axis] + width, self.low[axis], self.high[axis])
            if place[axis] in tried:
                continue
            tried.add(place[axis])
            with suppress(InputError):  # A subclass may refuse values that no annotation rules out.
                made = (one for one in self.trials.made if (one.positions == place).all())
                other = next(made, None) or self.trials(place)
                found, shows = self._slopes_to(other, axis, target)
                # Wider moves can be very slow to simulate, and do not mend a noisy start.
                noisy = (self.start.margins > _NOISIER * other.margins)[target].any()
                if noisy and not shows and self._start_is_rough:
                    self._start_is_rough = False
                    self.start = self.trials(self.start.positions, rough=False)
                    found, shows = self._slopes_to(other, axis, target)
                if shows:
                    break
        return found

    def _slopes_to(self, other: Trial, axis: int, target: int | slice) -> tuple[np.ndarray, bool]:
        """Return the slopes from the start to a trial, with margins, and whether one is clear."""
        start = self.start
        move = other.positions[axis] - start.positions[axis]
        slopes = (other.values - start.values) / move
        margins = np.hypot(other.margins, start.margins) / abs(move)
        return np.array([slopes, margins]), bool((np.abs(slopes) > _CLEAR * margins)[target].any())

    def _aim(self, trial: Trial) -> tuple[np.ndarray, dict[int, int]]:
        """Return the move that meets the targets, and the target that each stuck axis loses."""
        scale = np.abs(self.slopes).max(axis=1)
        slopes, wanted = self.slopes / scale[:, None], (self.goals - trial.values) / scale
        # The relative gain array pairs each parameter with the target that needs it most.
        gains = slopes * np.linalg.pinv(slopes).T
        lost: dict[int, int] = {}
        while True:
            free, held = self._others(lost.keys()), self._others(lost.values())
            move = np.zeros(len(free))
            move[free] = np.linalg.pinv(slopes[np.ix_(held, free)]) @ wanted[held]
            stuck = np.where(move < 0, trial.positions <= self.low, trial.positions >= self.high)
            if not (stuck := free & (stuck | (self.low == self.high))).any():
                return move, lost
            axis = int(stuck.argmax())
            lost[axis] = int(np.where(held, gains[:, axis], -np.inf).argmax())

    def _others(self, places: Iterable[int]) -> np.ndarray:
        return ~np.isin(np.arange(len(self.goals)), list(places))

    def _meets(self, trial: Trial, lost: dict[int, int], margins: float = 1) -> bool:
        """Return whether all the targets that are not lost lie within so many margins."""
        near = np.abs(trial.values - self.goals) <= margins * trial.margins
        return bool(near[self._others(lost.values())].all())

    def _learn(self, before: Trial, after: Trial) -> None:
        """Share the surprise of a step among the slopes, in proportion to their variances."""
        move = after.positions - before.positions
        variances = np.where(self.slopes, np.square(self.slopes), np.square(self.margins) / 4)
        noise = np.square(before.margins) + np.square(after.margins)
        surprise = after.values - before.values - self.slopes @ move
        share = variances * move / (variances @ np.square(move) + noise)[:, None]
        learned = self.slopes + share * surprise[:, None]
        # Where a quantity levels off, noise must not turn the search round.
        floor = 0.2 * self.slopes
        self.slopes = np.where(self.clear & ((learned - floor) * floor < 0), floor, learned)

    def _step(self, trial: Trial, move: np.ndarray) -> Trial:
        """Make a rough trial after a move, or after as much of it as can be measured."""
        for share in 1, 0.5, 0.25:
            try:
                return self.trials(np.clip(trial.positions + share * move, self.low, self.high))
            except InputError as error:
                reason = error
        raise self._not_found(trial, f"Beyond them, {reason}")

    def approach(self, trial: Trial) -> Trial:
        """Return a rough trial that is as near to the targets as rough trials can tell."""
        stride, last, stalled = _STRIDE, np.zeros(len(self.goals)), 1.0
        for _ in range(_STEPS):
            move, lost = self._aim(trial)
            if self._meets(trial, lost):
                return trial
            onward = move @ last > 0
            stride = min(1.5 * stride, _LONGEST_STRIDE) if onward else _STRIDE
            stalled = 2 * stalled if onward and move @ last > 0.7 * last @ last else 1
            last, longest = move, max(np.abs(move).max(), 1e-12)
            before, trial = trial, self._step(trial, move * min(stalled, stride / longest))
            self._learn(before, trial)
        if not self._meets(trial, self._aim(trial)[1], 3):
            raise self._not_found(trial)
        return trial

    def settle(self, trial: Trial) -> Trial:
        """Average the answers that full trials point to, until a new one bears the answer out."""
        answers: list[np.ndarray] = []
        place = self._corrected(trial)
        for _ in range(_ROUNDS):
            before, trial = trial, self.trials(place, rough=False)
            self._learn(before, trial)
            lost = self._aim(trial)[1]
            if answers and self._meets(trial, {}):
                return trial
            if lost and self._meets(trial, lost, 2) and not self._meets(trial, {}, 2):
                raise self._unreachable(trial, lost)
            if not self._meets(trial, {}, 2):  # Earlier answers rest on slopes over too long a way.
                answers.clear()
            answers.append(self._corrected(trial))
            place = np.mean(answers, axis=0)
        raise self._not_found(trial)

    def _corrected(self, trial: Trial) -> np.ndarray:
        move = self._aim(trial)[0]
        move /= max(np.abs(move).max() / _STRIDE, 1)
        return np.clip(trial.positions + move, self.low, self.high)

    def _unreachable(self, trial: Trial, lost: dict[int, int]) -> InputError:
        """Return the error for a parameter at its limit, with what it gives away from there."""
        if len(lost) > 1:
            return self._not_found(trial)
        ((axis, at),) = lost.items()
        targets, ends, far = self.trials.targets, [trial], self.low[axis]
        tried = [one.positions[axis] for one in self.trials.made]
        fars = [max(tried)] if trial.positions[axis] == far else [far, min(filter(None, tried))]
        for far in fars:
            place = trial.positions.copy()
            place[axis] = self.low[axis] = self.high[axis] = far
            with suppress(InputError):
                other = self.trials(place)
                ends.append(self.approach(other))
                break
        sides = {np.sign(end.values[at] - self.goals[at]) for end in ends}
        if len(sides) > 1:
            return self._not_found(trial)
        found = [self.trials.intervals(end)[at][0] for end in ends]
        held = (target for target in targets if target is not targets[at])
        error = unreachable(targets[at], found, [self._spans(ends)[axis]], held, digits=3)
        top = max(end.positions[axis] for end in ends) < self.trials.free[axis].ends[1]
        return InputError(f"{error}, by simulation{'; higher values were not tried' * bool(top)}")

    def _not_found(self, trial: Trial, advice: str | None = None) -> InputError:
        return not_found(
            self.trials.targets, [one[0] for one in self.trials.intervals(trial)], advice
        )

    def _spans(self, trials: list[Trial]) -> list[str]:
        places = np.transpose([trial.positions for trial in trials])
        return [k.span(min(at), max(at)) for k, at in zip(self.trials.free, places, strict=True)]
