"""What theory says at each point of a study."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from household_abm.errors import InputError, unknown_name
from household_abm.experiments.design import Design
from household_abm.model import HouseholdModel
from household_abm.scenario.scenario import Scenario, as_scenario
from household_abm.values import checks


def theory_table(
    model: type[HouseholdModel] | Scenario, parameters: Any, quantities: str | Sequence[str]
) -> pd.DataFrame:
    """Work out a model's theory at each point of a grid or a table.

    Args:
        model: A model class, or a scenario, which gives the fixed parameters. Its seed picks the
            network of a theory that uses the degrees of one.
        parameters: The points, as for `sweep`.
        quantities: One or more attributes of the model's `theory`, such as "r_star".

    Returns:
        A row for each point: its parameters, and a column for each quantity.

    Raises:
        NoTheoryError: If a quantity does not exist at some point.
    """
    scenario = as_scenario(model)
    with checks.naming("quantities"):
        names = checks.names(quantities)
    design = Design(scenario.model_class, parameters, scenario.parameters)
    for name in set(names) & set(design.columns):
        raise InputError(f"{name} is both a parameter and a quantity; ask for it alone")
    rows = []
    for point in design.points:
        theory = scenario.model_class.theory_for(**point.recipe.keywords, rng=scenario.seed)
        known = [name for name in dir(theory) if not name.startswith("_")]
        for name in names:
            if theory.applies and name not in known:
                raise unknown_name("quantity", name, known)
        rows.append(design.cells(point) | {name: getattr(theory, name) for name in names})
    return pd.DataFrame(rows)
