"""The Python side of people's susceptibility and infectivity.

Each method changes them at the present instant, updates the clocks that depend on them, and keeps
the bound for thinning valid. `factors.py` explains the parts of which they are the products.
"""

from collections.abc import Callable

import numpy as np

from household_abm.engine import allocation, kernels
from household_abm.engine.editing import external_edits
from household_abm.engine.keyed import integers
from household_abm.engine.layout import INCOMING, OUTGOING
from household_abm.engine.memory import Memory
from household_abm.engine.progression import factors
from household_abm.engine.transmission.channels import Channels


class Multipliers:
    """Changes the factors of the people in one memory. Each person is given at most once."""

    def __init__(self, m: Memory, channels: Channels, handle_pause: Callable[[], None]) -> None:
        self._memory, self._channels, self._handle_pause = m, channels, handle_pause

    # Assigning a product.

    def set_many(self, field: str, people: np.ndarray, values: np.ndarray) -> None:
        """Assign the "susceptibility" or the "infectivity" of people."""
        m, as_source = self._memory, field == "infectivity"
        before = m.columns[field][people]
        m.columns[field][people] = values
        stale = people[values != before if as_source else values > before]
        if len(stale):
            if not as_source:
                self.raise_bound(values.max())
            external_edits.refresh_many(m.address, integers(stale), as_source)

    def set_infectivity(self, who: int, value: float) -> None:
        """Assign the factor on a person's outgoing rates."""
        m = self._memory
        if m.columns["infectivity"].item(who) != value:
            m.columns["infectivity"][who] = value
            kernels.refresh(m.address, who, True, False)

    def set_susceptibility(self, who: int, value: float) -> None:
        """Assign the factor on a person's incoming rates."""
        m = self._memory
        raised = value > m.columns["susceptibility"].item(who)
        m.columns["susceptibility"][who] = value
        if raised:
            self.raise_bound(value)
            kernels.refresh(m.address, who, False, True)

    def raise_bound(self, susceptibility: float) -> None:
        """Keep the bound for thinning valid for this susceptibility, in any state and layer."""
        m = self._memory
        needed = susceptibility * m.states["susceptibility"].max() * m.max_layer_susceptibility
        if needed > m.max_susceptibility:
            m.max_susceptibility = needed
            self._channels.fit()

    # Changing one part.

    def make_room(self) -> None:
        """Allocate the parts of everyone's factors, if that has not been done."""
        m = self._memory
        if not len(m.factor_parts):
            parts = allocation.zeros("factor_parts", len(m.people), 2)
            parts.view(float).fill(1)
            m.attach(factor_parts=parts)

    def change(self, people: np.ndarray, change: int, values: np.ndarray) -> None:
        """Change one part of people's factors. `values` is indexed [person, side]."""
        m = self._memory
        self.make_room()
        factors.change_many(m.address, integers(people), change, np.array(values, float, order="C"))
        if m.needs_attention:
            self._handle_pause()

    def set_named(self, who: int, incoming: float, outgoing: float) -> None:
        """Set the products of one person's named factors for all layers."""
        m = self._memory
        self.make_room()
        factors.change_one(m.address, who, factors.NAMED, incoming, outgoing)
        if m.needs_attention:
            self._handle_pause()

    def multiply_own(self, field: str, people: np.ndarray, values: np.ndarray) -> None:
        """Multiply people's own part of their "susceptibility" or their "infectivity"."""
        if not len(self._memory.factor_parts):
            self.set_many(field, people, self._memory.columns[field][people] * values)
            return
        both = np.ones((len(people), 2))
        both[:, OUTGOING if field == "infectivity" else INCOMING] = values
        self.change(people, factors.TIMES_OWN, both)

    def set_in_layer(self, people: np.ndarray, layer: int, values: np.ndarray) -> None:
        """Set the products of people's named factors for one layer, indexed [person, side]."""
        m = self._memory
        if not len(m.layer_factors):
            m.attach(layer_factors=np.ones((len(m.people), len(m.layers), 2)))
        before, m.layer_factors[people, layer] = m.layer_factors[people, layer], values
        if (most := values[:, INCOMING].max()) > m.max_layer_susceptibility:
            most = 2.0 ** np.ceil(np.log2(most))  # so that the bound seldom has to rise
            m.max_susceptibility *= most / m.max_layer_susceptibility
            m.max_layer_susceptibility = most
            self._channels.fit()
        sources = people[values[:, OUTGOING] != before[:, OUTGOING]]
        targets = people[values[:, INCOMING] > before[:, INCOMING]]
        external_edits.refresh_many(m.address, integers(sources), True)
        external_edits.refresh_many(m.address, integers(targets), False)
