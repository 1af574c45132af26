"""Layers with the peculiar rules of one paper."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from household_abm.engine.editing import editors
from household_abm.engine.layout import CLEAR_HOUSEHOLDS, SHARED
from household_abm.engine.tables import Contacts
from household_abm.layers import (
    CommunityLayer,
    HouseholdLayer,
    NetworkLayer,
    shared_among,
)
from household_abm.population import Population
from household_abm.values import checks
from household_abm.values.parameters import About


@dataclass(frozen=True)
class SharedHouseholdLayer(HouseholdLayer):
    """An infectious person infects at `rate` in all, shared among their uninfected housemates."""

    def _contacts(self, population: Population) -> Contacts:
        return replace(super()._contacts(population), rule=SHARED, well_mixed=False)


@dataclass(frozen=True)
class ClearHouseholdLayer(NetworkLayer):
    """An infectious person infects each neighbouring household at `rate`, while it has no case.

    All households begin with one size.
    """

    def _contacts(self, population: Population) -> Contacts:
        contacts = super()._contacts(population)
        if isinstance(contacts.editor, editors.HouseholdLinks):
            contacts.editor.rate_for = "household"
        return replace(contacts, rule=CLEAR_HOUSEHOLDS, scale=contacts.scale / population.sizes[0])


@dataclass(frozen=True)
class OtherHouseholdsLayer(CommunityLayer):
    """Contacts go to other households: to any, or to those within `reach` either way on a ring."""

    reach: Annotated[int | None, About("on each side", checks.optional(checks.whole(1)))] = None

    def _contacts(self, population: Population) -> Contacts:
        home, first = population.household_of, population.household_start.astype(np.int64)
        own, people, households = population.sizes[home], population.people, population.households
        if self.reach is None or 2 * self.reach + 1 >= households:
            return shared_among(0, people - own, first[home], own, editors.Mixing(outside=True))
        start = first[(home - self.reach) % households]
        count = (first[(home + self.reach + 1) % households] - start) % people - own
        ring = editors.HouseholdLinks(population, self.reach, rate_for="all")
        return shared_among(start, count, (first[home] - start) % people, own, ring)
