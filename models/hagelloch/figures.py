"""Fit each layer's rate to the onsets of many simulated villages."""

from pathlib import Path
from typing import Literal

import pandas as pd
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import figure_script

SCENARIO = hh.read_scenario(Path(__file__).with_name("scenario.toml"))


def line_list(model: hh.HouseholdModel) -> pd.DataFrame:
    """Return a row for each child, as a doctor would have recorded them."""
    model.run()
    village = model.population
    people = pd.DataFrame(
        {"household": village.household_of, "class": village.groups["class"]},
        range(1, village.people + 1),
    )
    cases = model.line_list.set_index("person")
    return people.assign(onset=cases["infected"], end=cases["recovered"])


def hagelloch(size: Literal["tiny", "quick"]) -> Figure:
    truth = dict(SCENARIO.build().rates)
    fits = [
        hh.fit_onsets(
            line_list(SCENARIO.build(rng=seed)), layers=list(truth), outside=False, all_listed=True
        )
        for seed in range({"tiny": 2, "quick": 60}[size])
    ]
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for ax, (layer, rate) in zip(figure.subplots(1, 3), truth.items(), strict=True):
        found = pd.DataFrame(fit.estimates.loc[f"rates[{layer}]"] for fit in fits)
        found = found.sort_values("estimate").reset_index(drop=True)
        covered = ((found.low < rate) & (rate < found.high)).sum()
        print(f"{layer}: mean {found.estimate.mean():.4f} for {rate}; {covered} intervals hold it")
        ax.vlines(found.index + 1, found.low, found.high, color="0.7")
        ax.plot(found.index + 1, found.estimate, "k.")
        ax.axhline(rate, color="C1")
        ax.set(title=f"{layer.capitalize()}: {covered} of {len(fits)} cover", ylim=(0, None))
    figure.supxlabel("Villages, in order of their estimate", fontsize="medium")
    figure.supylabel("Rate a day, with 95% interval", fontsize="medium")
    return figure


if __name__ == "__main__":
    figure_script(hagelloch)
