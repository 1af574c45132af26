"""Seconds to fit the onsets of 1,000 households, and to calibrate the boarding school."""

import time
import warnings
from pathlib import Path
from runpy import run_path

import numpy as np
import pandas as pd

import household_abm as hh


def onsets(households: int) -> pd.DataFrame:
    """Return a household study with whole days of onset."""
    model = hh.HouseholdModel(
        hh.RandomHouseholds(households, "shares(0, 0.35, 0.25, 0.25, 0.15)"),
        hh.Disease.sir(30, profile="gamma(shape=4, mean=4)"),
        [hh.HouseholdLayer(0.4)],
        initial_infected="one_per_household",
        rng=1,
    )
    model.run()
    people = pd.DataFrame({"household": model.population.household_of})
    people.index += 1
    onset = model.line_list.set_index("person")["infected"]
    return people.assign(onset=np.round(onset), index=people.index.isin(onset.index[onset == 0]))


def main() -> None:
    """Print both times."""
    people, began = onsets(1000), time.perf_counter()
    hh.fit_onsets(people, size_dependent=True)
    print(f"1,000 households, four parameters: {time.perf_counter() - began:.1f} s")

    school = run_path(str(Path(__file__).parents[1] / "models" / "boarding_school" / "figures.py"))
    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        found = hh.calibrate(school["SCENARIO"], school["PRIORS"], school["DATA"])
    print(f"The boarding school, {found.runs:,} runs: {time.perf_counter() - began:.0f} s\n{found}")


if __name__ == "__main__":
    main()
