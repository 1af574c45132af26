"""The SIR model of Ball, Sirl and Trapman."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Unpack

from household_abm.bridge.building.keywords import Common, FirstCases, StepSize
from household_abm.distributions import parse_period
from household_abm.errors import InputError
from household_abm.formulas import ball_theory
from household_abm.layers import CommunityLayer, HouseholdLayer, NetworkLayer
from household_abm.model import HouseholdModel
from household_abm.models import shared
from household_abm.networks.generators import parse_degree
from household_abm.population.builders import (
    households_on_network,
    people_on_any_network,
    with_network,
)
from household_abm.theory.base import Theory
from household_abm.values import checks
from household_abm.values.parameters import TIME, About


class BallSIR(HouseholdModel):
    """SIR among households whose members are joined by a random network (Ball, Sirl and Trapman).

    An infected person draws one infectious period. During it they contact each housemate at
    `household_rate` (λL) and each network neighbour at `network_rate` (λG). With
    `links="households"`, everyone in a neighbouring household is a neighbour.
    """

    _dormant_layers = (CommunityLayer(0),)

    def __init__(
        self,
        *,
        households: shared.Households = 1000,
        composition: shared.Composition = "shares(0.2, 0.25, 0.25, 0.25, 0.04, 0.01)",
        degree: Annotated[
            Any,
            About(
                "distribution of the number of network neighbours, or a network", parse_degree, "D"
            ),
        ] = "poisson(8)",
        infectious_period: Annotated[
            Any, About("distribution of the infectious period", parse_period, "I", TIME)
        ] = "gamma(shape=3, mean=1)",
        household_rate: Annotated[
            float, shared.rate("contacts with each housemate", "λL", "household")
        ] = 1,
        network_rate: Annotated[
            float, shared.rate("contacts with each neighbour", "λG", "network")
        ] = 0.1,
        community_rate: Annotated[
            float, shared.rate("contacts with anyone, in all", "", "community")
        ] = 0,
        links: Annotated[
            str, About("what the network joins", checks.OneOf("people", "households"))
        ] = "people",
        population: shared.GivenPopulation = None,
        initial_infected: FirstCases = 1,
        step_size: StepSize = 1,
        **common: Unpack[Common],
    ) -> None:
        composition = composition.untyped()
        if links == "households":
            if population and not population.household_networks:
                raise InputError("links='households' needs a population with a network of them")
            build, filled = households_on_network, degree.nodes
        else:
            build = people_on_any_network
            filled = degree.nodes and max(1, round(degree.nodes / composition.mean_size))
        households = shared.size_of_graph(self, BallSIR, "households", households, filled)
        casual = [CommunityLayer(community_rate)] if community_rate else []
        super().__init__(
            partial(with_network, population, degree)
            if population
            else partial(build, households, composition, degree),
            shared.sir(infectious_period),
            [HouseholdLayer(household_rate), NetworkLayer(network_rate), *casual],
            initial_infected=initial_infected,
            step_size=step_size,
            **common,
        )

    _theory_covers_starts = True

    @classmethod
    def _theory(cls, p: Mapping[str, Any]) -> Theory:
        return ball_theory(p, composition=p["composition"].untyped())
