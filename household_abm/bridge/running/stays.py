"""Whether a run waits for people who are no longer infected, such as those in hospital."""

import math

import numpy as np

from household_abm import limits
from household_abm.bridge.gateway import Gateway


class Stays:
    """Watches the states in `Disease._stays`. A stay that never ends is not waited for."""

    def __init__(self, gateway: Gateway, step_size: float) -> None:
        self._gateway, self._step_size = gateway, step_size
        self._states = [gateway.states.index(name) for name in gateway.disease._stays]
        self._last = 0  # who was found to leave last, and need not be looked for again until then

    def remain(self) -> bool:
        """Return whether somebody is in such a state, and will leave it."""
        gateway = self._gateway
        if not (self._states and gateway.occupancy["count"][self._states].any()):
            return False
        state, due = gateway.people["state"], gateway.ends
        # A period so long that no run could see its end stands for one that never ends.
        horizon = gateway.now + limits.current(limits.STEPS) / 2 * self._step_size
        if state.item(self._last) in self._states and due.item(self._last) < horizon:
            return True
        (waiting,) = (np.isin(state, self._states) & (due < math.inf)).nonzero()
        for number in np.unique(state[waiting[due[waiting] >= horizon]]).tolist():
            waiting = waiting[state[waiting] != number]
            gateway.advise(
                f"the run does not wait for the state {gateway.states[number]} to end, since that "
                "would take too many steps; give until, or a larger step_size"
            )
        if len(waiting):
            self._last = waiting.item(due[waiting].argmax())
        return len(waiting) > 0
