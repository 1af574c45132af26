"""Vaccines, and plans of vaccination, as both simulation and theory read them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from household_abm import limits
from household_abm.distributions import parse_period
from household_abm.errors import InputError, excerpt
from household_abm.values import checks
from household_abm.values.by_type import each
from household_abm.values.parameters import TIME, About, Value, added
from household_abm.values.signatures import documented
from household_abm.values.yielding import declared, yields

if TYPE_CHECKING:
    from household_abm.disease import Disease

NEXT = "next"
STRATEGIES = ("random", "households", "equalizing", "acquaintance", "highest_degree", "optimal")


def _dose(value: Any) -> int | str:
    if not isinstance(value, str):
        limits.require(number := checks.whole(1)(value), 10**6, "doses")
        return number
    if value != NEXT:
        raise InputError(f'must be a whole number from 1 up, or "{NEXT}", not {excerpt(value)}')
    return value


def _chances(value: Any) -> dict[str, float] | None:
    if not isinstance(value, Mapping):
        raise InputError(
            f"must map states to factors, as in {{'hospital': 0.2}}, not be {excerpt(value)}"
        )
    factors = {}
    for state, factor in value.items():
        with checks.naming(f"[{state}]"):
            factors[checks.name(state)] = checks.non_negative(factor)
    return factors or None


_CHANCES = "factors on a responder's chances of entering states"
_Incoming = Annotated[
    float, About("factor on a responder's incoming rates", checks.non_negative, "a")
]
_Outgoing = Annotated[
    float, About("factor on a responder's outgoing rates", checks.non_negative, "b")
]
_Efficacy = Annotated[float, About("chance of responding to a dose", checks.probability)]
_period = checks.optional(parse_period)
_Delay = Annotated[Any, About("period from a dose to its protection", _period, unit=TIME)]
_Duration = Annotated[Any, About("period for which it protects", _period, unit=TIME)]
_Dose = Annotated[int | str, About("which dose it is: 1, 2, ... or next", _dose)]
_Interval = Annotated[
    float, About("least time since the dose before", checks.non_negative, unit=TIME)
]


@dataclass(frozen=True)
class Vaccine(Value):
    """What a dose does, and who may have it. `Vaccination` explains the fields."""

    susceptibility: _Incoming = 0
    infectivity: _Outgoing = 1
    efficacy: _Efficacy = 1
    delay: _Delay = None
    duration: _Duration = None
    dose: _Dose = 1
    interval: _Interval = 0
    chances: Annotated[Any, About(_CHANCES, checks.optional(_chances))] = added(None)

    @property
    def _is_plain(self) -> bool:
        """Whether it is a first dose that protects at once and for good."""
        return self.dose == 1 and self.delay is None and self.duration is None


@documented
@yields("chances")
@dataclass(frozen=True)
class Vaccination(Value):
    """Who is vaccinated before the first cases, and what the vaccine does.

    Attributes:
        strategy: Who gets the doses. `random`: people at random. `households`: all eligible
            members of random households. `equalizing`: each goes to a household with most
            unvaccinated. `acquaintance`: a random contact of a random person. `highest_degree`:
            those with most contacts. `optimal`: the allocation that minimises R* in a Ball model.
        coverage: The share of the eligible who get a dose, or a share for each type.
        susceptibility: The factor on a responder's incoming rates (a).
        infectivity: The factor on a responder's outgoing rates (b).
        efficacy: The chance that a vaccinated person responds.
        among: The type or types that are eligible; by default everyone.
        delay: The period from a dose to its protection; by default none.
        duration: The period for which it then protects; by default for ever.
        dose: Which dose this is. Only those who have had one fewer can have it; with "next",
            anyone can. Once its protection begins, its factors replace those of an earlier dose.
        interval: The least time since a person's dose before.
        chances: For a vaccine against severe disease, factors on a responder's chances of entering
            states, as in {"hospital": 0.2}. The other branches of each transition share the rest in
            proportion. Give `susceptibility` too, since by default a responder is never infected.
    """

    strategy: Annotated[str, About("who gets the doses", checks.OneOf(*STRATEGIES))]
    coverage: Annotated[
        Any, About("share of the eligible who get a dose", each(checks.probability))
    ]
    susceptibility: _Incoming = 0
    infectivity: _Outgoing = 1
    efficacy: _Efficacy = 1
    among: Annotated[
        str | Sequence[str] | None, About("the eligible types", checks.optional(checks.names))
    ] = None
    delay: _Delay = added(None)
    duration: _Duration = added(None)
    dose: _Dose = added(1)
    interval: _Interval = added(0)
    chances: Annotated[Any, About(_CHANCES)] = added(None)

    _chances: ClassVar[dict[str, float] | None] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["_chances"] = declared(self, "chances", _chances)
        if self.strategy == "optimal" and (reason := self._outside_formulas):
            raise InputError(f"the optimal strategy has no formula for {reason}; use another")

    @property
    def _vaccine(self) -> Vaccine:
        names = (field.name for field in fields(Vaccine) if field.name != "chances")
        return Vaccine(**{name: getattr(self, name) for name in names}, chances=self._chances)

    @property
    def _outside_formulas(self) -> str | None:
        """What in this plan no formula covers, if anything."""
        if self.dose != 1 or self.delay is not None or self.duration is not None:
            return "further doses, or protection that changes with time"
        return "coverage by type" if isinstance(self.coverage, list | dict) else None


def protected_chances(
    source: str, chances: Mapping[str, float], factors: Mapping[str, float]
) -> dict[str, float]:
    """Return the chances of the states that follow `source`, under a vaccine's `chances`.

    A transition with one target has no branches, and is left as it is.
    """
    named = {
        state: chance * factors[state] for state, chance in chances.items() if state in factors
    }
    if len(chances) < 2 or not named:
        return dict(chances)
    taken, what = sum(named.values()), f"the chance of {' or '.join(named)} after {source}"
    others = sum(chance for state, chance in chances.items() if state not in named)
    if taken > 1 + 1e-9:
        raise InputError(f"{what} would be {taken:.4g}, which is above 1; give a smaller factor")
    if not others and taken < 1 - 1e-9:
        raise InputError(f"{what} would fall to {taken:.4g}, and no other branch can take the rest")
    rest = max(1 - taken, 0) / (others or 1)
    return {state: named.get(state, chance * rest) for state, chance in chances.items()}


def require_branches(factors: Mapping[str, float], disease: "Disease") -> None:
    """Refuse a vaccine's `chances` if they name a state that no branch leads to."""
    branches = {state for way in disease.transitions if len(way.target) > 1 for state in way.target}
    for state in factors:
        checks.index("state", state, disease.states)
        if state not in branches:
            raise InputError(
                f"{state} is no branch of a transition, so it has no chance to change; "
                + (
                    "against infection, give susceptibility"
                    if state == disease.states[1]
                    else f"give it one, as in Transition(source, {{{state!r}: 0.1, ...}}, period)"
                )
            )
