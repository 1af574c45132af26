"""A Mesa model that behaves the same in every supported release."""

from collections.abc import Callable
from functools import partial
from typing import Any

import mesa

from household_abm import __version__
from household_abm.bridge.mesa import batch, callbacks, features
from household_abm.errors import InputError, warn_once

_VERSIONS = f"household-abm {__version__} and Mesa {mesa.__version__}"


class Model(mesa.Model):
    """The base of every model. It gives subclasses hooks around each of Mesa's steps."""

    _stepping = False
    _scheduled = _resetting = False
    _warned: set[str]
    steps: int
    step: Callable[..., None]

    def __init__(self, rng: int) -> None:
        # Mesa binds whatever `step` is during its `__init__`, so this must come first.
        self.step = partial(self._take_step, self.step)
        super().__init__(rng=rng)
        self.steps = 0
        if not features.SEEDS_RANDOM_WITH_RNG:
            self.random.seed(rng)

    def _take_step(self, step: Callable[..., None], *args: Any, **keywords: Any) -> None:
        if not features.COUNTS_STEPS:
            self.steps += 1
        try:
            self._whole_step(step, *args, **keywords)
        except BaseException:
            # Where steps are events, Mesa schedules the next only after one that did not raise.
            if hasattr(self, "_default_schedule"):
                self._default_schedule._schedule_next(self.time + 1)
            raise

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
        if (max_steps := batch.max_steps()) is not None and (not running or self.steps > max_steps):
            self._prepare_rows(running, max_steps)
        return running

    @running.setter
    def running(self, value: bool) -> None:
        self._may_run = bool(value)

    def _prepare_rows(self, running: bool, max_steps: int) -> None:
        """At a run's end, make up for a batch_run that expects one row a step, made before it."""
        if not features.batch_finds_rows_by_step() and self._rows() > self.steps + 1:
            warn_once(
                self._warned,
                "this model collects more than one row in a step, so this version of batch_run "
                "does not report its last; collect once in a step, or use sweep",
            )
        if not features.batch_reports_last_row() and not running and self.steps <= max_steps:
            self.steps += 1

    if hasattr(mesa.Model, "reset_rng"):

        def reset_rng(self, rng: Any = None) -> None:
            """Reseed `rng`, which is for your own code. The epidemic's future needs `fork`."""
            self._warn_of_seed("reset_rng")
            self._resetting = True
            super().reset_rng(rng)
            self._resetting = False

    if hasattr(mesa.Model, "reset_randomizer"):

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

    def _announce_end(self) -> None:
        """Tell observers that a run has ended, so that Mesa's recorders take their last row."""
        if features.RUN_ENDED:
            self.notify("model", features.RUN_ENDED)

    def __getstate__(self) -> dict[str, Any]:
        if self._stepping:
            raise InputError("a model cannot be copied from inside its own step")
        return vars(self) | {
            "_versions": _VERSIONS,
            "_kept_alive": callbacks.prepare_copy(self),
            "_shares_rng": getattr(vars(self).get("_scenario"), "rng", None) is self.rng,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (saved := state.pop("_versions")) != _VERSIONS:
            raise InputError(
                f"this model was pickled with {saved}, and cannot continue with {_VERSIONS}"
            )
        if state.pop("_shares_rng"):  # Mesa's copy of a scenario starts its generator afresh.
            object.__setattr__(state["_scenario"], "rng", state["rng"])
        self.__dict__.update(state)

    def _count_registered(self) -> int:
        """Return how many agents Mesa's set holds, without building any."""
        return len(self._all_agents)

    def _register(self, agent: mesa.Agent, unique_id: int) -> None:
        same_class = self._agents_by_type.get(type(agent))
        if features.REGISTERS_IN_WEAK_SETS and same_class is not None:
            # This is what Mesa does, without its log message for each of thousands of agents.
            self._agents[agent] = self._all_agents._agents[agent] = same_class._agents[agent] = None
        else:
            super().register_agent(agent)
        agent.unique_id = unique_id
        if not (features.GIVES_AGENTS_POS or hasattr(agent, "pos")):
            agent.pos = None
        features.ID_COUNTERS.pop(self, None)
