"""Bad parameters are refused clearly, and edge cases just work."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.stats

import household_abm as hh
from household_abm.values.parameters import describe
from tests.small_models import SMALL, every_model, small

RATES = [(cls, name) for cls in SMALL for name in describe(cls) if name.endswith("_rate")]


@pytest.mark.parametrize(("cls", "name"), RATES)
def test_bad_rates(cls, name):
    for bad in (-0.1, math.nan, math.inf, "fast", None, True, 1e300):
        with pytest.raises(hh.InputError, match=f"^{name}"):
            small(cls, **{name: bad})


@pytest.mark.parametrize(
    ("cls", "keywords", "message"),
    [
        (hh.BallSIR, {"netwrk_rate": 1}, "did you mean 'network_rate'"),
        (hh.BallSIR, {"seed": 1}, "give the seed as rng"),
        (hh.BallSIR, {"rng": -1}, "rng must be a whole number"),
        (hh.BallSIR, {"households": 2.5}, "households must be a whole number"),
        (hh.BallSIR, {"composition": "shares(0.5, 0.2)"}, "composition.*sum to 0.7"),
        (hh.BallSIR, {"degree": "poisson(8"}, "degree: cannot read"),
        (hh.BallSIR, {"infectious_period": "exponential(2)"}, "mean must be given by name"),
        (hh.BallSIR, {"initial_infected": 10_000}, "10,000 first cases"),
        (hh.BallSIR, {"initial_infected": 1.5}, "initial_infected must be a share"),
        (hh.BallSIR, {"step_size": 0}, "step_size must be"),
        (hh.BallSIR, {"agent_class": dict}, "subclass of Person"),
        (hh.BallSIR, {"vaccination": {"strategy": "random"}}, "needs coverage"),
        (hh.BallSIR, {"vaccination": {"strategy": "rand", "coverage": 1}}, "mean 'random'"),
        (hh.BallSIR, {"vaccination": {"strategy": "random", "coverage": 50}}, "from 0 to 1"),
        (hh.BallSIR, {"vaccination": hh.Vaccination("random", 1, among="child")}, "type 'child'"),
        (hh.BallSIR, {"degree": nx.path_graph(5), "composition": 2}, "has 5 nodes"),
        (hh.LiuSIS, {"households": 5, "network": "regular(3)"}, "odd degree sum"),
        (hh.AlternatingSIS, {"infection_probability": 1.2}, "from 0 to 1"),
        (hh.AlternatingSIS, {"public_steps": 0, "family_steps": 0}, "both 0"),
        (hh.MultitypeBallSIR, {"degree": [[15, 4], [2, 10]]}, "do not balance"),
        (hh.MultitypeBallSIR, {"network_rate": [[1, 1, 1]] * 3}, "network_rate must have an entry"),
        (hh.MultitypeBallSIR, {"network_rate": [[1, -1], [1, 1]]}, r"network_rate.*\[1\] must"),
        (hh.MultitypeBallSIR, {"composition": 3}, "one type of person"),
        (hh.MultitypeBallSIR, {"infectious_period": {"chld": 1, "adult": 1}}, "mean 'child'"),
        (hh.MultitypeBallSIR, {"initial_type": "adults"}, "did you mean 'adult'"),
        (hh.MultitypeBallSIR, {"agent_class": {"kid": hh.Person}}, "unknown type 'kid'"),
    ],
)
def test_clear_errors(cls, keywords, message):
    with pytest.raises(hh.InputError, match=message) as caught:
        small(cls, **keywords)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: hh.BallSIR(households=10**10),
        lambda: hh.BallSIR(households=10**7, degree="poisson(1000)"),
        lambda: hh.LiuSIS(households=10**9),
        lambda: hh.LiuSIS(households=1000, household_size=10**6),
        lambda: hh.AlternatingSIS(people=10**12),
        lambda: small(hh.LiuSIS).run(until=1e9),
        lambda: small(hh.BallSIR, step_size=1e-9).run(),
        lambda: small(hh.BallSIR, infectious_period=1e12).run(),
        lambda: small(hh.LiuSIS, agent_reporters={"state": "state"}).run(until=10**6),
    ],
)
def test_too_large_is_refused(attempt):
    with pytest.raises(hh.LimitError, match=r"limit of [0-9,]+"):
        attempt()


@every_model
def test_zero_rates(cls):
    zero = {name: 0 for name in describe(cls) if name.endswith(("_rate", "_probability"))}
    table = small(cls, **zero).run(until=5)
    assert table.cumulative_infections.nunique() == 1
    if "recovery_rate" in zero:
        assert table.infected.nunique() == 1


@pytest.mark.parametrize(
    ("keywords", "cases"),
    [
        ({"households": 1, "composition": 1}, 1),
        ({"households": 1, "composition": 6, "household_rate": 1e9}, 6),
        ({"composition": 1, "degree": 0, "network_rate": 1e9}, 1),
        ({"households": 50, "composition": 1, "degree": "ring(1)", "network_rate": 1e9}, 50),
        ({"infectious_period": 0}, 1),
    ],
)
def test_edge_cases(keywords, cases):
    assert hh.BallSIR(rng=1, **keywords).run().recovered.iloc[-1] == cases


def test_one_household_and_households_of_one():
    lone = hh.LiuSIS(households=1, network="regular(0)", rng=1).run(until=500)
    assert lone.infected.tolist()[::500] == [1, 0]
    singles = small(hh.AlternatingSIS, family_size=1).run(until=2)
    assert singles.infected.iloc[-1] == 0 < singles.infected.iloc[1]


def test_first_cases_as_share_count_and_type():
    def first(**keywords):
        return (
            small(
                hh.MultitypeBallSIR,
                composition=[{"child": 1, "adult": 1, "share": 1}],
                degree=2,
                **keywords,
            )
            .run(until=0)
            .iloc[0]
        )

    assert [first(initial_infected=n).infected for n in (0, 1e-9, 0.25, 1, 80)] == [0, 1, 20, 1, 80]
    assert first(initial_infected=40, initial_type="adult").infected_adult == 40


def test_equal_forms_give_equal_runs():
    table = pd.DataFrame([[2, 1], [0.5, 0.2]], ["child", "adult"], ["child", "adult"])
    forms = [table, table.iloc[::-1, ::-1], table.to_numpy(), [["2", 1], [0.5, np.float64(0.2)]]]
    default = small(hh.MultitypeBallSIR).run()
    assert all(small(hh.MultitypeBallSIR, household_rate=f).run().equals(default) for f in forms)


def test_scipy_distributions_and_graphs():
    laws = {"degree": scipy.stats.poisson(8), "infectious_period": scipy.stats.gamma(3, scale=0.4)}
    assert small(hh.BallSIR, **laws).run().attack_rate.iloc[-1] > 0.5
    graph = nx.cycle_graph(60)
    assert hh.LiuSIS(network=graph, rng=1).population.households == 60
    assert hh.BallSIR(degree=graph, rng=1).population.people == 60
    assert hh.AlternatingSIS(public_network=graph, rng=1).population.people == 60
