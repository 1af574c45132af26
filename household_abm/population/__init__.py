"""Who lives with whom and who meets whom: people, households and compositions."""

from household_abm.networks.generators import NetworkSpec, parse_network
from household_abm.networks.network import Network
from household_abm.population.builders import (
    families_and_publics,
    households_on_network,
    people_on_network,
)
from household_abm.population.composition import Composition, parse_composition, read_composition
from household_abm.population.multitype import check_balance
from household_abm.population.people import Population

__all__ = [
    "Composition",
    "Network",
    "NetworkSpec",
    "Population",
    "check_balance",
    "families_and_publics",
    "households_on_network",
    "parse_composition",
    "parse_network",
    "people_on_network",
    "read_composition",
]
