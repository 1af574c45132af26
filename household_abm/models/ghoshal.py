"""The SIS model of Ghoshal, Sander and Sokolov."""

from collections.abc import Mapping
from typing import Annotated, Any, Unpack

from household_abm import theory
from household_abm.bridge.building.keywords import Common, FirstCases, StepSize
from household_abm.disease import Disease, period_at
from household_abm.layers import HouseholdLayer
from household_abm.model import HouseholdModel
from household_abm.models import endemic, shared
from household_abm.models.special_layers import OtherHouseholdsLayer
from household_abm.population import parse_composition
from household_abm.population.random_households import RandomHouseholds
from household_abm.values import checks
from household_abm.values.by_type import each, each_pair, per_type
from household_abm.values.parameters import About

_rates, _by_type = each_pair(checks.non_negative), each(checks.non_negative)


class GhoshalSIS(HouseholdModel):
    """SIS among households that mix at random, or along a ring (Ghoshal, Sander and Sokolov).

    An infected person infects each housemate at `household_rate` (w), makes outside contacts at
    `community_rate` (B) in all, and recovers at `recovery_rate` (γ). An outside contact goes to a
    random person in another household: any, or one within `reach` households on a ring.

    With a `composition` by type, the two rates of infection may be matrices, indexed
    [infector][infectee], and `recovery_rate` may differ by type.
    """

    endemic = True

    def __init__(
        self,
        *,
        households: shared.Households = 1000,
        household_size: Annotated[int, About("people in a household", checks.whole(1), "n")] = 3,
        composition: Annotated[
            Any,
            About(
                "sizes, or a table by type, in place of household_size",
                checks.optional(parse_composition),
            ),
        ] = None,
        household_rate: Annotated[
            Any, shared.rate("infection of each housemate", "w", "household", check=_rates)
        ] = 0.5,
        community_rate: Annotated[
            Any, shared.rate("outside contacts of one case, in all", "B", "community", check=_rates)
        ] = 0.6,
        recovery_rate: Annotated[
            Any,
            shared.rate("recovery of each case", "γ", "infected", "susceptible", check=_by_type),
        ] = 1,
        reach: Annotated[
            int | None,
            About(
                "households reached on each side of a ring; by default all",
                checks.optional(checks.whole(1)),
            ),
        ] = None,
        population: shared.GivenPopulation = None,
        initial_infected: FirstCases = 0.1,
        step_size: StepSize = 1,
        **common: Unpack[Common],
    ) -> None:
        composition = composition or parse_composition(household_size)
        with checks.naming("recovery_rate"):
            periods = [
                period_at(rate)
                for rate in per_type(recovery_rate, (population or composition).kinds)
            ]
        super().__init__(
            population or RandomHouseholds(households, composition),
            Disease.sis(periods),
            [HouseholdLayer(household_rate), OtherHouseholdsLayer(community_rate, reach=reach)],
            initial_infected=initial_infected,
            step_size=step_size,
            **common,
        )

    @classmethod
    def _theory(cls, p: Mapping[str, Any]) -> theory.Theory:
        if p["vaccination"] is not None:
            return endemic.VACCINATED
        composition = p["composition"] or parse_composition(p["household_size"])
        people = p["households"] * composition.mean_size
        if given := p["population"]:
            composition, people = given.composition, given.people
        return theory.ghoshal(
            composition=composition,
            household_rate=p["household_rate"],
            community_rate=p["community_rate"],
            recovery_rate=p["recovery_rate"],
            reach=p["reach"],
            initial_infected=endemic.first_share(p["initial_infected"], people),
        )
