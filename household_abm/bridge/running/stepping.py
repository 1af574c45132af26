"""How a model moves through time: its steps, and where a run ends."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import mesa
import pandas as pd

from household_abm import limits
from household_abm.bridge.gateway import Gateway
from household_abm.bridge.mesa.model import Model
from household_abm.bridge.people.activation import Activation
from household_abm.bridge.people.registry import AgentRegistry
from household_abm.bridge.results.records import Records, rows_of
from household_abm.bridge.running.scheduled_calls import ScheduledCalls
from household_abm.bridge.running.stays import Stays
from household_abm.engine.driver import Engine
from household_abm.errors import InputError
from household_abm.interventions.programme import Programme
from household_abm.numerics.progress import Task, checkpoint
from household_abm.numerics.seeds import Stream
from household_abm.values import checks
from household_abm.values.calendar import parse_moment
from household_abm.values.origins import is_users


class SteppingModel(Model):
    """The part of `HouseholdModel` that turns the engine's continuous time into Mesa's steps."""

    endemic = False
    _building = True
    _engine: Engine
    _gateway: Gateway
    _agent_registry: AgentRegistry
    _records: Records
    _programme: Programme
    _scheduled_calls: ScheduledCalls
    _awaited_stays: Stays
    _agent_activation: Activation
    _in_run = False
    _advances = 0
    """How often the epidemic has moved on in this step."""
    _people_order: Sequence[Any] = ()
    _others_order: Sequence[mesa.Agent] = ()
    _cycle: int | None = None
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
        """Return whether the infection goes on, or a stay that followed it has yet to end."""
        return self._infection_goes_on() or self._awaited_stays.remain()

    def _infection_goes_on(self) -> bool:
        """Return whether anyone is infected, or a case may still come."""
        if "_programme" not in vars(self):
            return True
        if self._engine.memory.infected or self._programme.waits_until() > self.clock:
            return True
        return self._scheduled_calls.keep_alive()

    def _review_end(self) -> None:
        if not self._building:
            self._scheduled_calls.warn_of_lost_cases()

    def _rows(self) -> int:
        own = rows_of(self._records.own)
        return len(own.times if own else self._records.standard.times)

    def _review(self) -> None:
        """Look for changes other than assignments to the model, such as a class's new hook."""

    def _settle(self) -> None:
        """Make the calls that are due, and let row 0 show what was done before the first step."""
        self._review()
        self._engine.catch_up()
        self._records.refresh()

    def _before_step(self) -> None:
        self._settle()
        self._records.close_first_row()

    def _whole_step(self, step: Callable[..., None], *args: Any, **keywords: Any) -> None:
        activation, own = self._agent_activation, self.__dict__
        own["_advances"], own["_stepping"] = 0, True
        try:
            if activation.others:
                own["_others_order"] = self._others_in_order()
            if self._agent_registry.people and any(
                "step" in hooks for hooks in self._agent_registry.hooks
            ):
                activation.watch(self._agent_registry.people)
            step(*args, **keywords)
            if self._agent_registry.people:
                activation.release(self._people_order)
        finally:
            own["_stepping"], own["_people_order"], own["_others_order"] = False, (), ()
        activation.review(ended=False)
        if not (self._advances or self._in_run):
            self._records.collect(replace=self._rows() > self.steps)  # batch_run needs a row
            if self._may_run:
                self._gateway.warn(
                    f"{type(self).__name__}.step did not call super().step(), so the epidemic "
                    "stood still; call it once in each step"
                )

    def _others_in_order(self) -> list[mesa.Agent]:
        others = self._agent_activation.with_step(watch=True)
        if len(others) < 2:
            return others
        order = self._gateway.stream(Stream.STEP_ORDER, "others").permutation(len(others))
        return [others[at] for at in order]

    def step(self) -> None:
        """Step the agents, simulate up to the next multiple of `step_size`, and collect a row."""
        self._require_rows(1)
        activation, own = self._agent_activation, self.__dict__
        own["_advances"] = self._advances + 1
        self._engine.catch_up()
        if self._programme.all:
            self._programme.step()
        if self._agent_registry.people:
            own["_people_order"] = self._agent_registry.in_step_order(self._gateway)
            activation.step_people(self._people_order)
        if self._others_order:
            activation.step_others(self._others_order)
        boundary = float((self._boundaries_passed + 1) * self._step_size)
        if not boundary.is_integer():
            boundary = float(f"{boundary:.15g}")  # so that three steps of 0.1 end at 0.3
        whole = boundary <= self._stop_at * (1 + 1e-12)
        last = self._stop_at <= boundary * (1 + 1e-12)
        activation.paused = True
        try:
            if self._in_run:
                self._advance(self._stop_at if last else boundary)
            else:
                with Task(self._status):
                    self._advance(self._stop_at if last else boundary)
        finally:
            activation.paused = False
        self.__dict__["_boundaries_passed"] = self._boundaries_passed + whole
        self._records.collect(replace=False)

    def _status(self) -> str:
        goal = f" of {self._stop_at:g}" if self._stop_at < math.inf else ""
        changes = self._engine.memory.changes
        return f"simulating: time {self.clock:.6g}{goal}, after {changes:,} changes of state"

    def _advance(self, until: float) -> None:
        if self._discrete:
            self._engine.update(until, self._gateway.layers.index(self._layer_at(self.clock)))
        else:
            self._engine.advance(until)
        checkpoint()

    def _layer_at(self, time: float) -> str:
        """In a discrete model, return the layer of the update that begins at a time."""
        raise NotImplementedError

    def run(self, until: Any = None) -> pd.DataFrame:
        """Step until the infection has died out and each stay, as in hospital, has ended.

        Args:
            until: The time or date at which to stop, even if the infection ends before. An endemic
                model needs one. The last step is shortened to end there.

        Returns:
            Everything collected so far, a row a step.
        """
        self._run(until)
        return self._records.table(suffix="")

    def _run_quietly(self, until: Any) -> None:
        """Run without making the table, unless a subclass has a `run` of its own."""
        (self._run if type(self).run is SteppingModel.run else self.run)(until)

    def _run_for_rows(self, until: Any) -> None:
        """Run a model of which only the rows are wanted.

        Where no user's code runs, this skips Mesa's count of steps and the checks for changes.
        """
        collector = self._records.standard
        reported = collector.agent_reporters or collector.agenttype_reporters
        classes = type(self), *map(type, self._programme.all)
        if (
            reported
            or len(collector.model_reporters) > 1
            or self._agent_registry.people
            or any(map(is_users, classes))
        ):
            self._run_quietly(until)
        else:
            self._before_step()
            self._run(until, partial(type(self).step, self))

    def _run(self, until: Any, step: Callable[[], None] | None = None) -> None:
        if not (self._stepping or step):
            self._settle()
        end = self._checked_end(until)
        self._stop_at, self._in_run = end, True
        try:
            with Task(self._status):
                while self.clock < end and (self.running if until is None else self._may_run):
                    if until is None:
                        self._require_an_end()
                    before = self.clock, self._boundaries_passed
                    (step or self.step)()
                    if (self.clock, self._boundaries_passed) == before and self._may_run:
                        raise InputError(f"{type(self).__name__}.step must call super().step()")
        finally:
            self._stop_at, self._in_run = math.inf, False
        self._agent_activation.review(ended=True)
        self._announce_end()

    def _checked_end(self, until: Any) -> float:
        """Return when a run must end, if it would not take too many steps."""
        m = self._engine.memory
        if until is None:
            if self.running:
                self._require_an_end()
            self._require_rows((self._engine.last_recovery() - m.now) / self._step_size)
            return math.inf
        calendar = self._gateway.calendar
        with checks.naming("until"):
            end = calendar.time_of(moment := parse_moment(until))
            if self._discrete and end >= 0:
                checks.whole(0)(end if isinstance(moment, str) else until)
        if end < m.now:
            spell = calendar.day_of if isinstance(moment, str) else "{:g}".format
            raise InputError(f"until is {spell(end)}, but the clock is already at {spell(m.now)}")
        self._require_rows((end - m.now) / self._step_size)
        return float(end)

    def _require_an_end(self) -> None:
        endless = self._programme.waits_until() == math.inf
        if (self.endemic and self._infection_goes_on()) or endless:
            imports = self._programme.imports_end() == math.inf
            cause = "imports cases" if imports else "is kept alive" if endless else "is endemic"
            raise InputError(
                f"{type(self).__name__} {cause} and may never end; give a time to stop at, as in "
                "run(until=100)"
            )

    def _require_rows(self, more: float) -> None:
        rows = self._boundaries_passed + more
        limits.require(rows, limits.STEPS, "steps", "use a larger step_size or an earlier until")
        if self._programme.all:
            self._programme.require_calls(more * self._step_size)
        collector = self._records.standard
        if collector.agent_reporters or collector.agenttype_reporters:
            advice = "use fewer people or steps, or no agent_reporters"
            records = rows * self._gateway.present
            limits.require(records, limits.AGENT_RECORDS, "agent records", advice)
