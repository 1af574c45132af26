"""Rates that rise and fall with the seasons.

Clocks run at the crest of a layer's seasons, and each contact is thinned to their present value.
"""

import math

from household_abm.engine.memory import Memory
from household_abm.numerics.compiled import rare_subroutine, subroutine


@rare_subroutine
def share_of_seasonal_max(m: Memory, layer: int) -> float:
    """Return the present factor of a layer's seasons, as a share of their crest."""
    factor = 1.0
    for number in range(len(m.seasons)):
        season = m.seasons[number]
        if season.layer == layer:
            phase = 2 * math.pi * (m.now - season.peak) / season.period
            factor *= 1 + season.amplitude * math.cos(phase)
    return factor / m.layers[layer].seasonal_max


@subroutine
def out_of_season(m: Memory, layer: int) -> bool:
    """Draw whether the seasons thin a contact away. A layer without any draws nothing."""
    return m.layers[layer].seasonal_max > 0 and m.rng.random() >= share_of_seasonal_max(m, layer)
