"""Calibrate SIR to influenza in a boarding school, and forecast from its first five days."""

from pathlib import Path
from typing import Literal

import pandas as pd
from matplotlib.figure import Figure

import household_abm as hh
from household_abm.viz import figure_script

Size = Literal["tiny", "quick"]
SCENARIO = hh.read_scenario(Path(__file__).with_name("scenario.toml"))
# Boys in bed: British Medical Journal, 4 March 1978, as tabulated in R's outbreaks package.
IN_BED = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]
DATA = pd.DataFrame({"date": pd.date_range("1978-01-22", periods=14), "infected": IN_BED})
PRIORS = {"layers.community.rate": (0.5, 5), "disease.infectious_period.mean": (0.5, 6)}
EFFORT = {"tiny": {"draws": 50, "budget": 200}, "quick": {}}


def fit(size: Size) -> Figure:
    whole = hh.calibrate(SCENARIO, PRIORS, DATA, dispersion=10, **EFFORT[size])
    print(whole)
    return whole.plot()


def forecast(size: Size) -> Figure:
    early = hh.calibrate(SCENARIO, PRIORS, DATA[:5], dispersion=10, **EFFORT[size])
    policies = {"nothing": [], "halve contacts": hh.ScaleLayer("community", 0.5)}
    future = early.forecast("1978-02-04", policies)
    print(early, future, sep="\n")
    figure = future.plot()
    figure.axes[0].plot(DATA["date"][5:], IN_BED[5:], "ko", markersize=3.5, mfc="white")
    return figure


if __name__ == "__main__":
    figure_script(fit, forecast)
