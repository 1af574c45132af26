from collections import Counter
from itertools import compress, product

import networkx as nx
import numpy as np
import pytest

import household_abm as hh
from household_abm.experiments.major_outbreaks import summarise_outbreaks
from tests import stats

# So few people that self-loops, parallel edges and unpaired half-edges all matter.
TINY = {
    "households": 3,
    "composition": "uniform(1, 3)",
    "degree": "poisson(4)",
    "network_rate": 0.3,
}
TYPED = {"households": 3, "degree": [[2, "poisson(2)"], ["poisson(3)", 1]]}
TYPED |= {"network_rate": [[0.3, 1.2], [0.2, 0.6]], "infectious_period": [0.4, "gamma(2, mean=1)"]}
LEAKY = {"coverage": 0.5, "susceptibility": 0.3, "infectivity": 0.4, "efficacy": 0.8}


def vaccinated(strategy, **changes):
    return {"vaccination": {"strategy": strategy, **LEAKY, **changes}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cls", "parameters", "wrong"),
    [
        (hh.BallSIR, TINY, {"network_rate": 0.6}),
        (
            hh.BallSIR,
            TINY
            | {"community_rate": 1.5, "network_rate": 0}
            | vaccinated("equalizing", susceptibility=3),
            {"community_rate": 0.7},
        ),
        (hh.MultitypeBallSIR, TYPED | {"initial_type": "adult"}, {"initial_type": "child"}),
        (
            hh.MultitypeBallSIR,
            TYPED | vaccinated("households", among="child"),
            {"vaccination": None},
        ),
    ],
)
def test_percolation_agrees_with_the_full_engine(cls, parameters, wrong):
    def by_engine(seed):
        model = cls(**parameters, step_size=100, rng=seed)
        model.step()
        last = {name: values[-1] for name, values in model.datacollector.model_vars.items()}
        return last["recovered"], last.get("attack_rate_adult", 0) > 0.5

    def by_percolation(**changes):
        table = hh.final_sizes(cls, 6000, rng=1, **parameters | changes)
        assert table.attrs == {"seed": 1, "method": "percolation"}
        adults = table.get("attack_rate_adult", table.cases * 0) > 0.5
        return list(zip(table.cases, adults, strict=True))

    engine = [by_engine(seed) for seed in range(1200)]
    stats.assert_same_distribution(by_percolation(), engine)
    stats.assert_different_distributions(by_percolation(**wrong), engine)


def test_two_people_with_repeated_edges_have_one_chance():
    """With three half-edges each, the two are joined by one edge or three, which count as one."""
    pair = {"households": 2, "composition": 1, "degree": 3, "infectious_period": 1}
    table = hh.final_sizes(hh.BallSIR, 20_000, rng=1, network_rate=0.5, **pair)
    stats.assert_fits(table.cases.tolist(), {1: np.exp(-0.5), 2: 1 - np.exp(-0.5)})


def exact_final_sizes(people, degree, chance, merged=True):
    """Enumerate every pairing of a regular configuration, and every set of open edges."""

    def pairings(ends):
        if len(ends) < 2:
            yield ()
        for other in range(1, len(ends)):
            for rest in pairings(ends[1:other] + ends[other + 1 :]):
                yield (ends[0], ends[other]), *rest

    graphs = Counter(tuple(sorted(p)) for p in pairings(sorted([*range(people)] * degree)))
    sizes = Counter()
    for pairs, ways in graphs.items():
        edges = list(set(pairs) if merged else pairs)
        for kept in product([False, True], repeat=len(edges)):
            graph = nx.empty_graph(people)
            graph.add_edges_from(compress(edges, kept))
            weight = ways * chance ** sum(kept) * (1 - chance) ** (len(kept) - sum(kept))
            sizes[len(nx.node_connected_component(graph, 0))] += weight / graphs.total()
    return sizes


@pytest.mark.parametrize(("people", "degree"), [(3, 4), (4, 3), (6, 2)])
def test_pairing_only_what_matters_gives_the_distribution_of_the_whole_network(people, degree):
    given = {"households": people, "composition": 1, "degree": degree, "infectious_period": 1}
    cases = hh.final_sizes(hh.BallSIR, 300_000, rng=1, network_rate=0.5, **given).cases.tolist()
    stats.assert_fits(cases, exact_final_sizes(people, degree, 1 - np.exp(-0.5)))
    stats.assert_rejects(cases, exact_final_sizes(people, degree, 1 - np.exp(-0.5), merged=False))


def test_one_period_governs_home_and_network():
    """Independent edges would make 0.82 of these outbreaks major."""
    parameters = {"composition": 4, "infectious_period": "exponential(mean=1)"}
    table = hh.final_sizes(hh.BallSIR, 3000, rng=1, households=1000, **parameters)
    summary = summarise_outbreaks(table, hh.BallSIR.theory_for(**parameters), None)
    major = table.attack_rate > summary["cutoff"]
    stats.assert_mean(major, 0.56602)
    stats.assert_mean_is_not(major, 0.82)
    assert summary["p_major"]["estimate"] == major.mean()
    assert summary["p_major"]["high"] - summary["p_major"]["low"] == pytest.approx(
        2 * 1.96 * major.sem(), rel=0.01
    )
    assert summary["theory"]["final_size"] == pytest.approx(0.77617, abs=1e-4)


def test_workers_and_more_replicates_change_no_row():
    plan = hh.Vaccination("optimal", 0.2)
    few, many = (
        hh.final_sizes(hh.BallSIR, n, rng=5, workers=w, households=500, vaccination=plan)
        for n, w in ((50, 1), (120, 2))
    )
    assert few.equals(many[:50])
    assert many.cases.nunique() > 40


class Immune(hh.Person):
    def transmission_chance(self, source, layer):
        return 0


class Broken(hh.Person):
    def on_state_change(self, old, new):
        if new == "recovered":
            raise KeyError("mine")


def test_hooks_fall_back_to_the_engine_and_say_so():
    parameters = {"households": 20, "initial_infected": 3, "rng": 1, "workers": 1}
    with pytest.warns(UserWarning, match="does not cover an agent_class"):
        table = hh.final_sizes(hh.MultitypeBallSIR, 5, agent_class=Immune, **parameters)
    assert table.attrs["method"] == "full engine"
    assert table.cases.tolist() == table.first_cases.tolist() == [3] * 5
    assert table.dtypes.equals(hh.final_sizes(hh.MultitypeBallSIR, 5, **parameters).dtypes)
    with pytest.warns(UserWarning, match="full engine"), pytest.raises(KeyError, match="mine"):
        hh.final_sizes(hh.BallSIR, 2, agent_class=Broken, **parameters)


@pytest.mark.parametrize(
    ("cls", "keywords", "message"),
    [
        (hh.LiuSIS, {"households": 10}, "endemic"),
        (hh.BallSIR, {"replicates": 0}, "replicates must be"),
        (hh.BallSIR, {"replicates": 10**12}, "limit"),
        (hh.BallSIR, {"households": 10**10}, "limit"),
        (hh.BallSIR, {"degree": "power_law(1.5)"}, "limit"),
        (hh.BallSIR, {"netwrk_rate": 1}, "did you mean"),
        (hh.BallSIR, {"households": 2, "initial_infected": 50}, "first cases"),
        (hh.MultitypeBallSIR, {"degree": [[1, 1], [9, 1]]}, "do not balance"),
    ],
)
def test_clear_errors(cls, keywords, message):
    with pytest.raises(hh.InputError, match=message):
        hh.final_sizes(cls, **keywords)
