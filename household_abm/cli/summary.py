"""The figures that describe one run, as `run --json` prints them."""

from contextlib import suppress
from typing import Any

import pandas as pd

from household_abm.analysis.averages import mean_prevalence
from household_abm.analysis.shares import prevalence_by_type
from household_abm.analysis.timeline import timeline
from household_abm.analysis.totals import state_totals
from household_abm.errors import InputError
from household_abm.layers import HouseholdLayer
from household_abm.model import HouseholdModel
from household_abm.theory.base import NoTheory, NoTheoryError, Theory
from household_abm.values.dates import spell_date

_BESIDE_A_RUN = (
    *("r0", "r_star", "growth_rate", "doubling_time", "p_major"),
    *("final_size", "final_size_by_type", "attack_rate", "attack_rate_by_type"),
    "entries_per_person",
    *("threshold", "threshold_parameter", "prevalence", "prevalence_by_type", "pairs"),
)


def summarise(name: str, model: Any, table: pd.DataFrame) -> dict[str, Any]:
    """Return the outcome of `model`, whose collected `table` ends at its present time."""
    last, gateway = table.iloc[-1], model._gateway
    totals = gateway.totals()
    by_layer = {str(layer): int(last[f"infections_{layer}"]) for layer in gateway.layers}
    transmitted = sum(by_layer.values())
    first = table.iloc[0]
    first_cases = int(first["cumulative_infections"]) - sum(
        int(first[f"infections_{layer}"]) for layer in gateway.layers
    )
    layers = model._model_description.checked[HouseholdModel]["layers"]
    at_home = [by_layer[layer.name] for layer in layers if isinstance(layer, HouseholdLayer)]
    parameters = model._model_description.parameters()
    extinct = not model._infection_goes_on()
    summary = {
        "model": name,
        "seed": parameters.pop("rng"),
        "parameters": parameters,
        "population": gateway.population.summary(),
        "endemic": model.endemic,
        "time": model.clock,
        **({"start_date": spell_date(origin)} if (origin := gateway.calendar.origin) else {}),
        "extinct": extinct,
        "extinction_time": model.last_change if extinct else None,
        "prevalence": last["prevalence"],
        "peak": dict(zip(("time", "infected"), model.peak, strict=True)),
        "infected_states": list(gateway.disease.infected_states),
        "infections": int(last["cumulative_infections"]),
        "first_cases": first_cases,
        "imported_cases": int(last["cumulative_infections"]) - transmitted - first_cases,
        "infections_by_layer": by_layer,
        "household_share": sum(at_home) / transmitted if at_home and transmitted else None,
        "states": {str(state): int(last[state]) for state in gateway.states},
        "times_of_peaks": dict(
            zip(gateway.states, gateway.occupancy["peak_time"].tolist(), strict=True)
        ),
        "stays_ended": not model._awaited_stays.remain(),
        "isolation_days": last["isolation_days"],
        "closure_days": sum(totals.closure_times, 0.0),
        "closure_days_by_layer": dict(zip(gateway.layers, totals.closure_times, strict=True)),
        "courses": totals.courses,
        "doses": int(last["doses"]),
        "detections": totals.detections,
        "traced": totals.traced,
        "interventions": [
            {"name": name, "periods": periods} for name, periods in timeline(model).items()
        ],
        "theory": _theory(model),
    }
    for column, total in state_totals(model).items():
        summary |= {f"cumulative_{column}": total.cumulative, f"peak_{column}": total.peak}
    if gateway.disease._absent:
        summary["alive"] = gateway.present - int(last[gateway.disease._absent])
    if model.endemic:
        by_type = {
            kind: mean_prevalence(table.assign(prevalence=share), model._cycle)["mean_prevalence"]
            for kind, share in prevalence_by_type(model, table).items()
        }
        return summary | mean_prevalence(table, model._cycle) | {"mean_prevalence_by_type": by_type}
    people = summary["population"]["people"]
    return summary | {
        "attack_rate": last["attack_rate"],
        "attack_rate_by_type": {
            str(kind): last.get(f"attack_rate_{kind}", last["attack_rate"]) if count else None
            for kind, count in summary["population"]["types"].items()
        },
        # An outbreak exactly at the threshold reaches the order of people^(2/3) cases.
        "died_out_early": extinct
        and last["attack_rate"] < 0.5
        and transmitted < min(people ** (2 / 3), people / 10),
    }


def _theory(model: Any) -> dict[str, Any]:
    """Return the quantities that a run can be compared with, or why there are none."""
    try:
        return _quantities(model.theory)
    except (InputError, ArithmeticError, MemoryError) as error:
        return NoTheory(f"it could not be worked out: {str(error) or 'out of memory'}").summary()


def _quantities(theory: Theory) -> dict[str, Any]:
    found = {"applies": theory.applies, "exact": theory.exact, "basis": theory.basis}
    for name in _BESIDE_A_RUN:
        if name in theory.QUANTITIES:
            with suppress(NoTheoryError):
                value = getattr(theory, name)
                found[name] = _quantities(value) if isinstance(value, Theory) else value
    return found
