"""One seed, and a separate stream of random numbers for each kind of decision.

The draws of an epidemic itself come from no stream, but are keyed (`engine/keyed.py`).
"""

import secrets
from enum import IntEnum
from numbers import Integral
from typing import Any

import numpy as np

from household_abm.errors import InputError, excerpt

_DRAWN_BITS = 48  # few enough to survive a spreadsheet or JavaScript


class Stream(IntEnum):
    """What a stream decides. The numbers are part of what a seed means."""

    POPULATION = 0
    FIRST_CASES = 1
    STEP_ORDER = 5
    LAYER = 6
    INTERVENTION = 7
    FORK = 8
    BATCH = 9

    def of(self, seed: int, name: str = "") -> np.random.Generator:
        """Return this stream of `seed`, or its branch of this name."""
        key = (int(self), *name.encode(errors="replace"))
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def as_seed(rng: Any) -> int:
    """Reduce whatever stands for a seed to one integer, and draw one for None."""
    if rng is None:
        return secrets.randbits(_DRAWN_BITS)
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**_DRAWN_BITS))
    digits = isinstance(rng, str) and rng.strip().isdecimal() and len(rng) < 100
    if digits or (isinstance(rng, float) and rng.is_integer()):
        rng = int(rng)
    if isinstance(rng, Integral) and not isinstance(rng, bool) and int(rng) >= 0:
        return int(rng)
    raise InputError(f"must be a whole number from 0 up or a NumPy generator, not {excerpt(rng)}")
