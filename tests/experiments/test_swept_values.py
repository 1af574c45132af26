"""Any swept value gives a column to group and plot by, whose cells are still the values."""

import copy
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import household_abm as hh
from household_abm import viz

ISOLATION = hh.CaseIsolation(duration=3, detection=0.5)
CLOSURE = hh.ScaleLayer("network", 0.5)
KINDS = ["child", "adult"]


def small(rng):
    return hh.RandomHouseholds(20, 2)(rng)


def large(rng):
    return hh.RandomHouseholds(20, 4)(rng)


GENERAL = {"disease": hh.Disease.sir(1), "layers": [[hh.CommunityLayer(2)]]}
SWEPT = {
    "lists": (hh.BallSIR, "interventions", [[], [ISOLATION], [ISOLATION, CLOSURE]]),
    "tables": (hh.BallSIR, "composition", [{1: 0.5, 2: 0.5}, {3: 1.0}]),
    "objects": (hh.BallSIR, "vaccination", [hh.Vaccination("random", c) for c in (0.6, 0.2)]),
    "mixed": (hh.BallSIR, "composition", [3, "poisson(2)", [0.5, 0.5]]),
    "graphs": (hh.BallSIR, "degree", [nx.cycle_graph(60), nx.path_graph(60)]),
    "arrays": (hh.MultitypeBallSIR, "network_rate", [np.eye(2) / 5, np.ones((2, 2)) / 5]),
    "frames": (
        hh.MultitypeBallSIR,
        "network_rate",
        [pd.DataFrame(rate, KINDS, KINDS) for rate in (0.1, 0.2)],
    ),
    "functions": (hh.HouseholdModel, "population", [small, large]),
}


def swept(model, name, values):
    fixed = (
        GENERAL if model is hh.HouseholdModel else {} if name == "degree" else {"households": 30}
    )
    grid = fixed | {name: values, "initial_infected": 3}
    return hh.sweep(model, grid, 3, rng=1, workers=1), list(grid)


@pytest.mark.parametrize(("model", "name", "values"), SWEPT.values(), ids=SWEPT)
def test_rows_are_grouped_plotted_and_replayed(model, name, values):
    rows, keys = swept(model, name, values)
    means = rows["peak"].to_numpy().reshape(-1, 3).mean(axis=1)
    assert sorted(rows.groupby(name)["peak"].mean()) == sorted(means)
    assert len(rows.groupby([name, "replicate"]).size()) == len(rows)
    axes = viz.plot_means(rows, name, "peak")
    assert axes.containers[0][0].get_ydata().tolist() == means.tolist()
    assert len({label.get_text() for label in axes.get_xticklabels()}) == len(values)
    assert len(viz.plot_means(rows, "initial_infected", "peak", by=name).containers) == len(values)
    for at in range(0, len(rows), 3):
        again = model(**{key: rows[key][at] for key in keys}, rng=rows["seed"][at])
        again.run()
        assert again.peak[1] == rows["peak"][at]


def test_a_cell_is_still_the_value_that_was_given():
    rows, _ = swept(*SWEPT["lists"])
    cell = rows["interventions"][3]
    assert isinstance(cell, list)
    assert cell == [ISOLATION]
    assert cell[0] is ISOLATION
    assert rows["interventions"].map(len).unique().tolist() == [0, 1, 2]
    assert str(cell) == str([ISOLATION])
    assert type(copy.deepcopy(cell)) is type(pickle.loads(pickle.dumps(rows)).iloc[3, 1]) is list
    plans = swept(*SWEPT["objects"])[0]["vaccination"]
    assert [plan.coverage for plan in plans[::3]] == [0.6, 0.2]
    assert (plans == hh.Vaccination("random", 0.2)).sum() == 3
    matrix = swept(*SWEPT["arrays"])[0]["network_rate"][0]
    assert ((5 * matrix == np.eye(2)) & (matrix < 1)).all()


def test_figures_name_each_value_briefly_in_its_order():
    rows, _ = swept(*SWEPT["lists"])
    isolation = "CaseIsolation(duration=3, detection=0.5)"
    names = ["none", isolation, f"{isolation} + ScaleLayer(layer=network, factor=0.5)"]
    plain = Figure().add_subplot()
    plain.scatter(rows["interventions"], rows["peak"])
    for axes in plain, viz.plot_means(rows, "interventions", "peak"):
        shown = [label.get_text() for label in axes.get_xticklabels()]
        assert ["".join(one.split()) for one in shown] == ["".join(one.split()) for one in names]
    assert max(len(line) for one in shown for line in one.splitlines()) <= 20


def test_a_plot_keeps_the_point_that_is_none(tmp_path):
    grid = {"households": 30, "vaccination": [None, hh.Vaccination("random", 0.5)]}
    rows = hh.sweep(hh.BallSIR, grid, 3, rng=1, out=tmp_path)
    assert rows["vaccination"][0] is None
    for table in rows, hh.load_sweep(tmp_path):
        labels = viz.plot_means(table, "vaccination", "peak").get_xticklabels()
        assert len(labels) == 2
        assert labels[0].get_text() == "none"
