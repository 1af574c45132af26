"""Solving with a model's formulas."""

import math
from collections.abc import Mapping
from contextlib import suppress
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
from scipy import optimize

from household_abm.errors import InputError, excerpt, unknown_name
from household_abm.experiments.growth.estimate import QUANTITIES
from household_abm.experiments.solving.free_parameters import FreeParameter, values
from household_abm.experiments.solving.targets import Target, not_found, unreachable
from household_abm.numerics.progress import checkpoint
from household_abm.scenario.scenario import Scenario
from household_abm.theory.base import NoTheoryError

_TOLERANCE = 1e-6
_STEP = math.log(2)
_FAR = 1e3  # the miss that stands for a quantity that does not exist


class Formulas:
    """The targets' quantities as a function of the free parameters' positions."""

    def __init__(
        self, scenario: Scenario, free: list[FreeParameter], targets: list[Target], seed: int
    ) -> None:
        self._scenario, self.free, self.targets, self._seed = scenario, free, targets, seed
        self.first = np.array([parameter.position(parameter.first) for parameter in free])
        self.low, self.high = np.array([parameter.ends for parameter in free]).T
        self.goals = np.array([target.goal for target in targets])
        self.seen: dict[tuple[float, ...], np.ndarray] = {}

    def theory(self, positions: Any) -> Any:
        """Return the model's theory."""
        keywords = self._scenario._with(values(self.free, positions))
        return self._scenario.model_class.theory_for(**keywords, rng=self._seed)

    def obstacle(self) -> str | None:
        """Return why theory cannot give every target, or None if it can."""
        reason = None
        for shift in 0, -2, 2:
            theory = self.theory(np.clip(self.first + shift, self.low, self.high))
            if not theory.applies:
                return theory.basis
            try:
                for target in self.targets:
                    _quantity(theory, target.quantity)
            except NoTheoryError as error:
                reason = reason or str(error)
            else:
                return None
        return reason

    def __call__(self, positions: Any) -> np.ndarray:
        """Return the quantities, with NaN for any that does not exist there."""
        if (key := tuple(map(float, positions))) not in self.seen:
            checkpoint()
            found = self.seen[key] = np.full(len(self.targets), math.nan)
            with suppress(InputError):
                theory = self.theory(positions)
                for at, target in enumerate(self.targets):
                    with suppress(InputError):
                        found[at] = _quantity(theory, target.quantity)
        return self.seen[key]

    def misses(self, positions: Any) -> np.ndarray:
        """Return how far each quantity is from its goal: relatively if near, as a log if far."""
        scale = np.where(self.goals, np.abs(self.goals), 0.1)
        gaps = np.arcsinh(self(positions) / scale) - np.arcsinh(self.goals / scale)
        return np.nan_to_num(gaps, nan=_FAR, posinf=_FAR, neginf=-_FAR)

    def meets(self, positions: np.ndarray) -> bool:
        """Return whether the positions give every target."""
        return bool(np.abs(self.misses(positions)).max() < _TOLERANCE)

    def idle(self, positions: np.ndarray) -> list[str]:
        """Return the keys that can move from a solution without spoiling it."""
        found = []
        for parameter, move in zip(self.free, 0.05 * np.eye(len(self.free)), strict=True):
            moved = (np.clip(positions + way, self.low, self.high) for way in (move, -move))
            elsewhere = (at for at in moved if np.abs(at - positions).max() > 0.01)
            if any(map(self.meets, elsewhere)):
                found.append(parameter.key)
        return found

    def spans(self) -> list[str]:
        """Describe the ranges of the free parameters."""
        return [parameter.span(*parameter.ends) for parameter in self.free]


def _quantity(theory: Any, name: str) -> float:
    """Return a number of a theory, which may lie within another, as `pairs.prevalence` does."""
    found = theory
    for part in name.split("."):
        known = list(found) if isinstance(found, Mapping) else dir(found)
        if part not in known:
            if name in QUANTITIES or not theory.applies:
                raise NoTheoryError(f"this model's theory has no {name}")
            listed = getattr(found, "QUANTITIES", known)
            raise unknown_name(
                "quantity", part, [*listed, *(n for n in QUANTITIES if n not in listed)]
            )
        found = found[part] if isinstance(found, Mapping) else getattr(found, part)
    if isinstance(found, bool) or not isinstance(found, Real):
        inner = f"; name one, as in {name}.{next(iter(found))}" if isinstance(found, dict) else ""
        raise InputError(f"{name} is {excerpt(found)}, and a target must be one number{inner}")
    return float(found)


def solve_by_theory(formulas: Formulas) -> np.ndarray:
    """Return the positions that meet the targets."""
    return _one(formulas) if len(formulas.free) == 1 else _several(formulas)


def _one(f: Formulas) -> np.ndarray:
    """Step outwards from the first value until the goal is passed, and then close in."""
    (first,), (low,), (high,) = f.first, f.low, f.high

    def miss(position: float) -> float:
        return float(f.misses([position])[0])

    def exists(position: float) -> bool:
        return not math.isnan(f([position])[0])

    def root_between(near: float, far: float) -> float | None:
        if exists(near) != exists(far):  # Go as far as the quantity exists.
            near, gone = (near, far) if exists(near) else (far, near)
            far = near
            for _ in range(20):
                middle = (far + gone) / 2
                far, gone = (middle, gone) if exists(middle) else (far, middle)
        if not exists(near) or miss(near) * miss(far) > 0:
            return None
        root = optimize.brentq(miss, near, far, xtol=1e-14)
        return root if abs(miss(root)) < _TOLERANCE else None

    ways = [
        [first, *np.arange(first, end, step)[1:], end]
        for end, step in ((high, _STEP), (low, -_STEP))
    ]
    while ways := [way for way in ways if len(way) > 1]:
        way = min(ways, key=lambda way: (round(abs(miss(way[0])), 9), -len(way)))
        if (root := root_between(way.pop(0), way[0])) is not None:
            return np.array([root])
    # A peak between two steps may still reach the goal, or widen the range.
    for side in 1, -1:
        best = min((at for (at,) in f.seen if exists(at)), key=lambda at: side * miss(at))
        if low < best < high:
            peak = optimize.minimize_scalar(
                lambda at, side=side: side * miss(at) if exists(at) else _FAR,
                bounds=(max(best - _STEP, low), min(best + _STEP, high)),
            )
            if (root := root_between(best, peak.x)) is not None:
                return np.array([root])
    (target,), found = f.targets, [value for (value,) in f.seen.values()]
    if np.nanmin(found) < target.goal < np.nanmax(found):
        raise InputError(
            f"{target} cannot be reached: with {f.spans()[0]}, theory's value jumps over it"
        )
    raise unreachable(target, target.all_shown(found), f.spans())


def _fit(f: Formulas, start: np.ndarray, still: int = -1, ignored: int = -1) -> np.ndarray:
    """Return the positions near `start` that miss least, but for any one parameter and target."""
    free, held = (np.arange(len(start)) != at for at in (still, ignored))

    def placed(moved: np.ndarray) -> np.ndarray:
        positions = start.copy()
        positions[free] = moved
        return positions

    fitted = optimize.least_squares(
        lambda moved: f.misses(placed(moved))[held],
        start[free],
        bounds=(f.low[free], f.high[free]),
        method="dogbox",
        diff_step=1e-5,
        ftol=1e-6,
        xtol=1e-9,
        gtol=1e-10,
        max_nfev=30,
    )
    return placed(fitted.x)


def _holding_others(f: Formulas, start: np.ndarray, ignored: int) -> list[np.ndarray]:
    """Return places that meet all targets but one, as each parameter in turn crosses its range."""

    def holds(positions: np.ndarray) -> bool:
        return np.abs(np.delete(f.misses(positions), ignored)).max() < 100 * _TOLERANCE

    if not holds(start := _fit(f, start, ignored=ignored)):
        return []
    found = [start]
    for axis, way in product(range(len(start)), (-1, 1)):
        place, step = start, _STEP
        while step > _STEP / 5 and place[axis] != (f.low if way < 0 else f.high)[axis]:
            moved = place.copy()
            moved[axis] = np.clip(place[axis] + way * step, f.low[axis], f.high[axis])
            if holds(moved := _fit(f, moved, axis, ignored)):
                place, step = moved, min(1.5 * step, 2 * _STEP) if step >= _STEP else step
                found.append(place)
            else:
                step /= 4
    return [place for place in found if not math.isnan(f(place)[ignored])]


def _several(f: Formulas) -> np.ndarray:
    """Descend from several starts, since a quantity may be flat, as below the threshold."""
    fits = []
    for shift in 0, 1.5, -1.5, 3:
        fits.append(_fit(f, np.clip(f.first + shift, f.low, f.high)))
        if f.meets(fits[-1]):
            return fits[-1]
    best = min(fits, key=lambda at: np.square(f.misses(at)).sum())
    for at in np.argsort(-np.abs(f.misses(best))).tolist():
        if not (places := _holding_others(f, best, at)):
            continue
        if f.meets(fit := _fit(f, min(places, key=lambda place: abs(f.misses(place)[at])))):
            return fit
        target, found = f.targets[at], [f(place)[at] for place in places]
        if len(found) > 1 and not min(found) <= target.goal <= max(found):
            held = (other for other in f.targets if other is not target)
            raise unreachable(target, target.all_shown(found), f.spans(), held, digits=3)
    raise not_found(f.targets, map(Target.shown, f.targets, f(best)))
