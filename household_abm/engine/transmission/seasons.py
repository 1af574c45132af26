"""Rates that rise and fall with the seasons.

Clocks run as if a layer were always at its seasonal maximum. Each contact is then accepted with
probability present factor over maximum. This thinning is exact, and no clock needs changing as the
seasons pass.
"""

import math

from household_abm.engine.memory import Memory
from household_abm.numerics.compiled import rare_subroutine, subroutine


@rare_subroutine
def _share_of_maximum(m: Memory, layer: int) -> float:
    """Return the product of a layer's seasonal factors now, divided by its seasonal maximum."""
    factor = 1.0
    for number in range(len(m.seasons)):
        season = m.seasons[number]
        if season.layer == layer:
            phase = 2 * math.pi * (m.now - season.peak) / season.period
            factor *= 1 + season.amplitude * math.cos(phase)
    return factor / m.layers[layer].seasonal_max


@subroutine
def in_season(m: Memory, layer: int) -> float:
    """Return the chance that seasonal thinning accepts a contact in a layer now."""
    return _share_of_maximum(m, layer) if m.layers[layer].seasonal_max > 0 else 1.0
