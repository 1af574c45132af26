"""From the parameters of an endemic model to those of its theory."""

import math
from collections.abc import Callable, Mapping
from inspect import signature
from typing import Any

from household_abm.errors import InputError
from household_abm.numerics.seeds import Stream
from household_abm.theory.base import NoTheory, Theory
from household_abm.values.parameters import describe

VACCINATED = NoTheory("the formulas of the SIS models do not cover vaccination")


def first_share(wanted: float, people: float) -> float:
    """Return the share of `people` that `initial_infected` infects, as a number below 1."""
    count = max(round(wanted * people), 1) if 0 < wanted < 1 else wanted
    if count > math.ceil(people):
        raise InputError(
            f"initial_infected asks for {count:,} first cases, "
            f"but there are only {people:,.0f} people to choose from"
        )
    return min(count / people, math.nextafter(1, 0))


def theory_on_network(
    formulas: Callable[..., Theory], model: type, p: Mapping[str, Any], size: str, per_node: int
) -> Theory:
    """Return the theory of a model with `p[size]` nodes.

    `formulas` gets the degrees, the share infected at first, and each of the model's other
    parameters that it names. The network is built only if its distribution of degrees is unknown,
    and is then the model's own.
    """
    if p["vaccination"] is not None:
        return VACCINATED
    network, nodes = p["network"], p[size]
    if network.nodes is not None and nodes == describe(model)[size].default:
        nodes = network.nodes
    degree = network.degree_law or network.build(nodes, Stream.POPULATION.of(p["rng"])).degrees
    share = first_share(p["initial_infected"], nodes * per_node)
    known = {**p, "degree": degree, "initial_infected": share}
    return formulas(**{name: known[name] for name in signature(formulas).parameters})
