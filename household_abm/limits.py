"""Sizes past which input is refused before any memory is spent on it."""

import math

from household_abm.errors import LimitError

PEOPLE = 50_000_000
CONTACTS = 500_000_000
"""Entries in contact lists; an edge takes one at each end."""
TYPES = 100
STATES = 100
STEPS = 2_000_000
"""Rows in one model's DataCollector."""
AGENTS = 10_000_000
"""People for whom Python agents are built."""
AGENT_RECORDS = 50_000_000
"""People times steps, when there are agent reporters."""
CALLS = 100_000_000
"""Switches of a schedule and imported cases in one run."""
TRANSMISSIONS = 200_000_000


def require(amount: float, limit: int, what: str, advice: str = "") -> None:
    """Raise `LimitError` when `amount` of `what` is more than `limit`."""
    if amount > limit:
        shown = (
            f"{amount:,.0f}"
            if amount < 1e15
            else f"{min(amount, 1e300):.3g}"
            if amount != math.inf
            else "an endless number of"
        )
        raise LimitError(
            f"{shown} {what} is past the limit of {limit:,}" + (f"; {advice}" if advice else "")
        )
