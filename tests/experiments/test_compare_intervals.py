"""A comparison's differences agree with exact answers, and its intervals hold them as stated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import household_abm as hh
from household_abm.experiments.comparing.intervals import Intervals, Sample
from household_abm.experiments.comparing.paired import PairedRuns
from tests import exact
from tests.stats import ALPHA, assert_mean, assert_mean_is_not

CASES = "cumulative_infections"
HOMES = 60
COUPLES = {
    "population": hh.RandomHouseholds(HOMES, 2),
    "disease": hh.Disease.sir("exponential(mean=1)"),
    "layers": [hh.HouseholdLayer(1)],
    "initial_infected": "one_per_household",
}


def cases(rate):
    """Each first case infects their one housemate if a contact comes before recovery."""
    return HOMES * (1 + rate / (rate + 1))


def assert_covers(intervals, truth, most=0.995):
    """At least 95% hold the truth, and not nearly all, as a needlessly wide interval would."""
    held = sum(low <= truth <= high for _, low, high in intervals)
    assert stats.binom.cdf(held, len(intervals), 0.95) > ALPHA, f"{held} of {len(intervals)}"
    assert stats.binom.sf(held - 1, len(intervals), most) > ALPHA, f"{held} of {len(intervals)}"


def test_what_is_averted_and_its_cost_are_those_of_the_formulas():
    policies = {
        "nothing": [],
        "half": hh.ScaleLayer("household", 0.5),
        "doses": {"vaccination": hh.Vaccination("random", 1, susceptibility=0.25)},
    }
    found = hh.compare(hh.HouseholdModel, policies, 200, COUPLES, rng=1, level=1 - ALPHA)
    for name, rate in ("half", 0.5), ("doses", 0.25):
        row, averted = found.summary.loc[name, CASES], cases(1) - cases(rate)
        assert row.low < cases(rate) < row.high
        assert row.averted_low < averted < row.averted_high < 1.2 * averted
        assert row.share_averted_low < averted / cases(1) < row.share_averted_high
        assert row.share_averted_high < averted / cases(rate)  # a share of the wrong policy
    doses, each = found.summary.loc["doses", "doses"], 2 * HOMES / (cases(1) - cases(0.25))
    assert doses.low == doses.high == 2 * HOMES
    assert doses.per_case_averted_low < each < doses.per_case_averted_high < 1.2 * each
    assert found.costs().loc["doses", "doses"].per_averted == doses.per_case_averted


def test_a_large_town_averts_what_theory_says():
    town = {"households": 3000, "network_rate": 0.2, "initial_infected": 100}
    policies = {"nothing": {}, "doses": {"vaccination": hh.Vaccination("random", 0.2)}}
    runs = hh.compare(hh.BallSIR, policies, 30, town, rng=1).runs
    sizes = [hh.BallSIR(**town, **one, rng=1).theory.attack_rate for one in policies.values()]
    before, after = runs["attack_rate"].to_numpy().reshape(2, -1)
    assert_mean(before - after, sizes[0] - sizes[1])
    assert_mean_is_not(before - after, 0.2 * sizes[0])  # only those who had a dose are spared


def paired(rows, draws=None):
    """Return the runs of two policies, from a pair of columns for each outcome."""
    table = pd.DataFrame({name: np.concatenate(pair) for name, pair in rows.items()})
    table["policy"] = np.repeat(["a", "b"], len(table) // 2)
    return PairedRuns(table if draws is None else table.assign(draw=np.tile(draws, 2)), 0.95, [])


def outbreaks(rng, count, prevented):
    """A fifth die out. The policy spares 5 in the others, but prevents a share of them whole."""
    luck, size = rng.random(count), rng.normal(500, 15, count)
    ended = luck < 0.2, luck < 0.2 + prevented
    sizes = size, size - rng.poisson(5, count)
    return {
        CASES: [np.where(end, 2, one) for end, one in zip(ended, sizes, strict=True)],
        "died_out": ended,
        "doses": (np.zeros(count), rng.normal(100, 5, count)),
    }


@pytest.mark.parametrize(("count", "prevented"), [(30, 0.02), (100, 0.005), (300, 0.1)])
def test_intervals_allow_for_the_rare_outbreak_that_a_policy_prevents(count, prevented):
    rng = np.random.default_rng(1)
    averted, mean = prevented * 498 + (0.8 - prevented) * 5, 0.2 * 2 + 0.8 * 500
    found = {"averted": [], "share": [], "student": []}
    for _ in range(500):
        runs = paired(outbreaks(rng, count, prevented))
        difference = runs.averted("b", "a", CASES)
        found["averted"].append(runs.intervals.mean(difference))
        found["share"].append(runs.intervals.ratio(difference, runs.sample("a", CASES)))
        found["student"].append(runs.intervals.mean(Sample(difference.values, np.zeros(3))))
    common = count * prevented > 10
    assert_covers(found["averted"], averted, 0.98 if common else 1)
    assert_covers(found["share"], averted / mean, 0.98 if common else 1)
    if not common:
        assert np.mean([low < averted < high for _, low, high in found["student"]]) < 0.7


@pytest.mark.parametrize("unit", [1, 0.001])
def test_a_difference_in_few_replicates_is_covered_in_any_unit(unit):
    rng, found = np.random.default_rng(6), []
    for _ in range(1000):
        spared = unit * (rng.random(100) < 0.07)
        runs = paired({"dead": (spared + unit, np.full(100, unit))})
        found.append(runs.intervals.mean(runs.averted("b", "a", "dead")))
    assert_covers(found, 0.07 * unit)


def test_a_missing_value_leaves_a_rare_difference_unknown():
    runs = paired({"dead": ([np.nan, 0, 0, 0, 0], np.zeros(5))})
    assert runs.summary("a", ["dead"]).loc["b", "dead"].filter(like="averted").isna().all()


@pytest.mark.parametrize("spared", [10, 0.5])
def test_a_cost_for_each_case_averted_is_covered_even_if_few_may_be_averted(spared):
    rng, found = np.random.default_rng(2), []
    for _ in range(500):
        size = rng.normal(500, 15, 40)
        rows = {CASES: (size, size - rng.normal(spared, 3, 40))}
        runs = paired(rows | {"doses": (np.zeros(40), rng.normal(100, 30, 40))})
        found.append(runs.per_averted("b", "a", "doses", CASES))
    given = [one for one in found if not np.isnan(one.value)]
    assert_covers(given, 100 / spared)
    assert any(one.high == np.inf for one in given) == (spared < 1) == (len(given) < len(found))


def test_the_replicates_that_are_said_to_be_needed_rank_the_policies():
    rng, fifty = np.random.default_rng(3), Intervals(0.95, 50)
    noise = rng.normal(size=50)
    needed = fifty.needed(Sample(0.2 + (noise - noise.mean()) / noise.std(ddof=1), np.zeros(3)))
    assert needed == 200  # (1.96 + 0.84)² / 0.2², to two digits
    more = Intervals(0.95, 200)
    ranked = [more.mean(Sample(rng.normal(0.2, 1, 200), np.zeros(3))).low > 0 for _ in range(500)]
    assert stats.binomtest(sum(map(int, ranked)), 500, 0.8).pvalue > ALPHA
    assert np.isnan(fifty.needed(Sample(noise + 5, np.zeros(3))))


def test_draws_give_the_range_of_the_effect_which_more_replicates_do_not_shrink():
    rates = np.linspace(0.1, 2, 40)
    scenario = hh.Scenario(hh.HouseholdModel, COUPLES, 1)
    policies = {"nothing": [], "shut": hh.ScaleLayer("household", 0)}
    draws = pd.DataFrame({"layers.household.rate": rates, "reporting": 0.5})
    found = hh.compare(scenario, policies, 390, draws)
    runs = found.runs[found.runs["policy"] == "nothing"]
    assert runs.groupby("draw")["layers.household.rate"].agg(list).tolist() == [
        [rate] * 10 for rate in rates
    ]
    assert_mean(runs[CASES] - cases(runs["layers.household.rate"]), 0)
    row, error = found.summary.loc["shut", CASES], np.sqrt(HOMES / 4 / 10)
    assert abs(row.averted_low - (cases(0.1) - HOMES)) < 4 * error
    assert abs(row.averted_high - (cases(2) - HOMES)) < 4 * error
    assert "40 draws" in str(found)
    assert "draws of reporting describe data" in str(found)


def test_with_one_run_for_each_draw_an_interval_holds_a_further_one():
    rng, found = np.random.default_rng(4), []
    for _ in range(1000):
        runs = paired({CASES: (rng.lognormal(size=79), np.zeros(79))}, np.arange(79))
        found.append(np.subtract(runs.mean("a", CASES), rng.lognormal()))
    assert_covers(found, 0, 0.96)


def test_draws_that_disagree_are_not_blamed_on_chance():
    rng, draws = np.random.default_rng(5), np.tile(np.arange(50), 20)
    effect = rng.normal(1, 2, 50)[draws]
    runs = paired({CASES: (rng.normal(effect, 1), np.zeros(1000))}, draws)
    assert runs.intervals.needed(runs.averted("b", "a", CASES)) == np.inf
    runs = paired({CASES: (rng.normal(effect[:100], 1), np.zeros(100))}, draws[:100])
    assert runs.intervals.needed(runs.averted("b", "a", CASES)) == 500  # Two runs cannot tell.
    noise = rng.normal(0, 5, 1000)
    noise -= np.bincount(draws, noise)[draws] / 20 * 0.3  # Draws differ less than by chance alone.
    runs = paired({CASES: (0.6 + noise - noise.mean(), np.zeros(1000))}, draws)
    assert 10_000 <= runs.intervals.needed(runs.averted("b", "a", CASES)) < 17_000


@pytest.mark.slow
def test_intervals_of_real_outbreaks_from_one_case_hold_the_exact_difference():
    people, rates, lots, count = 80, (3, 2.8), 200, 40

    def size(rate):
        def moves(state):
            left, ill = state
            infection = rate * left * ill / (people - 1), (left - 1, ill + 1)
            return [move for move in (infection, (ill, (left, ill - 1))) if move[0]]

        ends = exact.at_absorption((people - 1, 1), moves)
        return sum(chance * (people - left) for (left, _), chance in ends.items())

    town = {"population": hh.RandomHouseholds(people, 1), "disease": COUPLES["disease"]}
    policies = {n: {"layers": [hh.CommunityLayer(r)]} for n, r in zip("ab", rates, strict=True)}
    runs = hh.compare(hh.HouseholdModel, policies, lots * count, town, rng=1, workers=1).runs
    found = pd.DataFrame(
        PairedRuns(some, 0.95, []).summary("a", [CASES]).loc["b", CASES]
        for _, some in runs.groupby(runs["replicate"] // count)
    )
    before, after = map(size, rates)
    assert_covers(found[["mean", "low", "high"]].to_numpy(), after)
    assert_covers(found.filter(regex="^averted").to_numpy(), before - after, 1)
    assert_covers(found.filter(regex="^share").to_numpy(), 1 - after / before, 1)
