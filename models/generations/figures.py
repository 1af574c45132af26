"""An infection that gives lifelong immunity, and that births keep going."""

from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import figure_script

HERE = Path(__file__).parent
SCENARIO = hh.read_scenario(HERE / "scenario.toml", code=HERE / "model.py")


def generations(size: Literal["tiny", "quick"]) -> Figure:
    households = {"tiny": 50, "quick": 1000}[size]
    model = SCENARIO.build(**{"population.households": households})
    table = model.run(until=SCENARIO.until)
    time, age = np.transpose(model.infections)
    settled, people = table[table.time > 50], len(model.agents)
    print(f"{people:,} people; after year 50, prevalence {settled.prevalence.mean():.4f}")
    print(f"susceptible {settled.susceptible.mean() / people:.3f}")
    print(f"mean age at infection {age[time > 50].mean():.1f}")
    at_home = np.diff(settled.infections_household).sum() / settled.new_infections[1:].sum()
    print(f"share at home {at_home:.2f}")

    figure = Figure((10, 4), layout="constrained")
    figure.suptitle(f"One run among {people:,} people")
    course, ages = figure.subplots(1, 2)
    course.plot(table.time, table.susceptible / people, label="susceptible")
    course.plot(table.time, table.prevalence, label="infected")
    course.set(xlabel="year", ylabel="share of the people alive", ylim=0)
    course.legend(frameon=False)
    ages.hist(age[time > 50], np.arange(0, 71, 2))
    ages.axvline(18, color="0.3", linestyle=":", label="leaving home")
    ages.set(xlabel="age at infection, after year 50", ylabel="cases")
    ages.legend(frameon=False)
    return figure


if __name__ == "__main__":
    figure_script(generations)
