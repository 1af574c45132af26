"""Read the parameters of the Ball models as users give them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from household_abm import limits
from household_abm.disease import Disease
from household_abm.distributions import Count, parse_period
from household_abm.distributions.base import Floats
from household_abm.errors import InputError
from household_abm.networks.generators import Configuration, parse_degree
from household_abm.population.composition import parse_composition
from household_abm.population.multitype import check_balance
from household_abm.theory.ball.course import Course
from household_abm.theory.ball.degrees import degree_of
from household_abm.theory.ball.doses import COVERED
from household_abm.theory.ball.lattice import closure
from household_abm.theory.ball.periods import rule_for
from household_abm.theory.ball.results import BallTheory
from household_abm.theory.ball.setting import Setting, Start
from household_abm.theory.base import NoTheoryError
from household_abm.vaccination import Vaccination, require_branches
from household_abm.values import checks
from household_abm.values.by_type import each, each_pair, per_pair, per_type

TYPES = 20


def ball(
    *,
    composition: Any,
    degree: Any,
    infectious_period: Any,
    household_rate: Any,
    network_rate: Any,
    community_rate: float = 0,
    vaccination: Vaccination | Mapping[str, Any] | None = None,
    initial_type: str | None = None,
    initial_infected: float | None = None,
) -> BallTheory:
    """Return the theory of SIR among households on a random network, for one type or many.

    Args:
        composition: The households, as for the models.
        degree: The distribution of the number of network neighbours, or a matrix of distributions
            by type.
        infectious_period: The distribution of the period, or one for each type.
        household_rate: The rate of contact with each housemate, or a matrix [infector][infectee].
        network_rate: The rate of contact with each neighbour, or such a matrix.
        community_rate: An infective's total rate of contact with people chosen at random.
        vaccination: Who is vaccinated before the outbreak, and what the vaccine does.
        initial_type: The type of the first case; by default anyone.
        initial_infected: The share of people who are first cases, for `attack_rate` and
            `time_course`; by default very few.

    Raises:
        InputError: If a parameter is wrong.
        LimitError: If the households are too large for the equations.
        NoTheoryError: If no formula covers the network or the strategy.
    """
    with checks.naming("composition"):
        households = parse_composition(composition)
        kinds = households.kinds
        limits.require(len(kinds), TYPES, "types for theory", "merge some types, or simulate")
    with checks.naming("degree"):
        distributions = per_pair(each_pair(_distribution)(degree), kinds)
        check_balance(households, distributions)
    with checks.naming("infectious_period"):
        periods = per_type(each(parse_period)(infectious_period), kinds)
    with checks.naming("community_rate"):
        casual = checks.non_negative(community_rate)
    with checks.naming("vaccination"):
        plan = checks.optional(Vaccination._parse)(vaccination)
        for kind in (plan and plan.among) or ():
            checks.index("type", kind, kinds)
        if plan and plan._chances:
            with checks.naming("chances"):
                require_branches(plan._chances, Disease.sir(1))
    with checks.naming("initial_type"):
        if (
            initial_type is not None
            and not (households.mean_counts[checks.index("type", initial_type, kinds)])
        ):
            raise InputError(f"no household has a person of type {initial_type}; use another type")
    with checks.naming("initial_infected"):
        share = checks.optional(checks.probability)(initial_infected)
    require_covered(plan)
    degrees = [[degree_of(distribution) for distribution in row] for row in distributions]
    local = _rates("household_rate", household_rate, kinds)
    network = _rates("network_rate", network_rate, kinds)
    closure(households.counts)  # refuses what is too large
    with checks.naming("infectious_period"):
        # This refuses a distribution that is too uneven now, rather than on first use.
        for period in periods:
            rule_for(period, int(households.counts.sum(axis=1).max()))
    courses, starts = list(map(Course.of_period, periods)), [Start()] * len(kinds)
    rates = ((local, 0.0),), network, np.array(casual)
    return BallTheory(
        Setting(households, degrees, courses, *rates, plan, initial_type, starts, share)
    )


def require_covered(plan: Vaccination | None) -> None:
    """Raise `NoTheoryError` if no formula covers a plan of vaccination."""
    if plan and plan.strategy not in COVERED:
        raise NoTheoryError(
            f"the {plan.strategy} strategy depends on the network; "
            f"the formulas cover {', '.join(COVERED)}"
        )
    if plan and plan._outside_formulas:
        raise NoTheoryError(f"no formula covers {plan._outside_formulas}")


def _distribution(value: Any) -> Count:
    network = parse_degree(value)
    if not isinstance(network, Configuration):
        raise NoTheoryError(
            f"the formulas are for a degree distribution, not for the network {network}"
        )
    if math.isinf(network.degree.mean):
        raise NoTheoryError(f"the formulas need a finite mean; give {network.degree} a maximum")
    return network.degree


def _rates(name: str, value: Any, kinds: tuple[str, ...]) -> Floats:
    with checks.naming(name):
        rates = each_pair(checks.non_negative)(value)
        return np.array(rates if isinstance(rates, float) else per_pair(rates, kinds))
