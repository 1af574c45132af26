"""Treating cases, their households or everyone: what each prevents, and how many courses."""

from pathlib import Path
from typing import Literal

import pandas as pd
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import figure_script, plot_means

SCENARIO = hh.read_scenario(Path(__file__).parent / "scenario.toml")
CLINIC, TREATMENT = SCENARIO.parameters["interventions"]
START, YEAR = TREATMENT["start"], 364
POLICIES = {
    "nothing": {"coverage": 0},
    "cases": {"reach": "case"},
    "households": {"reach": "household"},
    "everyone, yearly": {"reach": "everyone", "every": YEAR},
    "everyone, twice a year": {"reach": "everyone", "every": YEAR / 2},
}


def outcome(steps: pd.DataFrame) -> dict[str, float]:
    """Return a run's mean prevalence under the policy, and its courses for each person and year."""
    people = steps[["susceptible", "silent", "itching"]].iloc[0].sum()
    years = (SCENARIO.until - START) / YEAR
    return {
        "prevalence": steps.prevalence[steps.time.between(START, SCENARIO.until, "neither")].mean(),
        "courses": steps.courses.iloc[-1] / people / years,
    }


def treatment(size: Literal["tiny", "quick"]) -> Figure:
    households, runs = {"tiny": (30, 2), "quick": (500, 100)}[size]
    steps, outcomes = [], []
    for name, fields in POLICIES.items():
        policy = [CLINIC, TREATMENT | fields | {"stop": SCENARIO.until}]
        point = {"population.households": households, "interventions": policy}
        rows = hh.sweep(SCENARIO, [point], runs, paired=True, time_series=True)
        steps += [
            one.assign(policy=name, year=(one.time - START) / YEAR) for one in rows.time_series
        ]
        outcomes += [{"policy": name} | outcome(one) for one in rows.time_series]
    grouped = pd.DataFrame(outcomes).groupby("policy", sort=False)
    means = grouped.mean()
    means["courses_for_a_year_averted"] = means.courses / (
        means.prevalence.iloc[0] - means.prevalence
    )
    print(means.join(grouped.sem().add_suffix("_error")).round(4).to_string())

    figure = Figure((11, 4), layout="constrained")
    figure.suptitle(f"{runs} runs of each policy among {households:,} households")
    course, cost = figure.subplots(1, 2, width_ratios=(3, 2), sharey=True)
    shown = pd.concat(steps).query("year >= -0.5")
    plot_means(shown, "year", "prevalence", "policy", course, fmt="-", elinewidth=0)
    for line, (name, one) in zip(course.containers, means.iterrows(), strict=True):
        cost.plot(one.courses, one.prevalence, "o", color=line[0].get_color())
        cost.annotate(name, (one.courses, one.prevalence), (7, -3), textcoords="offset points")
    course.set(xlabel="years since the policy began", ylim=(0, None))
    course.get_legend().remove()
    cost.set(xlabel="courses for each person and year", xlim=(-0.1, 2.6))
    cost.set_title("Mean prevalence in the three years", fontsize="medium")
    return figure


if __name__ == "__main__":
    figure_script(treatment)
