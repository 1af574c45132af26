"""Parameters that several published models have."""

from functools import lru_cache
from typing import Annotated, Any

from household_abm.bridge.building.keywords import given_population
from household_abm.disease import Disease
from household_abm.distributions.periods import Constant, Exponential, Gamma, Lognormal, Weibull
from household_abm.model import HouseholdModel
from household_abm.population import parse_composition
from household_abm.values import checks
from household_abm.values.copying import snapshot
from household_abm.values.parameters import PER_TIME, About, describe

_NAMED = (Constant, Exponential, Gamma, Lognormal, Weibull)
"""The periods that are alike whenever they are equal, as SciPy's need not be."""


def rate(meaning: str, symbol: str, *of: str, check: Any = checks.non_negative) -> About:
    """Describe the rate of one layer, or of moving between two states."""
    if len(of) == 1:
        return About(meaning, check, symbol, PER_TIME, layers=of)
    return About(meaning, check, symbol, PER_TIME, transition=(of[0], of[1]))


def sir(periods: Any) -> Disease:
    """Return `Disease.sir`, which is checked only once for a named period or one for each type."""
    listed = periods if isinstance(periods, list) else [periods]
    if any(type(period) not in _NAMED for period in listed):
        return Disease.sir(periods)
    return snapshot(_sir(tuple(periods) if listed is periods else periods))


@lru_cache(maxsize=64)
def _sir(periods: Any) -> Disease:
    disease = Disease.sir(periods)
    for name in "endemic", "_stays":  # Its copies then need not work these out.
        getattr(disease, name)
    return disease


def size_of_graph(
    model: HouseholdModel, cls: type, name: str, value: int, nodes: int | None
) -> int:
    """Return the parameter `name`: if it is left at its default, the size a given graph implies."""
    if nodes is None or value != describe(cls)[name].default:
        return value
    model._model_description = model._model_description.implying(name, nodes)
    return nodes


Annealed = Annotated[
    bool, About("send each outside contact to a fresh node, drawn by degree", checks.flag)
]
Households = Annotated[int, About("number of households", checks.whole(1))]
Composition = Annotated[
    Any,
    About("household sizes: a size, shares, a distribution, a table or a file", parse_composition),
]
GivenPopulation = Annotated[
    Any,
    About(
        "people from a file, in place of generated ones: a path, or {people, contacts, ...}",
        checks.optional(given_population),
    ),
]
