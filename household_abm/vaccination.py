"""A plan of vaccination, as both simulation and theory read it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from household_abm.values import checks
from household_abm.values.parameters import About, Value

STRATEGIES = ("random", "households", "equalizing", "acquaintance", "highest_degree", "optimal")


@dataclass(frozen=True)
class Vaccination(Value):
    """Who is vaccinated before the first cases, and what the vaccine does.

    Attributes:
        strategy: Who gets the doses. `random`: people at random. `households`: all eligible
            members of random households. `equalizing`: each goes to a household with most
            unvaccinated. `acquaintance`: a random contact of a random person. `highest_degree`:
            those with most contacts. `optimal`: the allocation that minimises R* in a Ball model.
        coverage: The share of the eligible who get a dose.
        susceptibility: The factor on a responder's incoming rates (a).
        infectivity: The factor on a responder's outgoing rates (b).
        efficacy: The chance that a vaccinated person responds.
        among: The type or types that are eligible; by default everyone.
    """

    strategy: Annotated[str, About("who gets the doses", checks.OneOf(*STRATEGIES))]
    coverage: Annotated[float, About("share of the eligible who get a dose", checks.probability)]
    susceptibility: Annotated[
        float, About("factor on a responder's incoming rates", checks.non_negative, "a")
    ] = 0
    infectivity: Annotated[
        float, About("factor on a responder's outgoing rates", checks.non_negative, "b")
    ] = 1
    efficacy: Annotated[float, About("chance of responding to a dose", checks.probability)] = 1
    among: Annotated[
        str | Sequence[str] | None, About("the eligible types", checks.optional(checks.names))
    ] = None
