"""Everything that differs between Mesa's releases, or that reaches inside Mesa.

Features came one at a time, in patch releases too, so each has a test of its own. None is inferred
from a version or from another feature.
"""

import copy
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from types import FrameType
from typing import Any
from weakref import WeakKeyDictionary

import mesa
import mesa.batchrunner
import networkx as nx
import numpy as np

from household_abm import __version__
from household_abm.errors import InputError, warn_once

_MUTABLE = (list, dict, set, deque, np.ndarray)
_WRAP = "to pass a mapping, a matrix, a table or a graph whole, wrap it in a list"
_VERSIONS = f"household-abm {__version__} and Mesa {mesa.__version__}"

# Where Mesa counts each model's agents in a table of its own, which keeps the model alive for ever.
_ID_COUNTERS: dict[mesa.Model, Any] = getattr(mesa.Agent, "_ids", {})


class _Probe(mesa.Model):
    """A plain model of one step, to see what the installed Mesa does with it."""

    def __init__(self, rows_in_step: int = 1) -> None:
        super().__init__(rng=0)
        self.rows_in_step, self.row = rows_in_step, 0
        self.agent = mesa.Agent(self)
        self.agent.held = []
        _ID_COUNTERS.pop(self, None)
        self.datacollector = mesa.DataCollector({"row": "row"}, {"held": "held"})
        self.datacollector.collect(self)

    def step(self) -> None:
        for _ in range(self.rows_in_step):
            self.row += 1
            self.datacollector.collect(self)
        self.running = False


def _files_rows_by_time() -> bool:
    """Return whether agents' records are keyed by `model.time`, and not by `model.steps`."""
    probe = _Probe()
    probe.time = 0.5
    probe.datacollector.collect(probe)
    return 0.5 in probe.datacollector._agent_records


def _copies_reported_values() -> bool:
    """Return whether an agent's record holds a copy of a list, and not the agent's own."""
    probe = _Probe()
    return probe.datacollector._agent_records[0][0][-1] is not probe.agent.held


def _registers_in_weak_sets() -> bool:
    """Return whether a model holds its agents in a dictionary, beside sets of weak references."""
    probe = _Probe()
    return hasattr(probe, "_agents") and isinstance(probe.agents._agents, WeakKeyDictionary)


@cache
def _batch_reports_last_row() -> bool:
    """Return whether batch_run reports row `steps`, and not `steps - 1`."""
    (found,) = mesa.batchrunner._model_run_func(_Probe, (0, 0, {}), 9, -1)
    return found["row"] == 1


@cache
def _batch_finds_rows_by_step() -> bool:
    """Return whether batch_run looks a step's row up, and does not count on one row a step."""
    probe = _Probe(rows_in_step=2)
    probe.step()
    return mesa.batchrunner._collect_data(probe, 1)[0]["row"] == 2


_ROW_KEY = "time" if _files_rows_by_time() else "steps"
_REGISTERS_IN_WEAK_SETS = _registers_in_weak_sets()


class Model(mesa.Model):
    """A Mesa model that behaves the same on every supported version."""

    _stepping = False
    _scheduled = _resetting = False
    _warned: set[str]
    _user_step: Callable[..., None]

    def __init__(self, rng: int) -> None:
        super().__init__(rng=rng)
        self._user_step = partial(self._whole_step, self._user_step)

    def _before_step(self) -> None:
        """Do what must precede a step, while Mesa's count of steps is still the old one."""

    def _whole_step(self, step: Callable[..., None], *args: Any, **keywords: Any) -> None:
        """Take one of Mesa's steps, by calling the outermost `step`."""
        step(*args, **keywords)

    def _rows(self) -> int:
        """Return the number of rows that `batch_run` would find."""
        return self.steps + 1

    def _is_running(self) -> bool:
        return True

    def _review_end(self) -> None:
        """Say what is left undone, now that there is nothing more to simulate."""

    @property
    def running(self) -> bool:
        """Whether there is more to simulate. Setting it to False stops the model."""
        running = self._may_run and self._is_running()
        if self._may_run and not running:
            self._review_end()
        if _is_batch_run(caller := sys._getframe(1)):
            self._prepare_rows(running, caller.f_locals["max_steps"])
        return running

    @running.setter
    def running(self, value: bool) -> None:
        self._may_run = bool(value)

    def _prepare_rows(self, running: bool, max_steps: int) -> None:
        """Make up for a batch_run that expects one row a step, collected before the step."""
        if not _batch_finds_rows_by_step() and self._rows() > self.steps + 1:
            warn_once(
                self._warned,
                "this model collects more than one row in a step, so this version of batch_run "
                "does not report its last; collect once in a step, or use sweep",
            )
        if not _batch_reports_last_row() and not running and self.steps <= max_steps:
            self.steps += 1

    def reset_rng(self, rng: Any = None) -> None:
        """Reseed `rng`, which is for your own code. The epidemic's future needs `fork`."""
        self._warn_of_seed("reset_rng")
        self._resetting = True
        super().reset_rng(rng)
        self._resetting = False

    def reset_randomizer(self, seed: int | None = None) -> None:
        """Reseed `random`, which is for your own code. The epidemic's future needs `fork`."""
        self._warn_of_seed("reset_randomizer")
        super().reset_randomizer(seed)

    def _warn_of_seed(self, what: str) -> None:
        warn_once(
            self._warned,
            f"{what} reseeds only your own code's random numbers, and not the epidemic's; give the "
            "seed as rng=, or take model.fork(rng=...) for another future",
        )

    if hasattr(mesa.Model, "schedule_event"):

        def schedule_event(self, *args: Any, **keywords: Any) -> Any:
            """Schedule an event by Mesa's count of steps; `call_later` goes by the clock."""
            self._warn_of_events("schedule_event")
            return super().schedule_event(*args, **keywords)

    if hasattr(mesa.Model, "schedule_recurring"):

        def schedule_recurring(self, *args: Any, **keywords: Any) -> Any:
            """Schedule events by Mesa's count of steps; `call_later` goes by the clock."""
            self._warn_of_events("schedule_recurring")
            return super().schedule_recurring(*args, **keywords)

    if hasattr(mesa.Model, "run_until"):

        def run_until(self, end_time: float) -> None:
            """Run to a number of steps; `run(until=...)` goes by the clock."""
            self._prepare_step()
            super().run_until(end_time)
            self._warn_of_steps("run_until")

    if hasattr(mesa.Model, "run_for"):

        def run_for(self, duration: float) -> None:
            """Run for a number of steps; `run(until=...)` goes by the clock."""
            self._prepare_step()
            super().run_for(duration)
            self._warn_of_steps("run_for")

    def _warn_of_events(self, method: str) -> None:
        self._scheduled = True
        warn_once(
            self._warned,
            f"{method} counts Mesa's steps, fires only between them and keeps no run alive; "
            "use model.call_later(delay, ...), which goes by the epidemic's clock",
        )

    def _warn_of_steps(self, method: str) -> None:
        if self.clock != self.time:
            warn_once(
                self._warned,
                f"{method} counts Mesa's steps, and not the epidemic's time; "
                "use model.run(until=...) to stop at a time on model.clock",
            )

    def _wrapped_step(self, *args: Any, **keywords: Any) -> None:
        self._prepare_step()
        super()._wrapped_step(*args, **keywords)

    def _prepare_step(self) -> None:
        if self._stepping:
            raise InputError("a hook or a reporter cannot step or run its own model")
        self._before_step()

    def _do_step(self) -> None:
        """Mesa 3.5 schedules the next step only after a step that did not raise."""
        try:
            super()._do_step()
        except BaseException:
            self._default_schedule._schedule_next(self.time + 1)
            raise

    def __getstate__(self) -> dict[str, Any]:
        if self._stepping:
            raise InputError("a model cannot be copied from inside its own step")
        return vars(self) | {"_versions": _VERSIONS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (saved := state.pop("_versions")) != _VERSIONS:
            raise InputError(
                f"this model was pickled with {saved}, and cannot continue with {_VERSIONS}"
            )
        self.__dict__.update(state)

    def _register(self, agent: mesa.Agent, unique_id: int) -> None:
        same_class = self._agents_by_type.get(type(agent))
        if _REGISTERS_IN_WEAK_SETS and same_class is not None:
            # All that Mesa does, without a log message for each of many thousands.
            self._agents[agent] = self._all_agents._agents[agent] = same_class._agents[agent] = None
        else:
            super().register_agent(agent)
        agent.unique_id = unique_id
        _ID_COUNTERS.pop(self, None)


class DataCollector(mesa.DataCollector):
    """A DataCollector that runs no reporter an extra time, and whose rows keep their values."""

    def __init__(self, **reporters: Any) -> None:
        super().__init__(**reporters)
        self._validated = True

    if not _copies_reported_values():

        def _record_agents(self, model: Any) -> Any:
            return map(_copied, super()._record_agents(model))

        def _record_agenttype(self, model: Any, agent_type: type) -> Any:
            return map(_copied, super()._record_agenttype(model, agent_type))


def _copied(record: tuple) -> tuple:
    for value in record:
        if isinstance(value, _MUTABLE):
            return tuple(map(_copied_value, record))
    return record


def _copied_value(value: Any) -> Any:
    """Copy containers, and not the agents that they may hold."""
    if type(value) is dict:
        return {key: _copied_value(item) for key, item in value.items()}
    if type(value) is list:
        return [_copied_value(item) for item in value]
    return copy.copy(value) if isinstance(value, _MUTABLE) else value


def row_key(model: Model) -> Any:
    """Return what a collector files its present row under."""
    return getattr(model, _ROW_KEY)


def note_row(collector: mesa.DataCollector, model: Model) -> None:
    """Do what `collect` does besides calling reporters."""
    if (steps := getattr(collector, "_collection_steps", None)) is not None:
        steps.append(row_key(model))


def keep_rows(collector: mesa.DataCollector, rows: int) -> None:
    """Drop all but a collector's first rows of model variables."""
    for values in *collector.model_vars.values(), getattr(collector, "_collection_steps", []):
        del values[rows:]


def file_last_row(collector: mesa.DataCollector, model: Model, earlier: Any) -> Any:
    """Return the step under which a collector's last row is filed: `earlier`, if that is given."""
    key = row_key(model)
    if earlier is None or earlier == key:
        return key
    for records in collector._agent_records, collector._agenttype_records:
        if key in records:
            rows = records.pop(key)
            records[earlier] = (
                {cls: [(earlier, *row[1:]) for row in some] for cls, some in rows.items()}
                if isinstance(rows, dict)
                else [(earlier, *row[1:]) for row in rows]
            )
    if steps := getattr(collector, "_collection_steps", None):
        steps[-1] = earlier
    return earlier


def _is_batch_run(frame: FrameType, function: str = "_model_run_func") -> bool:
    return frame.f_code.co_name == function and frame.f_globals["__name__"] == "mesa.batchrunner"


@contextmanager
def batch_checks(warned: set[str]) -> Iterator[None]:
    """Around the building of a model, explain the usual mistakes in a call of `batch_run`.

    Mesa tells a model nothing of the batch that it is in, so this looks at Mesa's own frames.
    """
    caller = sys._getframe(3)  # past this, `__enter__` and the model's `__init__`
    if not _is_batch_run(caller):
        yield
        return
    batch = caller.f_back
    known = batch.f_locals if batch and _is_batch_run(batch, "batch_run") else {}
    try:
        for name, value in known.get("parameters", {}).items():
            if isinstance(value, nx.Graph):
                raise InputError(f"{name} is a graph, and batch_run sweeps over its nodes")
            if name == known.get("rng_kwarg_name") and value is not None:
                warn_once(
                    warned,
                    f"this version of batch_run overwrites {name} among the parameters; "
                    "give the seeds as batch_run(..., rng=[1, 2, 3])",
                )
        yield
    except InputError as error:
        error.args = (f"{error} (batch_run sweeps over anything iterable; {_WRAP})",)
        raise
