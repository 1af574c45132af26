"""The SIS model with births and deaths of Liu, Tang and Yang."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Unpack

from household_abm import theory
from household_abm.bridge.building.keywords import Common, FirstCases, StepSize
from household_abm.disease import DiseaseWithBirths, Transition, period_at
from household_abm.layers import NetworkLayer
from household_abm.model import HouseholdModel
from household_abm.models import endemic, shared
from household_abm.networks.generators import parse_network
from household_abm.population import households_on_network, parse_composition
from household_abm.values import checks
from household_abm.values.parameters import About


class VitalSIS(HouseholdModel):
    """SIS with births, deaths and treatment on the sites of a network (Liu, Tang and Yang).

    A site is a household of one place, which is empty or holds a susceptible or infected person.
    All are occupied at first. A birth adds a new agent, and a death removes one. Prevalence is a
    share of sites, and the attack rate a share of all who have lived.
    """

    endemic = True

    def __init__(
        self,
        *,
        sites: Annotated[int, About("number of sites", checks.whole(1), "N")] = 10_000,
        network: Annotated[Any, About("network of sites", parse_network)] = "regular(6)",
        network_rate: Annotated[
            float, shared.rate("infection of each neighbour", "λ", "network")
        ] = 0.2,
        birth_rate: Annotated[
            float, shared.rate("birth on an empty site", "δ", "empty", "susceptible")
        ] = 0.5,
        death_rate: Annotated[
            float, shared.rate("death of a susceptible person", "α", "susceptible", "empty")
        ] = 0.05,
        recovery_rate: Annotated[
            float, shared.rate("cure of a case by treatment", "γ", "infected", "susceptible")
        ] = 0.3,
        disease_death_rate: Annotated[
            float, shared.rate("death of a case", "β", "infected", "empty")
        ] = 0.2,
        annealed: shared.Annealed = False,
        initial_infected: FirstCases = 0.1,
        step_size: StepSize = 1,
        **common: Unpack[Common],
    ) -> None:
        sites = shared.size_of_graph(self, VitalSIS, "sites", sites, network.nodes)
        transitions = [
            Transition("empty", "susceptible", period_at(birth_rate)),
            Transition("susceptible", "empty", period_at(death_rate)),
            Transition("infected", "susceptible", period_at(recovery_rate)),
            Transition("infected", "empty", period_at(disease_death_rate)),
        ]
        super().__init__(
            partial(households_on_network, sites, parse_composition(1), network),
            DiseaseWithBirths(("susceptible", "infected", "empty"), transitions),
            [NetworkLayer(network_rate, annealed=annealed)],
            initial_infected=initial_infected,
            step_size=step_size,
            **common,
        )

    @classmethod
    def _theory(cls, p: Mapping[str, Any]) -> theory.Theory:
        return endemic.theory_on_network(theory.vital, VitalSIS, p, "sites", 1)
