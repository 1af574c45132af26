"""Vaccines, and plans of vaccination, as both simulation and theory read them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Any

from household_abm import limits
from household_abm.distributions import parse_period
from household_abm.errors import InputError, excerpt
from household_abm.values import checks
from household_abm.values.by_type import each
from household_abm.values.parameters import TIME, About, Value, added
from household_abm.values.signatures import documented

NEXT = "next"
STRATEGIES = ("random", "households", "equalizing", "acquaintance", "highest_degree", "optimal")


def _dose(value: Any) -> int | str:
    if not isinstance(value, str):
        limits.require(number := checks.whole(1)(value), 10**6, "doses")
        return number
    if value != NEXT:
        raise InputError(f'must be a whole number from 1 up, or "{NEXT}", not {excerpt(value)}')
    return value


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

    @property
    def _is_plain(self) -> bool:
        """Whether it is a first dose that protects at once and for good."""
        return self.dose == 1 and self.delay is None and self.duration is None


@documented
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

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.strategy == "optimal" and (reason := self._outside_formulas):
            raise InputError(f"the optimal strategy has no formula for {reason}; use another")

    @property
    def _vaccine(self) -> Vaccine:
        return Vaccine(**{field.name: getattr(self, field.name) for field in fields(Vaccine)})

    @property
    def _outside_formulas(self) -> str | None:
        """What in this plan no formula covers, if anything."""
        if self.dose != 1 or self.delay is not None or self.duration is not None:
            return "further doses, or protection that changes with time"
        return "coverage by type" if isinstance(self.coverage, list | dict) else None
