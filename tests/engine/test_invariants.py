"""A seed fixes the trajectory, and the counts are those of the agents."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import household_abm as hh
from tests.small_models import SMALL, Meddler, Watcher, every_model, history, outcome, small

seeds = st.integers(0, 2**70)
step_sizes = st.sampled_from([0.07, 0.3, 1, 2.5, 100])


def timing(cls, step_size):
    return {} if cls is hh.AlternatingSIS else {"step_size": step_size}


@every_model
@settings(max_examples=15)
@given(seeds, step_sizes, st.sampled_from([hh.Person, Watcher]), st.booleans(), st.integers(0, 6))
def test_a_seed_fixes_the_trajectory(cls, seed, step_size, agent_class, look, pause):
    plain = small(cls, rng=seed)
    last = outcome(plain.run(until=6))

    other = small(cls, rng=seed, agent_class=agent_class, **timing(cls, step_size))
    other.run(until=pause)
    if look:
        other.agents.shuffle()
        assert len(other.grid.G) == len(other.households)
    assert outcome(other.run(until=6)).equals(last)
    assert history(other) == history(plain)
    assert other.peak == plain.peak


@every_model
@settings(max_examples=8)
@given(seeds, step_sizes)
def test_active_hooks_do_not_depend_on_the_step_size(cls, seed, step_size):
    models = [small(cls, rng=seed, agent_class=Meddler, **timing(cls, s)) for s in (1, step_size)]
    for model in models:
        model.run(until=5)
    assert history(models[0]) == history(models[1])


@every_model
@settings(max_examples=8)
@given(seeds, st.sampled_from([hh.Person, Meddler]))
def test_counts_equal_a_recount(cls, seed, agent_class):
    model = small(cls, rng=seed, agent_class=agent_class)
    for time in range(6):
        row = model.run(until=time).iloc[-1]
        people, log = list(model.agents), model.transmissions
        states = Counter(person.state for person in people)
        assert all(row[state] == states[state] for state in {*states, "infected", "susceptible"})
        assert row.prevalence == states["infected"] / model.population.people
        assert row.infected_households == sum(h.count("infected") > 0 for h in model.households)
        assert row.cumulative_infections == len(log)
        assert row.attack_rate == log.target.nunique() / model._engine.memory.last_id
        assert row.get("empty", 0) == model.population.people - len(people)
        for layer in model.layers:
            assert row[f"infections_{layer}"] == (log.layer == layer).sum()
        if len(model.population.kinds) > 1:
            for (state, kind), n in Counter((p.state, p.kind) for p in people).items():
                assert row[f"{state}_{kind}"] == n


@every_model
def test_recording_changes_nothing_and_the_log_grows(cls):
    recorded, unrecorded = small(cls), small(cls, record_transmissions=False)
    assert recorded.run(until=60).equals(unrecorded.run(until=60))
    assert recorded.transmissions.time.is_monotonic_increasing
    with pytest.raises(ValueError, match="record_transmissions=True"):
        _ = unrecorded.transmissions


@every_model
def test_a_drawn_seed_repeats_the_run(cls):
    first = small(cls, rng=None)
    again = cls(**first.parameters)
    assert again.seed == first.seed != small(cls, rng=None).seed
    assert first.run(until=4).equals(again.run(until=4))


def test_every_form_of_a_seed():
    runs = [small(hh.BallSIR, rng=seed).run() for seed in (7, "7", np.int64(7), 7.0, 8)]
    assert [run.equals(runs[0]) for run in runs] == [True, True, True, True, False]
    a, b = (small(hh.BallSIR, rng=np.random.default_rng(3)) for _ in range(2))
    assert a.run().equals(b.run())


def test_scenarios_with_one_seed_share_population_and_first_cases():
    plan = hh.Vaccination("random", 0.5)
    a, b = small(hh.BallSIR), small(hh.BallSIR, network_rate=2, vaccination=plan)
    assert np.array_equal(*(m.population.networks["network"].neighbors for m in (a, b)))
    assert history(a) == history(b)
    assert len(history(a)) == SMALL[hh.BallSIR]["initial_infected"]
