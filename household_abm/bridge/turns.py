"""Stepping every agent once in each step, whether or not the user's own code steps it too."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

import mesa

from household_abm.values.code import enclosed, instructions, reachable


class _Step:
    """Stands in for one agent's `step`, and remembers when it was last taken and by whom."""

    __slots__ = ("agent", "by_hand", "by_model", "owed", "own", "turn", "turns")

    def __init__(self, agent: mesa.Agent, turns: "Turns") -> None:
        self.agent, self.turns, self.own = agent, turns, _assigned(agent)
        self.turn, self.owed, self.by_hand, self.by_model = -1, False, False, False

    def take(self, *arguments: Any, **keywords: Any) -> Any:
        if self.own is None:
            return type(self.agent).step(self.agent, *arguments, **keywords)
        return self.own(*arguments, **keywords)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        turns = self.turns
        if not turns.paused:
            owed, self.owed = self.owed and self.turn == turns.turn, False
            if owed and not (arguments or keywords):
                return None  # the model's call stood for this one
            self.turn, self.by_hand = turns.turn, True
            if self.by_model:
                turns.doubt(self.agent)
        return self.take(*arguments, **keywords)


class Turns:
    """Counts the model's steps, and steps the agents that have not had their turn in this one.

    Attributes:
        others: The agents that are not people.
        waiting: Those of them that are to be stepped in this step, in order.
        advances: How often the epidemic has moved on in this step.
        paused: Whether the engine is running. A hook's or a booked call's `step` is then an extra.
        late: Whether the model's own `step` seems to step agents, so that those that are not
            people wait for it and keep the order that it gives them.
    """

    def __init__(self, model_class: type, warn: Callable[[str], None]) -> None:
        self.turn, self.paused, self._warn = 0, False, warn
        self.advances = 0
        self.waiting: Sequence[mesa.Agent] = ()
        self.others: dict[mesa.Agent, None] = {}
        self.late, self._unbound = _own_stepping(model_class)

    def watch(self, agent: mesa.Agent) -> _Step:
        """Make sure that a call of an agent's `step` is seen."""
        step = agent.step
        if type(step) is not _Step or step.agent is not agent:
            step = agent.step = _Step(agent, self)
        return step

    def stepping_others(self) -> list[mesa.Agent]:
        """Return the agents that are not people, and that have a `step`."""
        return [one for one in self.others if _has_step(one)]

    def take(self, agents: Iterable[mesa.Agent]) -> None:
        """Step those of `agents` that have not been stepped in this turn."""
        turn = self.turn
        for agent in agents:
            step = agent.step
            if type(step) is not _Step or step.agent is not agent:
                step = self.watch(agent)
            if step.turn == turn:
                continue
            if self._unbound and isinstance(agent, self._unbound):
                name = type(agent).__name__
                self._warn(
                    f"the model's step names {name}.step, so it is left to step each {name} "
                    'itself; use shuffle_do("step"), or leave the stepping to super().step()'
                )
                continue
            if step.by_hand:
                self.doubt(agent)
            step.turn, step.owed, step.by_model = turn, True, True
            if step.own is None:
                type(agent).step(agent)
            else:
                step.own()

    def take_others(self, agents: Iterable[mesa.Agent]) -> None:
        """Step agents that are not people, unless they are removed before their turn."""
        self.take(one for one in agents if one in self.others and self._can_call(one))

    def _can_call(self, agent: mesa.Agent) -> bool:
        step = self.watch(agent)
        if step.own is not None or _takes_nothing(type(agent).step):
            return True
        if not step.by_hand:
            name = type(agent).__name__
            self._warn(f"{name}.step needs arguments, so the model cannot call it; give defaults")
        return False

    def doubt(self, agent: mesa.Agent) -> None:
        """Warn of an agent that the user steps at some times only."""
        self._warn(
            f"your code steps a {type(agent).__name__} in some steps, and the model steps it in "
            "all the others; if only your own calls should count, give its step another name"
        )


def _assigned(agent: mesa.Agent) -> Any:
    """Return a `step` that the agent has of its own. Unlike `vars`, this builds no dictionary."""
    step, usual = agent.step, type(agent).step
    of_class = getattr(step, "__func__", None) is usual and step.__self__ is agent
    return None if of_class else step


def _has_step(agent: mesa.Agent) -> bool:
    own = _assigned(agent)
    own = own.own if type(own) is _Step else own
    return own is not None or type(agent).step is not mesa.Agent.step


@cache
def _takes_nothing(step: Callable[..., Any]) -> bool:
    try:
        inspect.signature(step).bind("self")
    except TypeError:
        return False
    return True


def _own_stepping(model_class: Any) -> tuple[bool, tuple[type, ...]]:
    """Return whether a model's `step` seems to step agents, and whose `step` it takes unbound."""
    found, unbound = False, []
    for function in reachable(model_class.step, [model_class]):
        steps, variables = instructions(function.__code__), enclosed(function)
        for at, (operation, name) in enumerate(steps):
            before = [name for _, name in steps[max(at - 10, 0) : at]]
            if name != "step" or operation not in ("LOAD_CONST", "LOAD_ATTR", "LOAD_METHOD"):
                continue
            owner = variables.get(before[-1] or "") if operation != "LOAD_CONST" else None
            if isinstance(owner, type):
                unbound += [owner] * issubclass(owner, mesa.Agent)
            elif operation == "LOAD_CONST" or not ("super" in before and before[-1] is None):
                found = True
    return found, tuple(unbound)
