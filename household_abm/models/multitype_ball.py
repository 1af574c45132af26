"""The multitype SIR model of Ball and Sirl."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Unpack

import numpy as np

from household_abm.bridge.building.keywords import Common, FirstCases, StepSize
from household_abm.distributions import parse_count, parse_period
from household_abm.errors import InputError
from household_abm.formulas import ball_theory
from household_abm.layers import HouseholdLayer, NetworkLayer
from household_abm.model import HouseholdModel
from household_abm.models import shared
from household_abm.population import parse_composition, people_on_network
from household_abm.population.builders import with_network
from household_abm.theory.base import Theory
from household_abm.values import checks
from household_abm.values.by_type import each, each_pair, per_pair, per_type
from household_abm.values.parameters import TIME, About

# The source's own table of households is lost. This stand-in lands near its published results.
_STAND_IN = (
    {"child": 1, "adult": 1, "share": 0.2},
    {"child": 2, "adult": 1, "share": 0.6},
    {"child": 2, "adult": 2, "share": 0.2},
)


def _matrix(*rows: tuple[Any, Any]) -> dict[str, dict[str, Any]]:
    kinds = ("child", "adult")
    return {k: dict(zip(kinds, row, strict=True)) for k, row in zip(kinds, rows, strict=True)}


_DEGREES = _matrix((15, 4), (6, 10))
_HOUSEHOLD_RATES = _matrix((2, 1), (0.5, 0.2))
_NETWORK_RATES = _matrix((0.2, 0.1), (0.1, 0.05))
_rates = each_pair(checks.non_negative)


class MultitypeBallSIR(HouseholdModel):
    """SIR among households and a random network, with types such as children (Ball and Sirl).

    Matrices are indexed [infector][infectee]: nested mappings by type name, nested lists in the
    order of the composition's columns, or one value for every pair.
    """

    def __init__(
        self,
        *,
        households: shared.Households = 1000,
        composition: Annotated[
            Any, About("table or file with a column for each type, and shares", parse_composition)
        ] = _STAND_IN,
        degree: Annotated[
            Any,
            About(
                "distribution of each type's neighbours of each type", each_pair(parse_count), "D"
            ),
        ] = _DEGREES,
        infectious_period: Annotated[
            Any,
            About("distribution of the infectious period, by type", each(parse_period), "I", TIME),
        ] = "exponential(mean=0.5)",
        household_rate: Annotated[
            Any,
            shared.rate("contacts with each housemate, by types", "ΛL", "household", check=_rates),
        ] = _HOUSEHOLD_RATES,
        network_rate: Annotated[
            Any,
            shared.rate("contacts with each neighbour, by types", "ΛG", "network", check=_rates),
        ] = _NETWORK_RATES,
        initial_type: Annotated[
            str | None,
            About("type of the first cases; by default any", checks.optional(checks.name)),
        ] = None,
        population: shared.GivenPopulation = None,
        initial_infected: FirstCases = 1,
        step_size: StepSize = 1,
        **common: Unpack[Common],
    ) -> None:
        kinds = (population or composition).kinds
        if len(kinds) == 1 and isinstance(household_rate, dict) and len(household_rate) > 1:
            raise InputError(
                "the households have one type of person; give a composition with a column for "
                f"each of {', '.join(household_rate)}, or use BallSIR"
            )
        with checks.naming("infectious_period"):
            periods = per_type(infectious_period, kinds)
        with checks.naming("degree"):
            degrees = [] if population else per_pair(degree, kinds)
        with checks.naming("initial_type"):
            self._first_kind = initial_type and checks.index("type", initial_type, kinds)
        super().__init__(
            partial(with_network, population, degree)
            if population
            else partial(people_on_network, households, composition, degrees),
            shared.sir(periods),
            [HouseholdLayer(household_rate), NetworkLayer(network_rate)],
            initial_infected=initial_infected,
            step_size=step_size,
            **common,
        )

    def _candidates(self) -> np.ndarray:
        if self._first_kind is None:
            return super()._candidates()
        return np.flatnonzero(self._gateway.population.kind == self._first_kind)

    _theory_covers_starts = True

    @classmethod
    def _theory(cls, p: Mapping[str, Any]) -> Theory:
        return ball_theory(p)
