"""How a model moves through time: its steps, and where a run ends."""

import math

import mesa
import pandas as pd

from household_abm import limits
from household_abm.bridge import mesa_compat
from household_abm.engine.driver import Engine
from household_abm.errors import InputError
from household_abm.interventions.programme import Programme
from household_abm.population import Population
from household_abm.values import checks


class SteppingModel(mesa_compat.Model):
    """The part of `HouseholdModel` that turns the engine's continuous time into Mesa's steps."""

    endemic = False
    population: Population
    layers: tuple[str, ...]
    datacollector: mesa.DataCollector
    _engine: Engine
    _programme: Programme
    _step_size: float
    _discrete = False
    _boundaries_passed = 0
    _stop_at = math.inf

    @property
    def clock(self) -> float:
        """The epidemic's time. `time` and `steps` belong to Mesa, and count steps."""
        return self._engine.memory.now

    @property
    def step_size(self) -> float:
        """The time between two collected rows."""
        return self._step_size

    def _is_running(self) -> bool:
        if "_programme" not in vars(self):
            return True
        return self._engine.memory.infected > 0 or self._programme.imports_end() > self.clock

    def _begin_step(self) -> None:
        """Call the hooks that run at the start of a step."""

    def step(self) -> None:
        """Call each person's `step`, simulate up to the next multiple of `step_size`, collect."""
        self._require_rows(1)
        self._begin_step()
        boundary = float((self._boundaries_passed + 1) * self._step_size)
        if not boundary.is_integer():
            boundary = float(f"{boundary:.15g}")  # so that three steps of 0.1 end at 0.3
        whole = boundary <= self._stop_at * (1 + 1e-12)
        last = self._stop_at <= boundary * (1 + 1e-12)
        self._advance(self._stop_at if last else boundary)
        self._boundaries_passed += whole
        self.datacollector.collect(self)

    def _advance(self, until: float) -> None:
        if self._discrete:
            self._engine.update(until, self.layers.index(self._layer_at(self.clock)))
        else:
            self._engine.advance(until)

    def _layer_at(self, time: float) -> str:
        """In a discrete model, return the layer of the update that begins at a time."""
        raise NotImplementedError

    def run(self, until: float | None = None) -> pd.DataFrame:
        """Step until the infection has died out, or up to a time.

        Args:
            until: The time at which to stop, even if the infection ends before. An endemic model
                needs one. The last step is shortened to end there.

        Returns:
            Everything collected so far, a row a step.
        """
        end = self._checked_end(until)
        self._stop_at = end
        try:
            while self.clock < end and (self.running if until is None else self._may_run):
                if until is None:
                    self._require_an_end()
                before = self.clock, self._boundaries_passed
                self.step()
                if (self.clock, self._boundaries_passed) == before and self._may_run:
                    raise InputError(f"{type(self).__name__}.step must call super().step()")
        finally:
            self._stop_at = math.inf
        return self.datacollector.get_model_vars_dataframe()

    def _checked_end(self, until: float | None) -> float:
        """Return when a run must end, if it would not take too many steps."""
        m = self._engine.memory
        if until is None:
            if self.running:
                self._require_an_end()
            ill = m.states["infected"][0].take(m.columns["state"]).nonzero()
            self._require_rows((m.columns["due"][ill].max(initial=m.now) - m.now) / self._step_size)
            return math.inf
        with checks.naming("until"):
            end = checks.whole(0)(until) if self._discrete else checks.non_negative(until)
        if end < m.now:
            raise InputError(f"until is {end:g}, but the clock is already at {m.now:g}")
        self._require_rows((end - m.now) / self._step_size)
        return float(end)

    def _require_an_end(self) -> None:
        endless = self._programme.imports_end() == math.inf
        if self.endemic or endless:
            raise InputError(
                f"{type(self).__name__} {'imports cases' if endless else 'is endemic'} and may "
                "never end; give a time to stop at, as in run(until=100)"
            )

    def _require_rows(self, more: float) -> None:
        rows = self._boundaries_passed + more
        limits.require(rows, limits.STEPS, "steps", "use a larger step_size or an earlier until")
        self._programme.require_calls(more * self._step_size)
        if self.datacollector.agent_reporters:
            advice = "use fewer people or steps, or no agent_reporters"
            records = rows * self.population.people
            limits.require(records, limits.AGENT_RECORDS, "agent records", advice)
