"""Tracing among many contacts, a distribution for each person, and long tables of steps."""

import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import stats as laws

import household_abm as hh
from household_abm import limits
from household_abm.analysis.timeline import timeline
from household_abm.engine import allocation
from household_abm.engine.progression import variates
from household_abm.viz.app import launch
from tests import stats

PEOPLE = 1200
RANDOM = "exponential(mean=2)"
CROWDS = {
    "group": lambda: (1, hh.GroupLayer(0, "campus", size=PEOPLE)),
    "household": lambda: (PEOPLE, hh.HouseholdLayer(0)),
    "hubs": lambda: (1, hh.NetworkLayer(0, network=nx.complete_bipartite_graph(20, PEOPLE - 20))),
}


def town(size=1, layer=None, people=PEOPLE, **keywords):
    population = hh.RandomHouseholds(people // size, size)
    keywords = {"initial_infected": 0, "rng": 1} | keywords
    layers = [layer or hh.HouseholdLayer(0)]
    return hh.HouseholdModel(population, hh.Disease.sir(3), layers, **keywords)


def traced(crowd="group", cases=PEOPLE, **fields):
    measures = [hh.CaseIsolation(0, delay=0.5), hh.ContactTracing(1, **{"delay": 2} | fields)]
    return town(*CROWDS[crowd](), interventions=measures, initial_infected=cases)


@pytest.mark.parametrize("crowd", CROWDS)
@pytest.mark.parametrize(
    "fields", [{}, {"delay": 0}, {"delay": RANDOM}, {"vaccine": {"delay": RANDOM}}], ids=str
)
def test_too_many_waiting_contacts_are_refused_before_the_pool_outgrows_the_limit(crowd, fields):
    model = traced(crowd, **fields)
    with limits.lowered(EVENTS=20_000):
        for _ in range(10):  # Trying again must not overrun the pool.
            with pytest.raises(hh.LimitError, match=r"limit of 20,000; .* a lower chance"):
                model.run()
    m = model._engine.memory
    assert m.pool_in_use < len(m.event_pool) <= 20_000 + 6 * PEOPLE


def test_doses_that_wait_count_although_their_contacts_are_reached_at_once():
    measures = [
        hh.CaseIsolation(0, delay="exponential(mean=0.3)"),
        hh.ContactTracing(vaccine={"dose": "next", "duration": 50}),
    ]
    model = town(PEOPLE, interventions=measures, initial_infected=50)
    with limits.lowered(EVENTS=20_000), pytest.raises(hh.LimitError, match="interval between"):
        model.run()


def test_a_run_within_the_limit_is_unchanged_and_one_resumed_after_it_loses_no_contact():
    free, within, resumed = (traced(cases=20, delay=RANDOM) for _ in range(3))
    with limits.lowered(EVENTS=20 * (PEOPLE - 1) - 4 * PEOPLE):
        within.run(until=5)
    with limits.lowered(EVENTS=5000), pytest.raises(hh.LimitError):
        resumed.run(until=5)
    assert free.run(until=6).equals(within.run(until=6))
    resumed.run(until=0.5 + 1e-9)
    assert resumed._engine.memory.pool_in_use == 20 * (PEOPLE - 1)


def test_the_limit_leaves_room_to_vaccinate_everyone():
    plan = hh.Vaccination("random", 1, delay=1, duration=RANDOM)
    with limits.lowered(EVENTS=0):
        assert town(vaccination=plan).run(until=3).doses.iloc[-1] == PEOPLE


@pytest.mark.parametrize("array", ["event_pool", "heap", "timer_locations"])
def test_memory_that_runs_out_below_the_limit_gives_the_same_advice(array, monkeypatch):
    model, zeros = traced(cases=20), allocation.zeros

    def scarce(name, *shape):
        if name == array and shape[0] > 10_000:
            raise MemoryError
        return zeros(name, *shape)

    with monkeypatch.context() as patch:
        patch.setattr(allocation, "zeros", scarce)
        with pytest.raises(hh.LimitError, match=r"no memory for more than .* a lower chance"):
            model.run(until=5)
    assert model.run(until=5).equals(traced(cases=20).run(until=5))


def test_the_page_has_a_lower_limit():
    with limits.lowered(**launch.SIZES), pytest.raises(hh.LimitError, match="limit of 1,000,000"):
        traced().run()


def vaccinated(people, field, distribution):
    model = town(people=people)
    for number, person in enumerate(model.agents):
        person.vaccinate(**{field: distribution(number)})
    return model


@pytest.mark.parametrize("field", ["delay", "duration"])
def test_a_further_distribution_takes_a_few_numbers_and_no_search(field, monkeypatch):
    comparisons = []
    monkeypatch.setattr(variates, "same", lambda *pair: comparisons.append(pair))
    model = vaccinated(2000, field, lambda number: f"exponential(mean={1 + number})")
    assert not comparisons
    for one in model, model.fork(rng=2):
        assert len(one._engine.memory.distributions) < 3 * 2000


@pytest.mark.parametrize("forked", [False, True])
@pytest.mark.parametrize("field", ["delay", "duration"])
@pytest.mark.parametrize("distinct", [PEOPLE, 60])
def test_each_person_waits_by_their_own_distribution(distinct, field, forked):
    means = np.where(np.arange(PEOPLE) % 2, 2, 4) + np.arange(PEOPLE) % distinct * 1e-9
    model = vaccinated(PEOPLE, field, lambda number: f"gamma(shape=3, mean={means[number]})")
    model.run(until=1.5)
    model = pickle.loads(pickle.dumps(model.fork(rng=2))) if forked else model
    model.run(until=3)
    waits = (model.everyone.susceptibility == (field == "delay")).tolist()
    for sample, mean in (waits[0::2], 4), (waits[1::2], 2):
        right, wrong = (laws.gamma(3, scale=one / 3).sf(3) for one in (mean, 6 - mean))
        stats.assert_fits(sample, {True: right, False: 1 - right})
        stats.assert_rejects(sample, {True: wrong, False: 1 - wrong}, "a neighbour's distribution")


def test_scipys_distributions_of_one_shape_share_a_table():
    model = vaccinated(100, "duration", lambda number: laws.gamma(3, number, 1 + number))
    memory = model._engine.memory
    assert len(set(memory.distributions["first_knot"][1:101])) == 1
    assert len(set(memory.heap["time"][: memory.in_heap])) == 100


def test_distributions_with_one_text_and_moments_are_told_apart():
    first = laws.rv_discrete(values=([1, 6], [0.8, 0.2]))()
    second = laws.rv_discrete(values=([0, 4], [0.5, 0.5]))()
    model = vaccinated(60, "duration", lambda number: (first, second)[number % 2])
    model.run(until=0.5)
    assert not model.everyone.susceptibility[0::2].any()
    model.run(until=4.5)
    assert model.everyone.susceptibility[1::2].all()


def test_a_table_extends_its_record_in_place_and_a_fork_has_its_own():
    factor = {time: 1 + time % 2 for time in range(100)}
    model = town(people=2, interventions=hh.ScaleLayer("household", factor))
    model.run(until=4.5)
    record = model.interventions[0]._turns
    fork = model.fork(rng=2)
    model.run(until=7.5)
    assert model.interventions[0]._turns is record
    assert timeline(fork) == {"Scale layer household": [(1, 2), (3, 4)]}
    assert timeline(model) == {"Scale layer household": [(1, 2), (3, 4), (5, 6), (7, None)]}


def test_a_table_is_felt_only_while_it_is_in_force_and_not_1():
    model = town(people=2, interventions=hh.ScaleLayer("household", {0: 2, 2: 1, 4: 3, 8: 1}))
    scaling = model.interventions[0]
    for time in 1, 1.5, 3, 5, 6, 7:
        model.run(until=time)
        scaling.active = not scaling.active
    model.run(until=10)
    assert scaling._periods_felt() == [(0, 1), (1.5, 2), (5, 6), (7, 8)]
