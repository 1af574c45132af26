"""The statistics of transmissions, against scripted chains, hooks and exact values."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy import integrate

import household_abm as hh
from household_abm import analysis
from household_abm.errors import InputError
from tests import stats

FUNCTIONS = [getattr(analysis, name) for name in analysis.__all__]


def population(sizes):
    return hh.Population(np.cumsum([0, *sizes]), np.zeros(sum(sizes), int), ["person"])


def scripted(sizes, chain, until):
    """SIS with illnesses of length 3, and only the (time, source, target) infections given."""
    layers = [hh.HouseholdLayer(0), hh.CommunityLayer(0)]
    disease = hh.Disease.sis("constant(3)")
    model = hh.HouseholdModel(
        population(sizes), disease, layers, initial_infected=0, record_transmissions=True
    )
    home = model.population.household_of
    for time, source, target in chain:
        model.run(until=time)
        layer = -1 if source < 0 else int(home[source] != home[target])
        model._engine._set_pending([(source, target, layer)])
        model._engine._infect_pending()
    model.run(until=until)
    assert len(model.transmissions) == len(chain)
    return model


# Person 0 is cases 0 and 4. Case 3 comes home from outside; case 5 is imported.
SIZES = (5, 2, 1)
CHAIN = [(0, -1, 0), (1, 0, 1), (2, 0, 5), (3.5, 5, 2), (3.75, 1, 0), (5, -1, 7), (6, 0, 3)]


def test_a_reinfected_person_is_two_cases():
    model = scripted(SIZES, CHAIN, 10)
    tree = analysis.transmission_tree(model)
    assert sorted(tree.edges) == [(0, 1), (0, 2), (1, 4), (2, 3), (4, 6)]
    assert [tree.nodes[case]["generation"] for case in range(7)] == [0, 1, 1, 2, 2, 0, 3]
    assert tree.nodes[4] == {"person": 1, "time": 3.75, "generation": 2, "unfinished": False}
    assert tree.edges[2, 3] == {"layer": "community", "generation_time": 1.5}
    times = analysis.generation_times(model).generation_time
    assert times.to_dict() == {1: 1, 2: 2, 3: 1.5, 4: 2.75, 6: 2.25}
    assert analysis.offspring_distribution(model).cases.tolist() == [3, 3, 1]
    assert analysis.offspring_distribution(model, start=1, stop=3.75).cases.tolist() == [1, 2]
    cohorts = analysis.reproduction_number(model, width=2)
    assert cohorts.cases.tolist() == [2, 3, 1, 1, 0, 0]
    assert cohorts.introduced.tolist() == [1, 0, 1, 0, 0, 0]
    np.testing.assert_array_equal(cohorts.reproduction_number, [1.5, 2 / 3, 0, 0, np.nan, np.nan])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 2 / 5),
        ({"count": "direct"}, 1 / 5),
        ({"count": "any"}, 3 / 5),
        ({"count": "any", "within": 3.5}, 2 / 5),
        ({"within": 5}, 1 / 5),
        ({"size": 5}, 2 / 4),
        ({"size": 2}, 0),
    ],
)
def test_what_the_attack_rate_counts(options, expected):
    assert analysis.secondary_attack_rate(scripted(SIZES, CHAIN, 10), **options) == expected


def test_households_with_tied_first_cases_are_left_out():
    chain = [(0, -1, 0), (0, -1, 1), (0, -1, 3), (1, 0, 2), (1, 3, 4)]
    assert analysis.secondary_attack_rate(scripted((3, 3), chain, 9)) == 1 / 2


def test_unfinished_cases_are_not_taken_for_finished():
    model = scripted(SIZES, CHAIN, 6.6)  # cases 4, 5 and 6 are still infected
    assert analysis.offspring_distribution(model).cases.tolist() == [1, 2, 1]
    assert analysis.generation_times(model).index.tolist() == [1, 2, 3, 4]
    cohorts = analysis.reproduction_number(model, width=2)
    assert cohorts.unfinished.tolist() == [0, 1, 1, 1]
    np.testing.assert_array_equal(cohorts.reproduction_number, [1.5, np.nan, np.nan, np.nan])
    assert analysis.offspring_distribution(model, within=1.5).cases.tolist() == [4, 2]
    # The second household's outbreak is over only because it was short.
    assert math.isnan(analysis.secondary_attack_rate(model))
    assert analysis.secondary_attack_rate(model, within=5) == 1 / 5
    with pytest.raises(InputError, match=r"infected at time 3\.75 may still"):
        analysis.generation_times(model, stop=4)
    with pytest.raises(InputError, match="within=14"):
        analysis.secondary_attack_rate(model, count="any")


def test_cohorts_begin_at_round_times():
    cohorts = analysis.reproduction_number(scripted((2,), [(0.3, -1, 0)], 4), width=0.1)
    assert cohorts.time[cohorts.cases > 0].tolist() == [0.3]


def test_no_cases():
    model = scripted((2,), [], 1)
    assert math.isnan(analysis.secondary_attack_rate(model))
    assert analysis.generation_times(model).empty
    assert analysis.offspring_distribution(model).empty
    assert analysis.reproduction_number(model).reproduction_number.isna().all()
    assert not analysis.transmission_tree(model)


class Traced(hh.Person):
    def on_infected(self, source, layer):
        links = vars(self.model).setdefault("links", [])
        self.case = len(links)
        links.append(source and source.case)


@pytest.mark.parametrize(
    ("cls", "options"),
    [
        (hh.VitalSIS, {"sites": 100, "network_rate": 0.5}),
        (hh.AlternatingSIS, {"infection_probability": 0.6, "population": None}),
    ],
)
def test_births_and_tied_times_agree_with_tracing_by_hooks(cls, options):
    if "population" in options:
        public = hh.population.parse_network("regular(4)").build(90, np.random.default_rng(1))
        people = population([3] * 30)
        people = hh.Population(people.household_start, people.kind, ["person"], {"public": public})
        options = options | {"population": people}
    model = cls(
        **options, initial_infected=20, agent_class=Traced, record_transmissions=True, rng=1
    )
    model.run(until=20)
    tree = analysis.transmission_tree(model)
    assert len(tree) > 200
    assert nx.is_branching(tree)
    assert [next(tree.predecessors(case), None) for case in tree] == model.links
    ill = {person.case for person in model.agents if person.state == "infected"}
    assert ill == {case for case, unfinished in tree.nodes(data="unfinished") if unfinished}
    assert analysis.generation_times(model).generation_time.min() > 0


def test_exact_values_in_households_of_three():
    """Reed and Frost's chain binomial, with one first case in each of many households."""
    seen = []
    for seed in range(12):
        disease, layers = hh.Disease.sir("constant(1)"), [hh.HouseholdLayer(math.log(2))]
        model = hh.HouseholdModel(
            population([3] * 6000), disease, layers, initial_infected=0.2, rng=seed
        )
        model.run()
        seen.append([analysis.secondary_attack_rate(model, count=c) for c in ("chain", "direct")])
    chain, direct = np.transpose(seen)
    stats.assert_mean(chain, 1 / 2 + 1 / 8)
    # A contact escapes the other housemate up to t with chance (1 + rt) exp(-rt).
    rate = math.log(2)
    first = integrate.quad(lambda t: rate * (1 + rate * t) * math.exp(-2 * rate * t), 0, 1)[0]
    stats.assert_mean(direct, first)
    stats.assert_mean_is_not(direct, 1 / 2)


def test_a_run_cut_short_gives_the_branching_process():
    """Without depletion, offspring are geometric and generation times exponential."""
    disease, layers = hh.Disease.sir("exponential(mean=1)"), [hh.CommunityLayer(1)]
    people = hh.Population(np.arange(800_001), np.zeros(800_000, int), ["person"])
    model = hh.HouseholdModel(people, disease, layers, initial_infected=900, rng=1)
    model.run(until=11)
    counts = analysis.offspring_distribution(model).cases
    sample = np.repeat(counts.index, counts).tolist()
    stats.assert_fits(sample, {k: 0.5 ** (k + 1) for k in range(40)})
    tree = analysis.transmission_tree(model)
    finished = [tree.out_degree(case) for case, more in tree.nodes(data="unfinished") if not more]
    stats.assert_mean_is_not(finished, 1)
    times = analysis.generation_times(model)
    by_infector = times.groupby("infector_time").generation_time.sum().drop(0)
    later = len(sample) - 900
    stats.assert_mean(np.pad(by_infector, (0, later - len(by_infector))), 1)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (analysis.secondary_attack_rate, {"count": "chian"}, "did you mean 'chain'"),
        (analysis.secondary_attack_rate, {"size": 1}, "size must"),
        (analysis.generation_times, {"within": -1}, "within must"),
        (analysis.offspring_distribution, {"start": 2, "stop": 1}, "stop must be later"),
        (analysis.reproduction_number, {"width": 0}, "width must"),
        (analysis.reproduction_number, {"width": 1e-12}, "larger width"),
    ],
)
def test_bad_options(function, options, message):
    with pytest.raises(InputError, match=message):
        function(scripted(SIZES, CHAIN, 10), **options)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_models_without_a_full_record_are_refused(function):
    with pytest.raises(InputError, match="record_transmissions=True"):
        function(hh.VitalSIS(sites=20))
    with pytest.raises(InputError, match="must be a HouseholdModel"):
        function(scripted(SIZES, CHAIN, 10).transmissions)
