"""What users keep on disk. A sweep finds its runs by digests of its values, so use every kind."""

import networkx as nx
import numpy as np
import pandas as pd

import household_abm as hh


class Careful(hh.Person):
    share = 0.5

    def on_infected(self, source, layer):
        self.infectivity = self.share


class Masks(hh.Intervention):
    def __init__(self, factor, **keywords):
        super().__init__(**keywords)
        self.factor = factor

    def on_start(self):
        self.scale_layer("community", self.factor)


class Town(hh.HouseholdModel):
    def __init__(self, **keywords):
        super().__init__(agent_class=Careful, **keywords)


def town():
    plan = hh.Vaccination("random", 0.2, 0.5, among="child")
    return {
        "population": hh.RandomHouseholds(10, [{"child": 2, "adult": 2, "share": 1}]),
        "disease": hh.Disease.seir(1, "gamma(shape=3, mean=2)"),
        "layers": [
            hh.HouseholdLayer(0.5),
            hh.GroupLayer(0.1, "school", size=10, among="child"),
            hh.NetworkLayer(0.1, network=nx.cycle_graph(40)),
            hh.NetworkLayer(0.1, "work", network="regular(2)"),
            hh.CommunityLayer(0.2),
        ],
        "schedule": hh.Schedule(7, {"school": (0, 5)}),
        "vaccination": plan,
        "interventions": [
            hh.CaseIsolation(2, 0.5, 1, "infected"),
            hh.HouseholdQuarantine(2, start="prevalence(above=0.2)"),
            hh.ScaleLayer("school", 0.5, start=2, stop="after(2)"),
            hh.VaccinationCampaign(plan, 1),
            hh.ImportedCases(0.1, stop=5),
            Masks(0.5, start=1),
        ],
        "initial_infected": 3,
    }


def sweep(out, replicates=2, **options):
    points = [town() | {"layers.0.rate": rate} for rate in (0.2, 0.8)]
    return hh.sweep(Town, points, replicates, workers=1, out=out, **options)


def calibration(out, budget=400):
    counts = pd.DataFrame({"time": [1, 2, 3, 4], "new_infections": [2, 5, 6, 4]})
    priors = {"layers.0.rate": (0.1, 1), "reporting": (0.5, 1)}
    options = {"draws": 50, "budget": budget, "rng": 1, "workers": 1, "out": out}
    return hh.calibrate(Town, priors, counts, parameters=town(), **options)


def values():
    """Return what can be pickled and opened in a later release."""
    keywords = town()
    keywords["population"] = keywords["population"](np.random.default_rng(1))
    return {
        "scenario": hh.Scenario(hh.HouseholdModel, keywords, seed=1),
        "population": hh.BallSIR(households=5, rng=1).population,
        "parameters": hh.BallSIR(households=5, rng=1).parameters,
    }
