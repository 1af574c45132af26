"""The states of a disease, and the timed transitions between them."""

import inspect
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar

import networkx as nx

from household_abm import limits
from household_abm.distributions import Period, parse_period
from household_abm.distributions.periods import Constant, Exponential
from household_abm.distributions.profiles import parse_profiles, share_kept
from household_abm.errors import InputError, excerpt
from household_abm.values import checks
from household_abm.values.by_type import each, per_type
from household_abm.values.parameters import About, Value, added
from household_abm.values.points import Points
from household_abm.values.signatures import documented

_MOSTLY = 0.9
"""The share of a profile below which its loss is worth a warning."""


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


def _by_state(check: Any) -> Any:
    def check_states(value: Any) -> dict[str, Any]:
        if isinstance(value, str):
            return {value: 1.0}
        if not isinstance(value, Mapping):
            raise InputError(f"must be a state or a mapping by state, not {excerpt(value)}")
        return each(each(check))(value)

    return check_states


@documented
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


@documented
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
        for state in self.profile or ():
            with checks.naming("profile"):
                checks.index("state", state, self.states)
                if state not in self.infectivity:
                    raise InputError(f"{state} is not infectious; give it an infectivity too")
        if clash := [
            s for s in self.infected_states if s in {self.states[0], *self.susceptibility}
        ]:
            raise InputError(
                f"{clash[0]} is a state to be infected in, so it cannot also be infectious or lead "
                "to an infected state; for infection from outside, use ImportedCases"
            )
        instant = [
            (t.source, s) for t in self.transitions if _may_be_zero(t.period) for s in t.target
        ]
        if instant and not nx.is_directed_acyclic_graph(nx.DiGraph(instant)):
            raise InputError("transitions with periods of 0 go round in a circle")

    @classmethod
    def _parse(cls, value: Any) -> Any:
        if not (isinstance(value, Mapping) and "type" in value):
            return super()._parse(value)
        given = dict(value)
        make = getattr(cls, checks.OneOf("sir", "sis", "seir", "sirs")(given.pop("type")))
        known = list(inspect.signature(make).parameters)
        for name in given:
            checks.index("parameter", name, known)
        needed = [name for name in known if name != "profile"]
        if not given.keys() >= set(needed):
            raise InputError(f"{value['type']} needs {' and '.join(needed)}")
        return make(**given)

    @classmethod
    def sir(cls, infectious_period: Any, *, profile: Any = None) -> "Disease":
        """Susceptible, infected, recovered."""
        recovery = Transition("infected", "recovered", infectious_period)
        return cls(("susceptible", "infected", "recovered"), [recovery], **_given(profile))

    @classmethod
    def sis(cls, infectious_period: Any, *, profile: Any = None) -> "Disease":
        """Susceptible, infected, and susceptible again."""
        recovery = Transition("infected", "susceptible", infectious_period)
        return cls(("susceptible", "infected"), [recovery], **_given(profile))

    @classmethod
    def seir(cls, latent_period: Any, infectious_period: Any, *, profile: Any = None) -> "Disease":
        """Susceptible, exposed (infected but not yet infectious), infected, recovered."""
        onset = Transition("exposed", "infected", latent_period)
        recovery = Transition("infected", "recovered", infectious_period)
        return cls(
            ("susceptible", "exposed", "infected", "recovered"),
            [onset, recovery],
            **_given(profile),
        )

    @classmethod
    def sirs(cls, infectious_period: Any, immune_period: Any, *, profile: Any = None) -> "Disease":
        """Susceptible, infected, recovered, and susceptible again when immunity wanes."""
        recovery = Transition("infected", "recovered", infectious_period)
        waning = Transition("recovered", "susceptible", immune_period)
        return cls(("susceptible", "infected", "recovered"), [recovery, waning], **_given(profile))

    def _warnings(self, kinds: Sequence[str]) -> Iterator[str]:
        """Yield a warning for each distribution, as a profile, that its state's end cuts short."""
        for state, given in (self.profile or {}).items():
            ways = [per_type(t.period, kinds) for t in self.transitions if t.source == state]
            for kind, distribution in enumerate(
                () if isinstance(given, Points) else per_type(given, kinds)
            ):
                periods = [way[kind] for way in ways]
                if (
                    isinstance(distribution, Period)
                    and (kept := share_kept(distribution, periods)) < _MOSTLY
                ):
                    yield (
                        f"the state {state} ends with {1 - kept:.0%} of its profile still to come, "
                        "so a case's total hazard is that much below each rate; if that is not "
                        "meant, give the state a longer period"
                    )

    @cached_property
    def infected_states(self) -> tuple[str, ...]:
        """The states that count in prevalence: the infectious ones, and those that lead there."""
        infected = {self.states[1], *self.infectivity}
        for _ in self.states:
            infected |= {t.source for t in self.transitions if infected & t.target.keys()}
        return tuple(state for state in self.states if state in infected)

    @cached_property
    def _ever_susceptible(self) -> set[str]:
        """The states that can be infected, or that can lead to one."""
        found = set(self.susceptibility)
        for _ in self.states:
            found |= {t.source for t in self.transitions if found & t.target.keys()}
        return found

    @cached_property
    def reinfects(self) -> bool:
        """Whether infection can lead to a state in which one can be infected."""
        return self.states[1] in self._ever_susceptible

    @cached_property
    def endemic(self) -> bool:
        """Whether the infection may never end: it reinfects, or some case never recovers."""
        ends = set(self.states) - set(self.infected_states)
        for _ in self.states:
            ends |= {t.source for t in self.transitions if ends & t.target.keys()}
        return self.reinfects or len(ends) < len(self.states)


class DiseaseWithBirths(Disease):
    """Entering the state `empty` is a death, and leaving it is the birth of a new person."""

    _absent = "empty"
