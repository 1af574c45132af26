"""The SIS model of Liu, Wu and Yang."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Unpack

from household_abm import theory
from household_abm.bridge.building.keywords import Common, FirstCases, StepSize
from household_abm.disease import Disease, HouseholdTransition, period_at
from household_abm.model import HouseholdModel
from household_abm.models import endemic, shared
from household_abm.models.special_layers import ClearHouseholdLayer, SharedHouseholdLayer
from household_abm.networks.generators import parse_network
from household_abm.population import households_on_network, parse_composition
from household_abm.values import checks
from household_abm.values.parameters import About


class LiuSIS(HouseholdModel):
    """SIS with a household on each node of a network (Liu, Wu and Yang).

    A household with i of its N members infected goes

    - from 0 to 1 at `network_rate` (λ) times the infected people in neighbouring households;
    - from i to i + 1 at i times `household_rate` (β), for 0 < i < N;
    - from i to i - 1 at `recovery_rate` (γ), which is the household's rate and not each person's.
    """

    endemic = True

    def __init__(
        self,
        *,
        households: shared.Households = 10_000,
        household_size: Annotated[int, About("people in a household", checks.whole(1), "N")] = 4,
        network: Annotated[Any, About("network of households", parse_network)] = "regular(4)",
        network_rate: Annotated[
            float,
            shared.rate("infection of a clear household by each case next to it", "λ", "network"),
        ] = 0.05,
        household_rate: Annotated[
            float, shared.rate("infections at home by each case, in all", "β", "household")
        ] = 0.6,
        recovery_rate: Annotated[
            float,
            shared.rate(
                "recoveries in an infected household, in all", "γ", "infected", "susceptible"
            ),
        ] = 1,
        annealed: shared.Annealed = False,
        initial_infected: FirstCases = 0.1,
        step_size: StepSize = 1,
        **common: Unpack[Common],
    ) -> None:
        households = shared.size_of_graph(self, LiuSIS, "households", households, network.nodes)
        recovery = HouseholdTransition("infected", "susceptible", period_at(recovery_rate))
        super().__init__(
            partial(households_on_network, households, parse_composition(household_size), network),
            Disease(("susceptible", "infected"), [recovery]),
            [
                SharedHouseholdLayer(household_rate),
                ClearHouseholdLayer(network_rate, annealed=annealed),
            ],
            initial_infected=initial_infected,
            step_size=step_size,
            **common,
        )

    @classmethod
    def _theory(cls, p: Mapping[str, Any]) -> theory.Theory:
        return endemic.theory_on_network(theory.liu, LiuSIS, p, "households", p["household_size"])
