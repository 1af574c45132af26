"""Everything that differs between Mesa 3.3 and 3.5, or that reaches inside Mesa."""

import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

import mesa
import networkx as nx

from household_abm import __version__
from household_abm.errors import InputError

_HAS_EVENTS = hasattr(mesa.Model, "run_for")
_WEAK_SETS = mesa.__version__.startswith("3.3.")
_WRAP = "to pass a mapping, a matrix, a table or a graph whole, wrap it in a list"
_VERSIONS = f"household-abm {__version__} and Mesa {mesa.__version__}"


class Model(mesa.Model):
    """A Mesa model that behaves the same on every supported version."""

    _stepping = False

    def _is_running(self) -> bool:
        return True

    @property
    def running(self) -> bool:
        """Whether there is more to simulate. Setting it to False stops the model."""
        running = self._may_run and self._is_running()
        if not running and not _HAS_EVENTS:
            self._show_last_row(sys._getframe(1))
        return running

    @running.setter
    def running(self, value: bool) -> None:
        self._may_run = bool(value)

    def _show_last_row(self, caller: FrameType) -> None:
        """Mesa 3.3's batch_run reports row `steps - 1`, as if models collected before a step."""
        if _is_batch_run(caller) and self.steps <= caller.f_locals["max_steps"]:
            self.steps += 1

    def _wrapped_step(self, *args: Any, **keywords: Any) -> None:
        if self._stepping:
            raise InputError("a hook or a reporter cannot step or run its own model")
        self._stepping = True
        try:
            super()._wrapped_step(*args, **keywords)
        finally:
            self._stepping = False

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
        if _WEAK_SETS and (same_class := self._agents_by_type.get(type(agent))) is not None:
            # All that Mesa 3.3 does, without a log message for each of many thousands.
            self._agents[agent] = self._all_agents._agents[agent] = same_class._agents[agent] = None
        else:
            super().register_agent(agent)
        agent.unique_id = unique_id
        if not _HAS_EVENTS:
            # Mesa 3.3's counter of ids would keep the model alive for ever.
            mesa.Agent._ids.pop(self, None)


class DataCollector(mesa.DataCollector):
    """A DataCollector that does not run each reporter an extra time to try it out."""

    def __init__(
        self, model_reporters: dict[str, Any], agent_reporters: dict[str, Callable[[Any], Any]]
    ) -> None:
        super().__init__(model_reporters, agent_reporters)
        self._validated = True


def _is_batch_run(frame: FrameType, function: str = "_model_run_func") -> bool:
    return frame.f_code.co_name == function and frame.f_globals["__name__"] == "mesa.batchrunner"


def refuse_swept_graph(caller: FrameType) -> None:
    """Stop a batch_run that is sweeping over a graph's nodes, which would pass for degrees."""
    batch = caller.f_back
    if _is_batch_run(caller) and batch and _is_batch_run(batch, "batch_run"):
        for name, value in batch.f_locals["parameters"].items():
            if isinstance(value, nx.Graph):
                raise InputError(f"{name} is a graph, and batch_run sweeps over its nodes")


def with_batch_hint(error: InputError, caller: FrameType) -> InputError:
    """Add the usual cause to an error in the parameters that batch_run gave."""
    if not _is_batch_run(caller):
        return error
    return type(error)(f"{error} (batch_run sweeps over anything iterable; {_WRAP})")
