"""The states of a disease, and the timed transitions between them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar

from household_abm import checks, limits
from household_abm.by_type import each
from household_abm.distributions import Period, parse_period
from household_abm.distributions.periods import Constant, Exponential
from household_abm.errors import InputError
from household_abm.expressions import excerpt
from household_abm.parameters import About, Value


def period_at(rate: float) -> Period:
    """Return the exponential period that ends at `rate`; at rate 0 it never ends."""
    mean = 1 / rate if rate else math.inf
    if mean == math.inf:
        return Constant("constant(inf)", mean, 0.0)
    return Exponential(f"exponential(mean={mean!r})", mean, mean * mean)


def _by_state(check: Any) -> Any:
    def check_states(value: Any) -> dict[str, Any]:
        if isinstance(value, str):
            return {value: 1.0}
        if not isinstance(value, Mapping):
            raise InputError(f"must be a state or a mapping by state, not {excerpt(value)}")
        return each(each(check))(value)

    return check_states


@dataclass(frozen=True)
class Transition(Value):
    """A way out of a state. Transitions from one state compete: the shortest period wins.

    Attributes:
        source: The state that ends.
        target: The next state, or the probability of each of several.
        period: How long `source` lasts.
    """

    source: Annotated[str, About("the state that ends", checks.name)]
    target: Annotated[Any, About("the next state", _by_state(checks.probability))]
    period: Annotated[Any, About("how long the state lasts", each(parse_period))]


@dataclass(frozen=True)
class HouseholdTransition(Transition):
    """A transition with one exponential clock for the household, which moves a random member."""


def _transitions(value: Any) -> tuple[Transition, ...]:
    if not checks.is_list(value):
        raise InputError(f"must be a list of transitions, not {excerpt(value)}")
    return tuple(each(Transition._parse)(value))


@dataclass(frozen=True)
class Disease(Value):
    """What infection does to a person.

    Attributes:
        states: The names. Everyone starts in the first, and infection leads to the second.
        transitions: The timed changes of state.
        infectivity: The factor on outgoing rates in each infectious state.
        susceptibility: The factor on incoming rates in each state that can be infected; by default
            1 in the first state.
    """

    states: Annotated[Sequence[str], About("the names of the states", checks.names)]
    transitions: Annotated[Sequence[Transition], About("timed changes of state", _transitions)]
    infectivity: Annotated[Any, About("by state", _by_state(checks.non_negative))] = "infected"
    susceptibility: Annotated[
        Any, About("by state", checks.optional(_by_state(checks.non_negative)))
    ] = None

    _absent: ClassVar[str | None] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        limits.require(len(self.states), limits.STATES, "states")
        if len(self.states) < 2:
            raise InputError("states must name at least a susceptible state and an infected one")
        if self.susceptibility is None:
            object.__setattr__(self, "susceptibility", {self.states[0]: 1.0})
        used = [state for t in self.transitions for state in (t.source, *t.target)]
        for state in (*used, *self.infectivity, *self.susceptibility):
            checks.index("state", state, self.states)

    @classmethod
    def sir(cls, infectious_period: Any) -> "Disease":
        """Susceptible, infected, recovered."""
        recovery = Transition("infected", "recovered", infectious_period)
        return cls(("susceptible", "infected", "recovered"), [recovery])

    @classmethod
    def sis(cls, infectious_period: Any) -> "Disease":
        """Susceptible, infected, and susceptible again."""
        recovery = Transition("infected", "susceptible", infectious_period)
        return cls(("susceptible", "infected"), [recovery])

    @cached_property
    def infected_states(self) -> tuple[str, ...]:
        """The states that count in prevalence: the infectious ones, and those that lead there."""
        infected = {self.states[1], *self.infectivity}
        for _ in self.states:
            infected |= {t.source for t in self.transitions if infected & t.target.keys()}
        return tuple(state for state in self.states if state in infected)

    @cached_property
    def reinfects(self) -> bool:
        """Whether infection can lead to a state in which one can be infected."""
        reached = {self.states[1]}
        for _ in self.states:
            reached |= {new for t in self.transitions if t.source in reached for new in t.target}
        return bool(reached & self.susceptibility.keys())


class DiseaseWithBirths(Disease):
    """Entering the state `empty` is a death, and leaving it is the birth of a new person."""

    _absent = "empty"
