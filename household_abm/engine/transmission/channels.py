"""The channels into which the layers' contacts are divided, and the bounds for thinning in each.

A source has one clock for each channel, and most layers have one channel. Thinning needs a bound,
though, and a bound that followed the highest rate or the most susceptible person would tie
everybody's contacts to them. So a layer is divided further in two cases.

- If its rates depend on the target's type, it has a channel for each type. These share one list of
  contacts, and each goes through it at its own rate and takes those of its type. That is the run
  that a single channel gives when the rates are equal. A person stays in the channel of their first
  type, and newcomers have a channel of their own.
- If somebody's susceptibility is above 1, it has a channel for each further band of susceptibility:
  from 1 to 4, from 4 to 16, and so on. Each band has its own list, so the people below it are
  infected by the same contacts as they would be without it.
"""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from itertools import compress, pairwise

import numpy as np

from household_abm.engine import allocation, kernels
from household_abm.engine.keyed import key_of
from household_abm.engine.layout import CHANNEL, NOBODY, PAIRWISE, UNSET
from household_abm.engine.memory import Memory
from household_abm.numerics.interrupts import uninterrupted

MOST_TYPES = 32
"""With more types than this, a layer's channels are not divided by type."""
_BAND, _MOST_BANDS = 4, 8
_ROUNDED_BELOW = 1e300
_BY_ROW = ("clock_owners", "free_clocks")
_SLACK = 1.01
"""The factor by which `nudge_rates` sets the bounds for thinning above the true rates."""


class Channels:
    """Keeps the channels of one memory in step with its rates, and gives its sources room."""

    def __init__(self, m: Memory, layers: Sequence[str]) -> None:
        self._memory, self._layers, self._bounds = m, list(layers), m.rates.copy()
        # A disease whose susceptibilities are all small gets a first band to match.
        self._first_band = min(1.0, 2 * m.max_susceptibility) or 1.0
        self._by_type: set[int] = set()
        self._keys: list[tuple[int, int, int]] = []  # layer, band and first type
        self._has_had = np.zeros((0, 0), bool)  # [first type, type], once there is a division
        self.fit()

    def make_room(self) -> None:
        """Add rows of clocks, if the last has been taken."""
        m = self._memory
        if m.clocks_high_water == len(m.clocks):
            self._attach(allocation.longer("clocks", m.clocks, len(m.clocks)))

    def _attach(self, clocks: np.ndarray) -> None:
        m = self._memory
        by_row = {name: getattr(m, name)[: m.clocks_high_water] for name in _BY_ROW}
        longer = {n: allocation.longer(n, old, len(clocks) - len(old)) for n, old in by_row.items()}
        m.attach(**longer, clocks=clocks)

    def add_layer(self, name: str) -> None:
        """Take in a layer that was added, at rate 0."""
        self._layers.append(name)
        self._bounds = np.pad(self._bounds, ((0, 1), (0, 0), (0, 0)))

    def set_rates(self, layer: int, rates: np.ndarray) -> None:
        """Change a layer's rates, indexed [source type, target type]."""
        self._memory.rates[layer] = self._bounds[layer] = rates
        self.fit()

    def nudge_rates(self, layer: int, rates: np.ndarray) -> None:
        """Change the rates of random mixing a little, usually without changing any clock.

        The clocks run at bounds somewhat above the rates, and contacts are thinned to the true
        rates. The bounds change only when a rate passes one or falls well below it.
        """
        self._memory.rates[layer], bounds = rates, self._bounds[layer]
        if (rates > bounds).any() or (rates * _SLACK**2 < bounds).any():
            self._bounds[layer] = rates * _SLACK
            self.fit()

    def follow_kind(self, who: int) -> None:
        """Keep the bounds valid for a person who has arrived, or whose type has changed."""
        m = self._memory
        if self._by_type:
            pair = m.first_kinds.item(who), m.columns["kind"].item(who)
            if not self._has_had[pair]:
                self._has_had[pair] = True
                self.fit()

    def _band_edges(self) -> list[float]:
        """Return the edges of the bands. The last is rounded up, so that it seldom has to rise."""
        m, edges = self._memory, [0.0, self._first_band]
        if self._first_band < m.max_susceptibility < _ROUNDED_BELOW:
            rounded = 2 ** (math.ceil(4 * math.log2(m.max_susceptibility)) / 4)
            m.max_susceptibility = max(m.max_susceptibility, rounded)
        while edges[-1] < m.max_susceptibility:
            top = _BAND * edges[-1] if len(edges) < _MOST_BANDS else math.inf
            edges.append(min(top, m.max_susceptibility))
        return edges

    def _has_contacts(self, layer: int) -> bool:
        m = self._memory
        return bool(m.mutable_population or np.count_nonzero(m.adjacency["count"][:, layer]))

    def _divide(self, layer: int) -> None:
        """Give a layer a channel for each type from now on."""
        m, kinds = self._memory, self._bounds.shape[1]
        if not self._by_type:
            m.attach(
                first_kinds=np.where(np.arange(len(m.people)) < m.used, m.columns["kind"], kinds)
            )
            self._has_had = np.eye(kinds + 1, kinds, dtype=bool)
        self._by_type.add(layer)

    def fit(self) -> None:
        """Make the channels that the rates and susceptibilities need, and update every clock."""
        m, kinds = self._memory, self._bounds.shape[1]
        bands, known = list(pairwise(self._band_edges())), {layer for layer, _, _ in self._keys}
        keys: list[tuple[int, int, int]] = []
        channels, max_rates = [], []
        for layer, (name, bounds) in enumerate(
            zip(self._layers, self._bounds.tolist(), strict=True)
        ):
            # The kernels count on there being at least one channel.
            needed = layer in known or (not keys and layer == len(self._layers) - 1)
            if not (needed or (any(map(any, bounds)) and self._has_contacts(layer))):
                continue
            uneven = 1 < kinds <= MOST_TYPES and any(min(row) != max(row) for row in bounds)
            if uneven and m.layers["rule"][layer] == PAIRWISE:
                self._divide(layer)
            tops = {NOBODY: list(map(max, bounds))}
            if layer in self._by_type:
                had = enumerate(self._has_had.tolist())
                tops = {
                    first: [max(compress(row, now)) for row in bounds]
                    for first, now in had
                    if any(now)
                }
            for band, (floor, top) in enumerate(bands):
                for first, rates in tops.items():
                    keys.append((layer, band, first))
                    channels.append(
                        (key_of("contacts", name, band), floor, top - floor, layer, first)
                    )
                    max_rates.append(rates)
        # An interrupt during the first fit leaves no model to be harmed.
        with uninterrupted() if self._keys else nullcontext():
            by_source = list(zip(*max_rates, strict=True))
            m.attach(channels=np.array(channels, CHANNEL), max_rates=np.array(by_source))
            m.channels_stale = False
            if keys != self._keys:
                self._move_clocks(keys)
            elif m.clocks_high_water:
                kernels.refresh_sources(m.address)

    def _move_clocks(self, keys: list[tuple[int, int, int]]) -> None:
        """Give each source a clock for each of some channels, and keep those that it has."""
        m, columns = self._memory, {key: column for column, key in enumerate(self._keys)}
        rows, expected = m.clocks_high_water, 0 if m.synchronous else len(m.people) // len(keys)
        clocks = allocation.zeros("clocks", max(2 * rows, expected, 16), len(keys))
        for column, key in enumerate(keys if rows else ()):
            if key in columns:
                clocks[:rows, column] = m.clocks[:rows, columns[key]]
        self._keys = keys
        self._attach(clocks)
        if rows:
            kernels.renew_sources(m.address, False)

    def reseed(self) -> None:
        """Give every source new lists of contacts, from the memory's seed."""
        m = self._memory
        m.clocks["method"][: m.clocks_high_water] = UNSET
        kernels.renew_sources(m.address, False)
