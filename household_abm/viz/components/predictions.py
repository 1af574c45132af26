"""What theory says of a running model, worked out once and not at every step."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from household_abm.errors import InputError

_POINTS = 600
_known: WeakKeyDictionary[Any, dict[Any, "Prediction"]] = WeakKeyDictionary()


class Prediction(NamedTuple):
    """A value, or None and the reason. A quantity that a theory never has needs no reason."""

    value: Any
    reason: str = ""


def quantity(model: Any, name: str) -> Prediction:
    """Return an attribute of the model's theory. A name can be dotted, as in `pairs.threshold`."""
    return _once(model, name, lambda theory: _attribute(theory, name))


def basis(model: Any) -> str:
    """Return a sentence on how far the theory holds, or on why there is none."""
    text, reason = quantity(model, "basis")
    return f"Theory is {text}." if text else f"No theory: {reason}."


def course(model: Any, end: float, name: str = "time_course") -> Prediction:
    """Return times from 0 to `end`, and an endemic theory's prevalence at each."""
    # The equations are solved far ahead, and again only when the run is ten times as long.
    steps = max(end / model.step_size, 100)
    horizon = model.step_size * 10 ** math.ceil(math.log10(steps))

    def solve(theory: Any) -> tuple[np.ndarray, np.ndarray] | None:
        if (time_course := _attribute(theory, name)) is None:
            return None
        times = np.r_[0, np.geomspace(horizon / 1e4, horizon, _POINTS)]
        return times, time_course(times)["prevalence"].to_numpy()

    found = _once(model, (name, horizon), solve)
    if found.value is None:
        return found
    times, prevalence = found.value
    shown = np.r_[times[times < end], end]
    return Prediction((shown, np.interp(shown, times, prevalence)))


def _attribute(theory: Any, name: str) -> Any:
    for part in name.split("."):
        theory = getattr(theory, part, None)
    return theory


def _once(model: Any, key: Any, work: Callable[[Any], Any]) -> Prediction:
    # A model can lose its theory in mid-run, so results belong to the theory and not the model.
    known: dict[Any, Prediction] = {}
    try:
        theory = model.theory
        if not theory.applies:
            return Prediction(None, theory.basis)
        known = _known.setdefault(theory, known)
        if key not in known:
            known[key] = Prediction(work(theory))
    except (InputError, ArithmeticError, MemoryError) as error:
        known[key] = Prediction(None, str(error) or "it needs too much memory")
    return known[key]
