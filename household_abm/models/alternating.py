"""The alternating SIS model of Ni, Weng and Fan."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Unpack

import numpy as np

from household_abm.bridge.building.keywords import Common, FirstCases
from household_abm.disease import Disease
from household_abm.distributions import parse_count
from household_abm.errors import InputError
from household_abm.layers import HouseholdLayer, NetworkLayer
from household_abm.model import HouseholdModel
from household_abm.models import shared
from household_abm.networks.mixture import parse_public_network
from household_abm.networks.network import Network
from household_abm.networks.statistics import network_statistics
from household_abm.population import families_and_publics
from household_abm.theory.base import NoTheory, Theory
from household_abm.values import checks
from household_abm.values.parameters import About


class AlternatingSIS(HouseholdModel):
    """Discrete-time SIS that alternates between public places and families (Ni, Weng and Fan).

    A step is one synchronous update on the active layer, public first. A susceptible with at least
    one infected neighbour is infected with `infection_probability` (λ), however many there are.
    Everyone infected recovers, and cannot be infected again in the same update.
    """

    endemic = True
    _discrete = True

    def __init__(
        self,
        *,
        people: Annotated[int, About("number of people", checks.whole(1), "N")] = 10_000,
        family_size: Annotated[
            Any, About("distribution of a family's size", parse_count)
        ] = "uniform(2, 6)",
        public_size: Annotated[
            Any, About("distribution of a public's size", parse_count)
        ] = "power_law(exponent=4, minimum=50, maximum=150)",
        public_network: Annotated[
            Any, About("network within each public, or a mixture", parse_public_network)
        ] = "barabasi_albert(5)",
        infection_probability: Annotated[
            float,
            About(
                "chance of infection beside one or more cases",
                checks.probability,
                "λ",
                layers=("household", "public"),
            ),
        ] = 0.3,
        public_steps: Annotated[int, About("steps in public in each cycle", checks.whole(0))] = 1,
        family_steps: Annotated[int, About("steps at home in each cycle", checks.whole(0))] = 1,
        population: shared.GivenPopulation = None,
        initial_infected: FirstCases = 0.001,
        **common: Unpack[Common],
    ) -> None:
        if public_steps + family_steps == 0:
            raise InputError("public_steps and family_steps are both 0; a cycle needs a step")
        if public_network.nodes != public_size.maximum or public_size.variance:
            nodes = public_network.nodes
            people = shared.size_of_graph(self, AlternatingSIS, "people", people, nodes)
        if population and "public" not in population.networks:
            raise InputError("population needs a network named public: contacts={public = FILE}")
        self._public_steps, self._cycle = public_steps, public_steps + family_steps
        super().__init__(
            population
            or partial(families_and_publics, people, family_size, public_size, public_network),
            Disease.sis("constant(1)"),
            [
                HouseholdLayer(infection_probability),
                NetworkLayer(infection_probability, "public", weighted=False),
            ],
            initial_infected=initial_infected,
            **common,
        )

    @property
    def active_layer(self) -> str:
        """The layer of the next update: "public" or "household"."""
        return self._layer_at(self.clock)

    def _layer_at(self, time: float) -> str:
        return "public" if time % (self._cycle or 1) < self._public_steps else "household"

    def network_statistics(self, layer: str = "public") -> dict[str, Any]:
        """Measure the graph of contacts in a layer.

        Args:
            layer: "public", "household" (the families), or "both", in which two people are
                joined once if they meet in either.

        Returns:
            `clustering`, the mean over all people of the share of their pairs of neighbours who
            are joined (0 with fewer than two neighbours); `mean_degree`; `degree_sd`; and
            `degree_distribution`, an array of the shares of people with 0, 1, ... neighbours.
        """
        checks.index("layer", layer, (*self._gateway.layers, "both"))
        everyone = np.arange(self._gateway.census.people, dtype=np.int32)
        pairs = [
            self._gateway.contacts(everyone, number)
            for number, name in enumerate(self._gateway.layers)
            if layer in (name, "both")
        ]
        u, v = (np.concatenate(side) for side in zip(*pairs, strict=True))
        living = self._gateway.census._of_types(None)
        ends = living.searchsorted(u[u < v]), living.searchsorted(v[u < v])
        return network_statistics(Network.from_edges(len(living), *ends))

    @classmethod
    def _theory(cls, p: Mapping[str, Any]) -> Theory:
        return NoTheory("Ni, Weng and Fan give no formula for the threshold or the prevalence")
