"""What `solve` returns."""

from typing import Any

import pandas as pd

from household_abm.scenario.scenario import Scenario
from household_abm.values.display import Shown, cell


class Solution(dict[str, Any], Shown):
    """The varied parameters, as a dictionary that also says how they were found.

    Attributes:
        method: "theory" or "simulation".
        basis: How exact the theory is, or why it was not used.
        achieved: A row for each quantity: its `target`, its `value` at these parameters, and the
            `low` and `high` of a simulated value's 95% interval.
        scenario: The model with the fixed and the found parameters, to `build` or `write`.
        seed: The seed that repeats the search.
    """

    method: str
    basis: str
    achieved: pd.DataFrame
    scenario: Scenario
    seed: int

    def __repr__(self) -> str:
        return f"<{super().__repr__()} by {self.method}: {self.basis}>"

    def _heading(self) -> str:
        return ", ".join(f"{name} = {cell(value)}" for name, value in self.items())

    def _shown(self) -> pd.DataFrame:
        return self.achieved.dropna(axis="columns", how="all")

    def _lines(self) -> list[str]:
        return [f"Found by {self.method}: {self.basis}."]
