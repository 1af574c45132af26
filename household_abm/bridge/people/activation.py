"""Which agents the model steps, and which it leaves to the user's own calls.

The rule is in the manual, under "When agents are stepped". It goes by the calls that are really
made, so each agent's `step` is wrapped to report them.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial, wraps
from types import FunctionType
from typing import Any

import mesa

from household_abm.agents import Person
from household_abm.bridge import diagnostics
from household_abm.errors import warn_once
from household_abm.values.annotations import signature_of
from household_abm.values.origins import is_users

_DECLARE = "set step_by_hand on the class: True if only you step it, False if the model does too"


@dataclass
class _History:
    """Who has stepped the people of one class, or one other agent.

    Attributes:
        turns: How often it has been their turn to be stepped.
        by_hand: Whether the user's calls take the place of the model's.
        left: Whether the model never steps this agent, but leaves it to its own `step`.
        covered: The last turn for which a call by the user stands.
        stepped: Whether the model stepped them at its last turn, and no call has stood for that.
        called: The agents that the user has stepped since that turn.
        held: The people whose calls wait for the end of the model's `step`.
        newest: The last `unique_id` given out when the first of those calls came.
    """

    turns: int = 0
    by_hand: bool = False
    left: bool = False
    covered: int = 0
    stepped: bool = False
    called: set[int] = field(default_factory=set)
    held: dict[mesa.Agent, None] = field(default_factory=dict)
    newest: int = 0


class Activation:
    """Steps the agents of one model.

    Attributes:
        others: The agents that are not people.
        paused: Whether the engine is running. A call from a hook or a scheduled call is an extra.
    """

    def __init__(self, model: Any) -> None:
        self._model, self.paused = model, False
        self.others: dict[mesa.Agent, _History] = {}
        self._people: dict[type, _History] = {}
        self._unclaimed: dict[mesa.Agent, None] = {}
        self._current: mesa.Agent | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for cls in *self._people, *map(type, self.others):  # They may be fresh from their module.
            _watch_class(cls)

    def add_class(self, cls: type[Person]) -> None:
        """Take in a class of people."""
        self._people.setdefault(cls, _History())
        _watch_class(cls)

    def add(self, agent: mesa.Agent) -> None:
        """Take in an agent that is not a person."""
        self.others[agent] = _History()
        _watch_class(type(agent))

    def leave(self, agent: mesa.Agent) -> None:
        """Leave an agent to the model's own `step`, unless the model has begun to step it."""
        if (history := self.others.get(agent)) and not history.turns:
            history.left, self._unclaimed[agent] = True, None

    def with_step(self, *, watch: bool = False) -> list[mesa.Agent]:
        """Return the agents that are not people, and that have a `step`."""
        return [one for one in self.others if _function(one, watch=watch) is not mesa.Agent.step]

    # The user's calls.

    def call(
        self, agent: mesa.Agent, step: Callable[..., Any], /, *args: Any, **keywords: Any
    ) -> Any:
        """Make a call of an agent's `step`, unless the model's own call has stood for it."""
        if agent is self._current:  # It is calling its parent class's.
            return step(*args, **keywords)
        extra = self.paused or (isinstance(self._current, Person) and isinstance(agent, Person))
        if not (extra or self._note(agent, plain=not (args or keywords))):
            return None
        outer, self._current = self._current, agent
        try:
            return step(*args, **keywords)
        finally:
            self._current = outer

    def _note(self, agent: mesa.Agent, *, plain: bool) -> bool:
        """Note a call by the user, and return whether to make it now."""
        person = isinstance(agent, Person)
        history = self._people.get(type(agent)) if person else self.others.get(agent)
        if history is None or self._declared(agent) is not None:
            return True
        if not (history.called or history.held):
            history.newest = self._model._gateway.last_id
        if person and plain and history.stepped and agent not in history.held:
            history.held[agent] = None
            return False
        history.called.add(agent.unique_id)
        # An agent that steps another comes before it in some steps, and after it in others.
        history.covered = history.turns + (1 if self._current is None else 2)
        if person or history.left or history.turns > 1:
            return True
        history.by_hand = True
        if not (plain and history.stepped):
            return True
        history.stepped = False
        message = (
            f"the model had already stepped a {type(agent).__name__} when your code first did, so "
            f"that stood for your call; your later calls take the model's place; {_DECLARE}"
        )
        warn_once(self._model._warned, message, UserWarning)
        return False

    def _declared(self, agent: mesa.Agent) -> bool | None:
        """Return `step_by_hand`, unless the name has another meaning, such as a table's column."""
        value = getattr(agent, "step_by_hand", None)
        if value is not None and isinstance(agent, Person):
            column = "step_by_hand" in self._model._gateway.columns_of(agent._index)
            value = getattr(type(agent), "step_by_hand", None) if column else value
        return value if isinstance(value, bool) else None

    def _covers(self, cls: type, called: set[int], people: Iterable[Person]) -> bool:
        """Return whether calls reached all the people of a class who were there to be called."""
        newest = self._people[cls].newest
        ids = (one.unique_id for one in people if type(one) is cls and one._remains is None)
        return bool(called) and all(one in called or one > newest for one in ids)

    # The model's calls.

    def watch(self, people: Iterable[Person | None]) -> None:
        """Before the first step, find the people who were each given a `step` of their own."""
        if not any(history.turns for history in self._people.values()):
            for person in (one for one in people if one is not None):
                _function(person, watch=True)

    def step_people(self, people: Sequence[Person]) -> None:
        """Step these people in order, but for the classes that the user has just stepped."""
        self.release(people)
        left: set[type] = set()
        for cls, history in self._people.items():
            history.turns += 1
            if self._covers(cls, history.called, people):
                if history.turns == 2 and not history.by_hand:  # The first step had both.
                    self._warn_of_both(cls)
                history.by_hand |= history.turns <= 2
                (left.add if history.by_hand else self._warn_of_both)(cls)
            history.stepped = cls not in left and (history.by_hand or history.turns == 1)
            history.called.clear()
        usual = function = None  # The last class's `step`, and the same without its wrapper.
        try:
            for person in (one for one in people if type(one) not in left) if left else people:
                declared = hasattr(person, "step_by_hand") and self._declared(person)
                if person._remains is None and not declared:
                    if function is None or getattr(person.step, "__func__", 0) is not usual:
                        function = _function(person, watch=True)
                        usual = None if function is _call_own else type(person).step
                    self._current = person
                    function(person)
        finally:
            self._current = None

    def release(self, people: Iterable[Person]) -> None:
        """Make the calls that were held, unless they reached a whole class and so were its turn."""
        for cls, history in self._people.items():
            held, stepped = list(history.held), history.stepped
            history.held, history.stepped = {}, False
            if self._covers(cls, {one.unique_id for one in held}, people):
                history.by_hand = True
                continue
            if stepped and history.by_hand:
                self._warn_of_both(cls)
            for person in held:
                person.step()

    def step_others(self, agents: Iterable[mesa.Agent]) -> None:
        """Step those of these agents that are the model's to step, and are still in it."""
        for agent in agents:
            if (history := self.others.get(agent)) is None:
                continue
            declared, name = self._declared(agent), type(agent).__name__
            step = _function(agent)
            history.turns, history.stepped = history.turns + 1, False
            theirs = history.left or (history.by_hand and history.covered >= history.turns)
            if theirs if declared is None else declared:
                continue
            if step is not _call_own and not _takes_nothing(step):
                if history.turns > 1 and not history.called:
                    self._warn(f"{name}.step needs arguments, so the model cannot call it")
                continue
            if history.called:
                self._warn_of_both(type(agent))
            history.stepped, self._current = True, agent
            try:
                step(agent)
            finally:
                self._current = None

    def review(self, *, ended: bool) -> None:
        """Warn of agents that were left to the model's own `step`, and that nothing steps."""
        if not self._unclaimed or (not ended and diagnostics.steps_agents(type(self._model))):
            return
        for agent in self.with_step():
            idle = agent in self._unclaimed and not self.others[agent].called
            if idle and self._declared(agent) is None:
                self._warn(
                    f"a {type(agent).__name__} that is assigned to a built model with its own step "
                    f"is left to that step, which has not called it; {_DECLARE}"
                )
        self._unclaimed.clear()

    def _warn_of_both(self, cls: type) -> None:
        self._warn(
            f"your code steps a {cls.__name__} in some steps, and so does the model; {_DECLARE}"
        )

    def _warn(self, message: str) -> None:
        warn_once(self._model._warned, message)


def _report(agent: Any, step: Callable[..., Any], /, *args: Any, **keywords: Any) -> Any:
    activation = getattr(getattr(agent, "model", None), "_agent_activation", None)
    if activation is None:  # The class is in use in a plain Mesa model too.
        return step(*args, **keywords)
    return activation.call(agent, step, *args, **keywords)


def _watch_class(cls: Any) -> None:
    """Make a class's `step` report its calls, however they are written."""
    owner = next(parent for parent in cls.__mro__ if "step" in vars(parent))
    step = vars(owner)["step"]
    if type(step) is not FunctionType or not is_users(owner) or _unwatched(step) is not step:
        return

    @wraps(step)
    def watched(agent: Any, /, *args: Any, **keywords: Any) -> Any:
        return _report(agent, step.__get__(agent), *args, **keywords)

    vars(watched)["_watches"] = step
    owner.step = watched


def _unwatched(step: Any) -> Any:
    inner = getattr(step, "_watches", None)
    return inner if inner is not None and inner is step.__wrapped__ else step


def _function(agent: mesa.Agent, *, watch: bool = False) -> Callable[..., Any]:
    """Return what steps an agent. With `watch`, make a `step` of its very own report its calls."""
    step = agent.step
    function = getattr(step, "__func__", None)
    if function is type(agent).step and step.__self__ is agent:
        return _unwatched(function)
    if watch and getattr(step, "func", None) is not _report:
        vars(agent)["step"] = partial(_report, agent, step)
    return _call_own


def _call_own(agent: mesa.Agent) -> None:
    agent.step()


@cache
def _takes_nothing(step: Callable[..., Any]) -> bool:
    try:
        signature_of(step).bind("self")
    except TypeError:
        return False
    return True
