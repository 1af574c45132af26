"""Households that stay at home when a member shows symptoms."""

from typing import Any

import household_abm as hh


class Resident(hh.Person):
    def on_state_change(self, old: str, new: str) -> None:
        if new == "symptomatic" and self.draw("reports") < self.model.reporting:
            self.model.call_later(self.model.delay, self.household.quarantine, self.model.days)


class Town(hh.HouseholdModel):
    """A share `reporting` of cases with symptoms start a quarantine of `days`, `delay` later."""

    def __init__(
        self, reporting: float = 0.5, delay: float = 1, days: float = 10, **keywords: Any
    ) -> None:
        self.reporting, self.delay, self.days = reporting, delay, days
        super().__init__(agent_class=Resident, **keywords)
