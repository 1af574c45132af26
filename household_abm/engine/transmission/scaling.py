"""The factors on whole layers: those of interventions and schedules, and the seasons."""

import math
from collections.abc import Hashable

import numpy as np

from household_abm.engine import allocation, kernels
from household_abm.engine.layout import SEASON
from household_abm.engine.memory import Memory
from household_abm.engine.progression.closures import count_attendance

Season = tuple[float, float, float]
"""Amplitude, period and peak (`layout.SEASON`)."""


class Scaling:
    """Keeps each owner's factor on each layer of one memory. They all multiply."""

    def __init__(self, m: Memory) -> None:
        self._memory = m
        self._factors: dict[int, dict[Hashable, float]] = {}
        self._seasons: dict[tuple[int, Hashable], Season] = {}
        self._schedules: set[Hashable] = set()

    def set_factor(self, layer: int, factor: float, owner: Hashable, scheduled: bool) -> None:
        """Set one owner's factor. A 0 counts as a closure, unless it is `scheduled`."""
        m, factors = self._memory, self._factors.setdefault(layer, {})
        factors[owner] = factor
        if scheduled:
            self._schedules.add(owner)
        closers = {one for one, value in factors.items() if value == 0}
        self._set_closed(layer, bool(closers) and closers.isdisjoint(self._schedules))
        if m.layers["factor"][layer] != (product := math.prod(factors.values())):
            m.layers["factor"][layer] = product
            self._refresh_sources()

    def _set_closed(self, layer: int, closed: bool) -> None:
        m = self._memory
        if m.layers["closed"][layer] != closed:
            if not len(m.attends):
                m.attach(attends=allocation.zeros("attends", len(m.people), len(m.layers)))
                m.extras |= bool(m.states["dead"].any())
            m.layers["closed"][layer] = closed
            count_attendance(m.address, layer)

    def closure_times(self) -> list[float]:
        """Return the person-time for which each layer has been closed."""
        m = self._memory
        if not len(m.attends):
            return [0.0] * len(m.layers)
        since = m.now - m.layers["closure_counted"]
        return (m.layers["closure_time"] + m.layers["attendance"] * since).tolist()

    def set_season(self, layer: int, season: Season | None, owner: Hashable) -> None:
        """Set or lift one owner's seasonal factor."""
        m = self._memory
        if self._seasons.get((layer, owner)) == season:
            return
        self._seasons.pop((layer, owner), None)
        self._seasons |= {(layer, owner): season} if season else {}
        m.attach(seasons=np.array([(*one, at) for (at, _), one in self._seasons.items()], SEASON))
        amplitudes = m.seasons["amplitude"][m.seasons["layer"] == layer]
        m.layers["seasonal_max"][layer] = np.prod(1 + amplitudes) if len(amplitudes) else 0
        self._refresh_sources()

    def _refresh_sources(self) -> None:
        if self._memory.clocks_high_water:
            kernels.refresh_sources(self._memory.address)
