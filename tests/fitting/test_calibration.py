import json
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, special, stats

import household_abm as hh
from household_abm.cli import main
from household_abm.distributions import parse_period
from household_abm.experiments.manifest import DamageWarning
from household_abm.fitting.calibration import forecast
from household_abm.fitting.calibration.abc_distance import ABCDistance
from household_abm.fitting.calibration.result import CalibrationWarning
from household_abm.fitting.calibration.sampler import Round, Sampler
from household_abm.fitting.calibration.simulator import ObservationModel, Simulator, observe
from tests.severe import severe_keywords
from tests.stats import assert_mean, assert_mean_is_not

pytestmark = pytest.mark.filterwarnings("ignore:The (approximation|draws|data say)")
FORMAT_1 = Path(__file__).parent / "fixtures" / "calibration_format_1"


class Village(hh.HouseholdModel):
    def __init__(self, rate=1.0, people=300, home=0.0, size=1, idle=0, **keywords):
        super().__init__(
            hh.RandomHouseholds(people // size, size),
            hh.Disease.sir("exponential(mean=2)"),
            [hh.HouseholdLayer(home), hh.CommunityLayer(rate)],
            **{"initial_infected": 10} | keywords,
        )


def counts(until=6, columns=("new_infections",), **given):
    return Village(**given, rng=7).run(until=until)[["time", *columns]][1:]


SMALL = {"draws": 50, "budget": 400, "rng": 1, "workers": 1}


@pytest.fixture(scope="module")
def found():
    with warnings.catch_warnings(action="ignore"):
        return hh.calibrate(Village, {"rate": (0, 3), "idle": (0, 1)}, counts(4), **SMALL)


def test_draws_hold_the_rate_and_what_the_data_do_not_know_is_said(found):
    assert found.draws.shape == (50, 2)
    assert abs(found.draws["rate"].mean() - 1) < 4 * found.draws["rate"].std() < 1.6
    assert [key for key in found.draws for n in found.notes if f"nothing of {key}" in n] == ["idle"]
    assert "400 runs gave" in repr(found)
    assert found.fitted["observed"].tolist() == counts(4)["new_infections"].tolist()


def test_policies_share_their_draws_and_their_past(found):
    closed, late = hh.ScaleLayer("community"), hh.ScaleLayer("community", start=6)
    future = found.forecast(8, {"open": None, "closed": closed, "late": late})
    new = future.runs.pivot_table("new_infections", ["draw", "time"], "policy")
    assert not new["closed"].any()
    assert not new["late"].loc[:, 7:].any()
    assert new["late"].loc[:, :6].equals(new["open"].loc[:, :6])
    outcomes = future.outcomes.set_index(["policy", "draw"])
    assert outcomes.loc["closed", "averted"].tolist() == new["open"].groupby("draw").sum().tolist()
    assert len(future.plot().axes[0].collections) == 4
    with pytest.raises(hh.InputError, match="after the last count"):
        found.forecast(4)


def test_runs_of_another_version_are_replaced_by_ones_as_close_to_the_data(monkeypatch):
    """With one first case, many runs of a good draw die out or lag, unlike those that were kept."""
    data = {"time": range(1, 7), "new_infections": [2, 3, 6, 10, 16, 24]}
    options = SMALL | {"draws": 100, "budget": 1600, "parameters": {"initial_infected": 1}}
    fresh = hh.calibrate(Village, {"rate": (0.8, 1.4)}, data, **options)
    stored = replace(fresh, _past=fresh._past._replace(version="0.2.0"))
    replayed = fresh.forecast(7, workers=1).outcomes.infections

    def errors():
        with pytest.warns(CalibrationWarning, match="version 0.2.0 and cannot be repeated"):
            return stored.forecast(7, workers=1).outcomes.infections - replayed

    assert_mean(errors(), 0)
    monkeypatch.setattr(forecast, "_TRIES", 1)
    assert_mean_is_not(errors(), 0)


def test_a_model_that_cannot_give_the_counts_is_said_to_miss():
    data = {"time": range(1, 7), "new_infections": [60, 0, 60, 0, 60, 0]}
    with pytest.warns(CalibrationWarning, match="cannot reproduce"):
        hh.calibrate(Village, {"rate": (0, 3)}, data, **SMALL)


@pytest.mark.parametrize(
    ("priors", "data", "options", "cause"),
    [
        ({}, {}, {}, "at least one parameter"),
        ({"rate": (2, 2)}, {}, {}, "the prior of rate: the range 2 to 2 is empty"),
        ({"rate": stats.gamma(-1)}, {}, {}, "this distribution is empty"),
        ({"rate": 2}, {}, {}, r"must be \(low, high\)"),
        ({"rate": stats.norm(1, 1)}, {}, {}, "the prior of rate reaches -2.7"),
        ({"rte": (0, 1)}, {}, {}, "did you mean 'rate'"),
        ({"reporting": (0, 2)}, {}, {}, "reporting"),
        ({"start": (0, 9)}, {}, {}, "start after the last count"),
        (None, {"infected": [1, -2]}, {}, "row 2: infected must be a count, 0 or more"),
        (None, {"infectd": [1, 2]}, {}, "did you mean 'infected'"),
        (None, {"time": ["2020-03-02", "2020-03-02"]}, {}, "2020-03-02 has more than one row"),
        (None, {"time": [0.5, 1]}, {}, "step_size"),
        (None, {"infected": [None, None]}, {}, "infected has no counts"),
        (None, {}, {"delay": "exponential(mean=1)"}, "its delay must be a number"),
        (None, {}, {"parameters": {"rate": 1}}, "both a value and a prior"),
        (None, {}, {"targets": {"r0": 2}}, "standard error"),
        (None, {}, {"targets": {"r_zero": (2, 1)}}, "unknown target"),
        (None, {}, {"budget": 10**9}, "past the limit"),
    ],
)
def test_bad_input_is_refused_before_any_run(priors, data, options, cause, monkeypatch):
    monkeypatch.setattr(Simulator, "__call__", lambda *_: pytest.fail("ran"))
    priors = {"rate": (0, 3)} if priors is None else priors
    with pytest.raises(hh.InputError, match=cause):
        hh.calibrate(Village, priors, {"time": [1, 2], "infected": [1, 2]} | data, **options)


def test_reporting_delay_and_noise_have_their_means():
    model = Village(people=20_000, initial_infected=2000, rng=1)
    table, rng, ends = model.run(until=14), np.random.default_rng(1), np.array([7.0, 14])

    def seen(name, *observation):
        return np.array(
            [
                observe(model, [name], [ObservationModel(*observation)], ends - 7, ends, rng)[0]
                for _ in range(60)
            ]
        )

    weekly = table["new_infections"][1:].to_numpy().reshape(2, 7).sum(axis=1)
    assert (seen("new_infections", 1, None, None) == weekly).all()
    assert (
        seen("cumulative_infections", 1, None, None)
        == table["cumulative_infections"][[7, 14]].values
    ).all()
    assert (seen("infected", 1, parse_period(2), None) == table["infected"][[5, 12]].values).all()
    # A case of step k, at any time in it, is still unreported at t with this chance.
    since = ends[:, None] - table["time"].to_numpy()
    waiting = np.exp(-since / 3) * np.r_[1, [3 * -np.expm1(-1 / 3)] * 14]
    delayed = np.diff(np.where(since >= 0, 1 - waiting, 0) @ table["new_infections"], prepend=0)
    for observation, expected in (
        ((0.3, parse_period("exponential(mean=3)"), None), 0.3 * delayed),
        ((1, None, 20), weekly),
    ):
        runs = seen("new_infections", *observation)
        assert (np.abs(runs.mean(axis=0) - expected) < 4 * stats.sem(runs)).all()


def test_dates_gaps_weeks_whole_numbers_and_an_unknown_start():
    weekly = (
        counts(21, people=3000, rate=0.9)["new_infections"].to_numpy().reshape(3, 7).sum(axis=1)
    )
    data = pd.Series(
        [0, weekly[0], None, weekly[2]], pd.date_range("2020-03-01", periods=4, freq="7D")
    )
    priors = {"start": ("2020-02-10", "2020-03-12"), "initial_infected": (9, 11)}
    given = {"people": 3000, "rate": 0.9}
    found = hh.calibrate(Village, priors, data.rename("new_infections"), parameters=given, **SMALL)
    assert set(found.draws["initial_infected"]) <= {9, 10, 11}
    assert abs(found.draws["start"].median()) <= 4
    assert found.forecast("2020-04-05").bands["date"].dt.day.tolist() == [29, 5]


def test_a_folder_resumes_extends_and_mends(tmp_path):
    def run(**options):
        return hh.calibrate(Village, {"rate": (0, 3)}, counts(2), **SMALL | options)

    whole, out = run(), tmp_path / "runs"
    assert run(out=out, seconds=1e-9).runs == 200
    assert run(out=out, rng=None).draws.equals(whole.draws)
    damaged = bytearray((last := out / "round-0003.npz").read_bytes())
    damaged[200] ^= 1
    last.write_bytes(damaged)
    with pytest.warns(DamageWarning):
        assert run(out=out).draws.equals(whole.draws)
    with pytest.raises(hh.InputError, match="with other reporting"):
        run(out=out, reporting=0.5)


def test_a_folder_of_format_1_opens(tmp_path, monkeypatch):
    out = shutil.copytree(FORMAT_1, tmp_path / "runs")
    monkeypatch.setattr(Simulator, "__call__", lambda *_: pytest.fail("ran"))
    data, given = {"time": [1, 2], "infected": [9, 12]}, {"households": 50, "initial_infected": 5}
    found = hh.calibrate(
        hh.BallSIR, {"network_rate": (0, 1)}, data, parameters=given, draws=50, budget=300, out=out
    )
    assert (found.runs, found.seed) == (300, 1)


def test_the_command(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cases.csv").write_text("day;ill\n1;9\n2;12\n")
    words = "calibrate ball-sir cases.csv --column infected=ill --prior network_rate=0:1 --seed 1"
    words += " --set households=50 --set initial_infected=5 --draws 50 --budget 200 --forecast 3"
    policy = ["--policy", "shut={type=scale_layer, layer=network}"]
    assert main([*words.split(), *policy, "--csv", "d.csv", "--plot", "p.png", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    median = pd.read_csv("d.csv")["network_rate"].median()
    assert result["estimates"]["network_rate"]["estimate"] == pytest.approx(median)
    assert list(result["policies"]) == ["no change", "shut"]
    assert main([*words.split(), *policy]) == 0
    assert "averted" in capsys.readouterr().out


@pytest.mark.slow
def test_workers_and_a_cluster_give_the_same_draws():
    distributed = pytest.importorskip("distributed")
    call = Village, {"rate": (0, 3)}, counts(2)
    alone = hh.calibrate(*call, **SMALL).draws
    assert hh.calibrate(*call, **SMALL | {"workers": 2}).draws.equals(alone)
    options = {
        "processes": False,
        "n_workers": 1,
        "threads_per_worker": 1,
        "dashboard_address": None,
    }
    with distributed.LocalCluster(host="127.0.0.1", protocol="tcp://", **options) as cluster:
        assert hh.calibrate(*call, **SMALL, scheduler=cluster).draws.equals(alone)


@pytest.mark.slow
def test_the_exact_posterior_of_a_small_outbreak():
    people, seen, prior = 5, [1, 0], stats.gamma(2, scale=1)
    states = [(s, i) for s in range(people + 1) for i in range(people + 1 - s)]

    def likelihood(rate):
        moves = np.zeros((len(states),) * 2)
        for at, (s, i) in enumerate(states):
            for to, speed in ((s - 1, i + 1), rate * s * i / (people - 1)), ((s, i - 1), i / 2):
                if speed:
                    moves[at, [states.index(to), at]] += speed, -speed
        chances = np.eye(len(states))[states.index((people - 1, 1))]
        for infected in seen:
            chances = chances @ linalg.expm(moves) * [i == infected for _, i in states]
        return chances.sum()

    rates = np.linspace(0, 14, 281)
    posterior = np.array([likelihood(rate) for rate in rates]) * prior.pdf(rates)
    posterior /= posterior.sum()
    given = {"people": people, "initial_infected": 1}
    data = {"time": [1, 2], "infected": seen}
    found = hh.calibrate(
        Village, {"rate": prior}, data, parameters=given, draws=200, budget=3000, rng=1, workers=1
    )
    below = np.interp(found.draws["rate"], rates, posterior.cumsum() - posterior / 2)
    error = np.sqrt(1 / 200 + 1 / found.effective_draws)
    assert stats.kstest(below, "uniform").statistic < 1.95 * error
    assert np.abs(prior.cdf(rates) - posterior.cumsum()).max() > 1.5 * 1.95 * error


@pytest.mark.slow
def test_a_target_settles_what_the_counts_leave_open():
    given = {"size": 2, "rate": 0.2}
    target = {"secondary_attack_rate": (0.5, 0.02)}
    found = hh.calibrate(
        Village,
        {"home": (0, 3)},
        counts(1, home=0.5, **given),
        parameters=given,
        targets=target,
        **SMALL | {"budget": 1200},
    )
    # In a pair the attack rate is home / (home + 1/2), so home is 0.5, give or take 0.04.
    assert found.draws["home"].mean() == pytest.approx(0.5, abs=0.08)
    assert found.draws["home"].std() < 0.1


def chain_binomial(normal, rng, steps=12):
    """Reported cases of an SIR in discrete time, for a rate and a share reported."""
    rate, reported = 0.7 + 1.5 * special.ndtr(normal[:, 0]), 0.2 + 0.8 * special.ndtr(normal[:, 1])
    left, ill, cases = np.full(len(normal), 1000), np.full(len(normal), 5), []
    for _ in range(steps):
        new = rng.binomial(left, -np.expm1(-rate * ill / 1000))
        left, ill = left - new, rng.binomial(ill, 0.5) + new
        cases.append(rng.binomial(new, reported))
    return np.transpose(cases) * 1.0


@pytest.mark.slow
def test_intervals_cover_parameters_drawn_from_the_prior():
    rng, trials, ranks, alarms = np.random.default_rng(1), 100, [], 0
    for seed, truth in enumerate(rng.standard_normal((trials, 2))):
        sampler = Sampler(ABCDistance(chain_binomial(truth[None], rng), []), 2, 150, seed)
        while len(sampler.all.seeds) < 3500:
            normal, seeds = sampler.propose()
            sampler.add(Round(normal, seeds, chain_binomial(normal, rng)))
        ranks.append((sampler.all.normal[sampler.resample(150)] < truth).mean(axis=0))
        alarms += sampler.chosen.misses
    for level in 0.5, 0.95:
        for covered in (np.abs(np.array(ranks) - 0.5) <= level / 2).sum(axis=0):
            assert stats.binomtest(covered, trials, level).pvalue > 1e-3, (level, covered)
    assert stats.binomtest(alarms, trials, 0.01, "greater").pvalue > 1e-3


def test_a_forecast_gives_every_outcome_as_a_comparison_does():
    town = severe_keywords(households=40)
    data = hh.HouseholdModel(**town, rng=1).run(until=4)[["time", "new_infections"]][1:]
    priors = {"layers.community.rate": (0.2, 1), "start": (-2, 0), "reporting": (0.8, 1)}
    found = hh.calibrate(
        hh.HouseholdModel, priors, data, parameters=town, draws=50, budget=200, rng=1, workers=1
    )
    policies = {"nothing": [], "isolation": hh.CaseIsolation(duration=5), "again": []}
    future = found.forecast(30, policies, workers=1)
    dead = future.outcomes.pivot(index="draw", columns="policy", values="further_dead")
    spared, summary = dead["nothing"] - dead["isolation"], future.summary.loc["isolation"]
    assert summary["further_dead"] == dead["isolation"].median()
    assert summary["further_dead_averted"] == spared.median()
    assert summary["further_dead_averted_high"] == spared.max()  # of 50, the 95% range is all
    assert future.summary.loc["again"].filter(like="averted").eq(0).all()
    assert list(future.summary.columns[:9:3]) == ["infections", "peak", "averted"]
    assert future.comparison.summary.loc["isolation", "further_dead"].averted == spared.mean() > 0
    assert future.comparison.curves["time"].max() == 30
    assert "days in isolation" in str(future)
    scenario = hh.Scenario(hh.HouseholdModel, town, 1)
    runs = hh.compare(scenario, policies, 50, found.draws, until=2).runs
    assert runs["layers.community.rate"][:50].equals(found.draws["layers.community.rate"])
