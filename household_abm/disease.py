"""The states of a disease, and the timed transitions between them."""

import inspect
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar

import networkx as nx

from household_abm import limits
from household_abm.distributions import Period, parse_period
from household_abm.distributions.periods import Constant, Exponential
from household_abm.distributions.profiles import parse_profiles, spent_at
from household_abm.errors import InputError, excerpt
from household_abm.values import checks
from household_abm.values.by_type import each
from household_abm.values.equality import same
from household_abm.values.parameters import About, Value, added
from household_abm.values.points import Points
from household_abm.values.signatures import documented
from household_abm.values.yielding import declared, yields


def period_at(rate: float) -> Period:
    """Return the exponential period that ends at `rate`; at rate 0 it never ends."""
    mean = 1 / rate if rate else math.inf
    period: Period = Exponential(f"exponential(mean={mean!r})", mean, mean * mean)
    if mean == math.inf:
        period = Constant("constant(inf)", mean, 0.0)
    vars(period)["rate"] = rate  # which 1 / mean would not give back to the last digit
    return period


def _may_be_zero(period: Any) -> bool:
    periods = period.values() if isinstance(period, dict) else period
    return any(p.mean == 0 for p in ([period] if isinstance(period, Period) else periods))


def _given(profile: Any) -> dict[str, Any]:
    """Pass a profile on only if there is one, since a subclass's `__init__` may take none."""
    return {} if profile is None else {"profile": profile}


def _state_names(value: Any) -> tuple[str, ...]:
    return () if checks.is_list(value) and not len(value) else checks.names(value)


def _above_zero(by_state: Mapping[str, Any]) -> set[str]:
    """Return the states whose factor or chance is above 0 for some type."""
    rows = {s: [*one.values()] if isinstance(one, dict) else one for s, one in by_state.items()}
    return {state for state, row in rows.items() if (any(row) if isinstance(row, list) else row)}


def _leading_to(states: Iterable[str], steps: Collection[tuple[str, str]]) -> set[str]:
    """Return some states, and those from which `steps` (source, target) can lead to them."""
    found = set(states)
    while more := {source for source, target in steps if target in found} - found:
        found |= more
    return found


def _period_of(profile: Any) -> Any:
    """Return the period, or one for each type, at whose end a profile is spent."""
    return spent_at(profile) if isinstance(profile, Period | Points) else each(spent_at)(profile)


def _recovery(target: str, period: Any, profile: Any) -> "Transition":
    if period is None and profile is None:
        raise InputError("a disease needs an infectious_period, a profile, or both")
    return Transition("infected", target, period)


def _by_state(check: Any) -> Any:
    def check_states(value: Any) -> dict[str, Any]:
        if isinstance(value, str):
            return {value: 1.0}
        if not isinstance(value, Mapping):
            raise InputError(f"must be a state or a mapping by state, not {excerpt(value)}")
        return each(each(check))(value)

    return check_states


def _period_is_optional(cls: Any) -> Any:
    """Give `__init__` a default. If the field had it, a subclass could add no required field."""
    cls.__init__.__defaults__ = (None,)
    return cls


@documented
@_period_is_optional
@dataclass(frozen=True)
class Transition(Value):
    """A way out of a state. Transitions from one state compete: the shortest period wins.

    Attributes:
        source: The state that ends.
        target: The next state, or the probability of each of several.
        period: How long `source` lasts. If that state has a profile this can be left out, and the
            state then ends with a table of points, or when 99.9% of a distribution has passed.
    """

    source: Annotated[str, About("the state that ends", checks.name)]
    target: Annotated[Any, About("the next state", _by_state(checks.probability))]
    period: Annotated[Any, About("how long the state lasts", checks.optional(each(parse_period)))]


@dataclass(frozen=True)
class HouseholdTransition(Transition):
    """A transition with one exponential clock for the household, which moves a random member."""


@documented
@yields("dead")
@dataclass(frozen=True)
class Disease(Value):
    """What infection does to a person.

    Attributes:
        states: The names. Everyone starts in the first, and infection leads to the second.
        transitions: The timed changes of state.
        infectivity: The factor on outgoing rates in each infectious state.
        susceptibility: The factor on incoming rates in each state that can be infected; by default
            1 in the first state.
        profile: For an infectious state, a further factor that varies with the time since entering
            it: the density of a distribution, or a table of points, linear between them and 0
            outside. It may differ by type. One given without a state is that of "infected".
        dead: The state or states in which a person has died. The dead get no dose, test, treatment
            or quarantine. They stay in their household, and in the denominator of every share.
    """

    states: Annotated[Sequence[str], About("the names of the states", checks.names)]
    transitions: Annotated[
        Sequence[Transition], About("timed changes of state", Transition._parse_all)
    ]
    infectivity: Annotated[Any, About("by state", _by_state(checks.non_negative))] = "infected"
    susceptibility: Annotated[
        Any, About("by state", checks.optional(_by_state(checks.non_negative)))
    ] = None
    profile: Annotated[
        Any, About("infectivity over time, by state", checks.optional(parse_profiles))
    ] = added(None)
    dead: Annotated[Any, About("the states in which a person has died")] = added(None)

    _absent: ClassVar[str | None] = None
    _dead: ClassVar[tuple[str, ...] | None] = None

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
        for state in self.profile or ():
            with checks.naming("profile"):
                checks.index("state", state, self.states)
                if state not in self.infectivity:
                    raise InputError(f"{state} is not infectious; give it an infectivity too")
        for way in self.transitions:
            if way.period is None and way.source not in (self.profile or ()):
                raise InputError(
                    f"the transition from {way.source} needs a period, as that state has no profile"
                )
        vars(self)["_dead"] = declared(self, "dead", _state_names)
        with checks.naming("dead"):
            self._check_dead()
        if clash := [
            s for s in self.infected_states if s in {self.states[0], *self.susceptibility}
        ]:
            raise InputError(
                f"{clash[0]} is a state to be infected in, so it cannot also be infectious or lead "
                "to an infected state; for infection from outside, use ImportedCases"
            )
        instant = [(t.source, s) for t in self._timed if _may_be_zero(t.period) for s in t.target]
        if instant and not nx.is_directed_acyclic_graph(nx.DiGraph(instant)):
            raise InputError("transitions with periods of 0 go round in a circle")

    def _check_dead(self) -> None:
        for state in (dead := self._dead or ()):
            checks.index("state", state, self.states)
            if state == self.states[0] or state in _above_zero(self.susceptibility):
                raise InputError(f"{state} is a state to be infected in, so its people are alive")
        for source, target in self._steps if dead else ():
            if source in dead and target not in dead:
                raise InputError(f"{source} leads to {target}, which is not among the dead")

    @classmethod
    def _parse(cls, value: Any) -> Any:
        if not (isinstance(value, Mapping) and "type" in value):
            return super()._parse(value)
        given = dict(value)
        make = getattr(cls, checks.OneOf("sir", "sis", "seir", "sirs")(given.pop("type")))
        known = list(inspect.signature(make).parameters)
        for name in given:
            checks.index("parameter", name, known)
        optional = ("profile", "infectious_period") if "profile" in given else ("profile",)
        needed = [name for name in known if name not in optional]
        if not given.keys() >= set(needed):
            raise InputError(f"{value['type']} needs {' and '.join(needed)}")
        return make(**given)

    @classmethod
    def sir(cls, infectious_period: Any = None, *, profile: Any = None) -> "Disease":
        """Susceptible, infected, recovered. With a `profile`, the period can be left out."""
        recovery = _recovery("recovered", infectious_period, profile)
        return cls(("susceptible", "infected", "recovered"), [recovery], **_given(profile))

    @classmethod
    def sis(cls, infectious_period: Any = None, *, profile: Any = None) -> "Disease":
        """Susceptible, infected, and susceptible again."""
        recovery = _recovery("susceptible", infectious_period, profile)
        return cls(("susceptible", "infected"), [recovery], **_given(profile))

    @classmethod
    def seir(
        cls, latent_period: Any, infectious_period: Any = None, *, profile: Any = None
    ) -> "Disease":
        """Susceptible, exposed (infected but not yet infectious), infected, recovered."""
        onset = Transition("exposed", "infected", latent_period)
        recovery = _recovery("recovered", infectious_period, profile)
        return cls(
            ("susceptible", "exposed", "infected", "recovered"),
            [onset, recovery],
            **_given(profile),
        )

    @classmethod
    def sirs(
        cls, infectious_period: Any = None, immune_period: Any = None, *, profile: Any = None
    ) -> "Disease":
        """Susceptible, infected, recovered, and susceptible again when immunity wanes."""
        recovery = _recovery("recovered", infectious_period, profile)
        if immune_period is None:
            raise InputError("sirs needs an immune_period")
        waning = Transition("recovered", "susceptible", immune_period)
        return cls(("susceptible", "infected", "recovered"), [recovery, waning], **_given(profile))

    @cached_property
    def _timed(self) -> Sequence[Transition]:
        """The transitions, with the periods that were left to a profile filled in."""
        return [
            replace(way, period=_period_of(self.profile[way.source])) if way.period is None else way
            for way in self.transitions
        ]

    @cached_property
    def _steps(self) -> list[tuple[str, str]]:
        """Each state and a next one that a transition names."""
        return [(way.source, target) for way in self.transitions for target in way.target]

    @cached_property
    def infected_states(self) -> tuple[str, ...]:
        """The states that count in prevalence: the infectious ones, and those that lead there."""
        harmless = set(self._dead) - _above_zero(self.infectivity) if self._dead else set()
        infected = _leading_to({self.states[1], *self.infectivity.keys() - harmless}, self._steps)
        return tuple(state for state in self.states if state in infected)

    @cached_property
    def _ever_susceptible(self) -> set[str]:
        """The states that can be infected, or that can lead to one."""
        return _leading_to(self.susceptibility, self._steps)

    @cached_property
    def _stays(self) -> tuple[str, ...]:
        """The states that a run waits for people to leave, though they are not infected.

        They lead on to a last state, without passing one that can be infected. A transition that
        such a state has too, as for deaths from other causes, is not the disease's doing.
        """
        if all(way.source in self.infected_states for way in self.transitions):
            return ()
        susceptible = {self.states[0], *_above_zero(self.susceptibility)}
        background = [(t.target, t.period) for t in self.transitions if t.source in susceptible]
        steps = [
            (way.source, target)
            for way in self.transitions
            if not any(same((way.target, way.period), one) for one in background)
            for target in _above_zero(way.target)
        ]
        last = set(self.states) - susceptible - {source for source, _ in steps}
        found = _leading_to(last, steps) - last - set(self.infected_states)
        return tuple(state for state in self.states if state in found)

    @cached_property
    def reinfects(self) -> bool:
        """Whether infection can lead to a state in which one can be infected."""
        return self.states[1] in self._ever_susceptible

    @cached_property
    def endemic(self) -> bool:
        """Whether the infection may never end: it reinfects, or some case never recovers."""
        ends = _leading_to(set(self.states) - set(self.infected_states), self._steps)
        return self.reinfects or len(ends) < len(self.states)


class DiseaseWithBirths(Disease):
    """Entering the state `empty` is a death, and leaving it is the birth of a new person."""

    _absent = "empty"
