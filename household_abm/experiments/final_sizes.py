"""The distribution of an outbreak's final size."""

import warnings
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from household_abm import limits
from household_abm.agents import Person
from household_abm.bridge.building.description import build_model
from household_abm.errors import InputError
from household_abm.experiments.percolation.batches import Batches
from household_abm.interventions.vaccination import optimal_allocation
from household_abm.model import HouseholdModel
from household_abm.models import MODELS, BallSIR, MultitypeBallSIR
from household_abm.networks.generators import Configuration
from household_abm.numerics.cores import available_cores
from household_abm.numerics.progress import Task
from household_abm.numerics.seeds import Stream, as_seed
from household_abm.scenario.scenario import Scenario, as_scenario
from household_abm.values import checks
from household_abm.values.parameters import check_all, require_known

REPLICATES = 50_000_000
_PEOPLE_AT_ONCE = 20_000_000


class FullEngineWarning(UserWarning):
    """`final_sizes` has to simulate every replicate in time, which is slower."""


def final_sizes(
    model: type[HouseholdModel] | Scenario,
    replicates: int = 1000,
    rng: Any = None,
    workers: int | None = None,
    **parameters: Any,
) -> pd.DataFrame:
    """Run many outbreaks to their end, each in a fresh population.

    The Ball models go by compiled percolation. Where that cannot follow the rules, a warning says
    why, and every replicate runs on the full engine.

    Args:
        model: A model class whose infection ends, or a scenario, which gives parameters and `rng`.
        replicates: How many outbreaks to run. Asking for more changes none of the earlier rows.
        rng: The seed.
        workers: How many cores to use; by default all. It does not change the result.
        **parameters: The model's parameters.

    Returns:
        A row for each replicate, with `people`, `first_cases`, `cases` (first cases included),
        `attack_rate` and, with several types, `attack_rate_<type>`. `attrs` holds the `seed` and
        the `method`, "percolation" or "full engine".
    """
    scenario = as_scenario(model)
    model_class, parameters = scenario.model_class, scenario._with(parameters)
    with checks.naming("replicates"):
        replicates = checks.whole(1)(replicates)
    limits.require(replicates, REPLICATES, "replicates")
    with checks.naming("workers"):
        workers = checks.optional(checks.whole(1))(workers)
    with checks.naming("rng"):
        seed = as_seed(scenario.seed if rng is None else rng)

    require_known(model_class, parameters)
    checked = check_all(model_class, parameters) if model_class in MODELS.values() else {}
    if reason := _obstacle(model_class, checked):
        table = _by_engine(model_class, parameters, replicates, seed, workers, reason)
    else:
        table = _by_percolation(model_class, checked, replicates, seed, workers)
    table.insert(0, "replicate", np.arange(replicates))
    table.attrs = {"seed": seed, "method": "full engine" if reason else "percolation"}
    return table


def _obstacle(model_class: type, p: Mapping[str, Any]) -> str | None:
    """Return what keeps a model from the percolation path, if anything does."""
    if model_class not in (BallSIR, MultitypeBallSIR):
        return f"the class {model_class.__name__}"
    one_type, plan = model_class is BallSIR, p["vaccination"]
    obstacles = {
        "an agent_class": p["agent_class"] is not Person,
        "a schedule or an intervention": p["schedule"] or p["interventions"],
        "initial_states": p["initial_states"],
        "chosen first cases": isinstance(p["initial_infected"], tuple),
        "one first case in each household": isinstance(p["initial_infected"], str),
        "a given population": p["population"],
        "a given network": one_type and not isinstance(p["degree"], Configuration),
        "a network of households": one_type and p["links"] == "households",
        "vaccination by contacts": plan and plan.strategy in ("acquaintance", "highest_degree"),
        "this plan of vaccination": plan and (plan._outside_formulas or plan._chances),
    }
    return next((what for what, present in obstacles.items() if present), None)


def _by_percolation(
    model_class: Any, p: Mapping[str, Any], replicates: int, seed: int, workers: int | None
) -> pd.DataFrame:
    batches = Batches(p, cache(lambda: optimal_allocation(model_class._theory(p))))

    def run(number: int) -> np.ndarray:
        return batches.run(Stream.BATCH.of(seed, str(number)))

    def status() -> str:
        return (
            f"{min(len(parts) * batches.size, replicates):,} of {replicates:,} outbreaks are done"
        )

    parts: list[np.ndarray] = []
    rest = range(1, -(-replicates // batches.size))
    # The task ends first, and so stops the threads, which do not see Ctrl-C themselves.
    with ExitStack() as threads, Task(status) as task:
        parts.append(run(0))  # This compiles the kernel, and meets any error.
        fit = max(1, _PEOPLE_AT_ONCE // int(parts[0][:, 0].sum()))
        pool = threads.enter_context(ThreadPoolExecutor(min(workers or available_cores(), fit)))
        for first in range(0, len(rest), 1024):
            for part in pool.map(task.in_thread(run), rest[first : first + 1024]):
                parts.append(part)
    people, first_cases, cases = np.concatenate(parts)[:replicates].transpose(1, 0, 2)
    table = pd.DataFrame(
        {"people": people.sum(1), "first_cases": first_cases.sum(1), "cases": cases.sum(1)}
    )
    table["attack_rate"] = table["cases"] / table["people"]
    for kind, name in enumerate(batches.kinds if len(batches.kinds) > 1 else ()):
        table[f"attack_rate_{name}"] = pd.Series(cases[:, kind]) / people[:, kind]
    return table


def _by_engine(
    model_class: Any,
    parameters: dict[str, Any],
    replicates: int,
    seed: int,
    workers: int | None,
    reason: str,
) -> pd.DataFrame:
    from household_abm.experiments.sweep import Study

    example = build_model(model_class, parameters, rng=seed)
    if example.endemic:
        raise InputError(f"{model_class.__name__} is endemic, so it has no final size; use sweep")
    warnings.warn(
        f"percolation does not cover {reason}, so each replicate runs on the full engine",
        FullEngineWarning,
        stacklevel=3,
    )
    study = Study(model_class, [parameters], replicates=replicates, rng=seed)
    study.run(workers)
    rows = study.rows()
    if len(failed := rows[rows["error"].notna()]):
        # Leaving these out would bias the rest. Running one again shows the user their traceback.
        build_model(model_class, parameters, rng=int(failed["seed"].iloc[0])).run()
        raise RuntimeError(f"{len(failed):,} replicates failed: {failed['error'].iloc[0]}")
    if stopped := int((~rows["extinct"]).sum()):
        warnings.warn(
            f"{stopped:,} of {replicates:,} runs were stopped before the infection ended, so their "
            "sizes are not final; leave model.running alone",
            stacklevel=3,
        )
    cases = rows["cumulative_infections"]
    passed_on = rows[[f"infections_{layer}" for layer in example._gateway.layers]].sum(axis=1)
    people = rows[list(example._gateway.states)].sum(axis=1)  # at the end
    table = pd.DataFrame({"people": people, "first_cases": cases - passed_on, "cases": cases})
    return table.astype(int).join(rows.filter(regex="^attack_rate")).reset_index(drop=True)
