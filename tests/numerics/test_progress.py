"""Input that is cheap to type finishes, shows progress, or is refused."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import household_abm as hh
from household_abm.numerics import progress


def test_only_the_outermost_task_speaks_and_only_when_it_is_long(caplog, monkeypatch):
    hh.BallSIR(households=20).run()
    monkeypatch.setattr(progress, "FIRST_SECONDS", 1e9)
    caplog.clear()
    hh.BallSIR(households=20).run()
    monkeypatch.setattr(progress, "FIRST_SECONDS", -1)
    with progress.Task(None):
        hh.BallSIR(households=20).run()
    assert not caplog.messages
    with progress.Task(lambda: "the study"):
        hh.BallSIR(households=20).run()
    assert caplog.messages
    assert all("the study" in message for message in caplog.messages)


def test_threads_end_with_their_task():
    def endless():
        while True:
            progress.checkpoint()

    with ThreadPoolExecutor(1) as pool:
        with progress.Task(None) as task:
            future = pool.submit(task.in_thread(endless))
        assert isinstance(future.exception(), KeyboardInterrupt)


@pytest.mark.parametrize(
    "keywords",
    [
        {"households": 100, "community_rate": 1e12},
        {"households": 1, "composition": 100_000, "degree": 0},
    ],
)
def test_no_contact_is_made_once_nobody_can_be_infected(keywords):
    assert hh.BallSIR(**keywords, rng=1).run().attack_rate.iloc[-1] == 1


def test_those_who_can_be_infected_again_are_found_at_once():
    layers, disease = [hh.CommunityLayer(1e12)], hh.Disease.sirs("exponential(mean=1)", 0.1)
    model = hh.HouseholdModel(hh.RandomHouseholds(25), disease, layers, rng=1)
    table = model.run(until=5)
    assert table.susceptible[1:].sum() == 0
    assert table.cumulative_infections.iloc[-1] > 300


@pytest.mark.parametrize("until", [1e6, 1e12])
def test_a_search_that_cannot_begin_is_refused(until):
    with pytest.raises(hh.LimitError, match="an earlier until"):
        hh.estimate_threshold(hh.GhoshalSIS, "community_rate", 0.2, 1, until=until)
