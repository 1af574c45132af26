"""Each state's total and peak, for reports, the page and figures."""

from itertools import chain
from typing import Any, NamedTuple

from household_abm.engine.progression.row import count_names


class StateTotal(NamedTuple):
    """The entries into a state so far, and the most in it at once, for one type or for all."""

    cumulative: int
    peak: int


def state_totals(model: Any) -> dict[str, StateTotal]:
    """Return the figures of each state, and of each `<state>_<type>` if there are several types."""
    gateway = model._gateway
    entries, peaks = gateway.entries.tolist(), gateway.occupancy["peak"].tolist()
    cumulative = list(map(sum, zip(*entries, strict=True)))
    if len(entries) > 1:
        cumulative, peaks = (
            [*cumulative, *chain(*entries)],
            [*peaks, *chain(*gateway.peaks.tolist())],
        )
    names = count_names(gateway.states, gateway.kinds)
    return dict(zip(names, map(StateTotal, cumulative, peaks), strict=True))


def small_states(model: Any, beside: float) -> list[str]:
    """Return the states that are hard to see on a scale that reaches `beside`, largest first."""
    peaks = {state: one.peak for state, one in state_totals(model).items()}
    small = [state for state in model._gateway.states[1:] if 0 < peaks[state] < beside / 8]
    return sorted(small, key=lambda state: -peaks[state])
