"""`solve` against closed forms and published rates, and its simulation against theory."""

import math
import pickle
import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import household_abm as hh
from household_abm.experiments.growth.measured import Measured
from household_abm.experiments.growth.model_under_test import Unmeasurable
from household_abm.experiments.solving.by_simulation import solve_by_simulation
from household_abm.experiments.solving.free_parameters import FreeParameter
from household_abm.experiments.solving.targets import parse_targets
from household_abm.experiments.solving.trials import Trial, Trials
from tests.stats import ALPHA

HOME, OUTSIDE = "layers.household.rate", "layers.community.rate"
RATES = ["network_rate", "household_rate"]
QUICK = {"method": "simulation", "effort": 20_000, "workers": 1, "rng": 1}
MARGINS = stats.t.isf(ALPHA / 2, 19) / stats.t.isf(0.025, 19)
"""How many 95% margins a correct simulation stays within."""


def mixing(size, disease=None, exponent=0, **keywords):
    parameters = {
        "population": hh.RandomHouseholds(1000, size),
        "disease": disease or hh.Disease.sir("exponential(mean=1)"),
        "layers": [hh.HouseholdLayer(1, size_exponent=exponent), hh.CommunityLayer(1.5)],
    }
    return hh.Scenario(hh.HouseholdModel, parameters | keywords)


def reported_range(error):
    return tuple(map(float, re.search(r"ranges from (\S+) to ([\d.]+)", str(error.value)).groups()))


@pytest.mark.parametrize(
    ("targets", "rate"),
    [
        ({"r0": 2.5}, 2.5),
        ({"r0": 0.01}, 0.01),
        ({"doubling_time": 3}, 1 + math.log(2) / 3),
        ({"growth_rate": 0}, 1),
        ({"final_size": 0.05}, -math.log(0.95) / 0.05),
        ({"p_major": 0.9}, 10),
    ],
)
def test_people_who_live_alone_have_the_textbook_rate(targets, rate):
    found = hh.solve(mixing(1), targets, OUTSIDE)
    assert found == {OUTSIDE: pytest.approx(rate, rel=1e-5)}
    assert (found.method, found.basis) == ("theory", "exact for a large population")
    assert found.achieved["value"].to_dict() == pytest.approx(targets, abs=1e-5)


def test_two_rates_of_couples():
    # A partner is infected with chance h / (h + 1), and R0 solves c / R0 + c p / R0^2 = 1.
    found = hh.solve(mixing(2), {"r0": 2.5, "secondary_attack_rate": 0.2}, [OUTSIDE, HOME])
    assert found == pytest.approx({HOME: 0.25, OUTSIDE: 2.5**2 / 2.7}, rel=1e-5)
    assert found.scenario.build().rates["household"] == found[HOME]


def test_the_rates_of_pellis_and_others_for_great_britain():
    sizes = "shares(0.30283516, 0.34073134, 0.15512655, 0.13319431, 0.04875621, 0.01405573, "
    britain = mixing(sizes + "0.00326156, 0.00203914)", hh.Disease.sir(1), exponent=1)
    found = hh.solve(britain, {"r0": 2, "final_size": 0.83467856}, [HOME, OUTSIDE])
    assert found == pytest.approx({HOME: 1.09711065, OUTSIDE: 1.41075263}, rel=1e-3)


def test_the_answer_is_a_models_keywords_and_a_scenario(tmp_path):
    fixed = {"households": 100, "degree": "poisson(5)", "rng": 3}
    found = hh.solve(hh.BallSIR, {"r0": 2.5}, ["network_rate"], **fixed)
    model = hh.BallSIR(**fixed, **found)
    assert model.theory.r0 == pytest.approx(2.5)
    pickle.loads(pickle.dumps(found)).scenario.write(tmp_path / "solved.toml")
    assert hh.read_scenario(tmp_path / "solved.toml").build().run().equals(model.run())
    assert "by theory" in repr(found)


def test_a_distributions_argument_a_coverage_and_a_matrix_can_be_varied():
    key = "disease.infectious_period.mean"
    assert hh.solve(mixing(1), {"r0": 3}, key)[key] == pytest.approx(2)
    vaccinated = mixing(1, vaccination=hh.Vaccination("random", 0.9))
    found = hh.solve(vaccinated, {"r0": 1}, "vaccination.coverage")
    assert found["vaccination.coverage"] == pytest.approx(1 / 3)
    found = hh.solve(hh.MultitypeBallSIR, {"r0": 2}, "network_rate", network_rate=[[2, 1], [1, 0]])
    (first, second), (third, fourth) = found["network_rate"]
    assert (first / 2, third, fourth) == pytest.approx((second, second, 0))
    assert hh.MultitypeBallSIR.theory_for(**found).r0 == pytest.approx(2)


def test_a_subclass_that_supplies_its_own_population():
    class Alone(hh.HouseholdModel):
        def __init__(self, contacts=1.0, **keywords):
            layers = [hh.CommunityLayer(contacts / 4)]
            super().__init__(hh.RandomHouseholds(50, 1), hh.Disease.sir(2), layers, **keywords)

    assert hh.solve(Alone, {"r0": 3}, "contacts") == {"contacts": pytest.approx(6)}


@pytest.mark.slow
def test_a_target_close_to_where_its_quantity_ceases_to_exist():
    found = hh.solve(hh.BallSIR, {"household_share": 0.93}, "network_rate")
    assert hh.BallSIR.theory_for(**found).household_share == pytest.approx(0.93)


def test_the_range_of_one_target():
    # R0 goes from c, without infection at home, to the root of R0^2 = c R0 + c.
    with pytest.raises(hh.InputError, match="r0 = 3 cannot be reached") as error:
        hh.solve(mixing(2), {"r0": 3}, HOME)
    assert reported_range(error) == pytest.approx((1.5, (1.5 + math.sqrt(8.25)) / 2), rel=1e-3)


@pytest.mark.slow
def test_the_range_of_one_target_while_another_holds():
    # Couples who share everything have R0^2 = c R0 + c, and each pair is hit at 2 c z.
    couples, size = mixing(2, hh.Disease.sir(1)), 0.3
    rate = -math.log(1 - size) / size
    least = (rate / 2 + math.sqrt(rate**2 / 4 + 2 * rate)) / 2
    with pytest.raises(hh.InputError, match=r"together with final_size = 0\.3") as error:
        hh.solve(couples, {"r0": 2, "final_size": size}, [OUTSIDE, HOME])
    assert reported_range(error) == pytest.approx((least, rate), abs=0.006)


def test_an_answer_that_may_mislead_comes_with_a_warning():
    with pytest.warns(UserWarning, match="mean-field"):
        hh.solve(hh.LiuSIS, {"prevalence": 0.2}, "network_rate")
    with pytest.warns(UserWarning, match="other values"):
        hh.solve(mixing(1), {"final_size": 0}, OUTSIDE)
    with pytest.warns(UserWarning, match="not that at 5"):
        hh.solve(hh.Scenario(hh.BallSIR, until=5), {"attack_rate": 0.5}, "network_rate")


@pytest.mark.parametrize(
    ("targets", "vary", "keywords", "message"),
    [
        (2.5, "network_rate", {}, "must map"),
        ({"R0": 2}, "network_rate", {}, "did you mean 'r0'"),
        ({"attack_rate": 20}, "network_rate", {}, "from 0 to 1"),
        ({"growth_rate": 1, "doubling_time": 1}, RATES, {}, "say the same"),
        ({"final_size_by_type": 0.5}, "network_rate", {}, "name one"),
        ({"r0": 2}, RATES, {}, "one parameter for each target"),
        ({"r0": 2, "p_major": 0.5}, ["degree", "degree.mean"], {}, "twice"),
        ({"r0": 2}, {"network_rate": (0, 1)}, {}, "must list"),
        ({"r0": 2}, "netwrk_rate", {}, "did you mean 'network_rate'"),
        ({"r0": 2}, "households", {}, "whole numbers"),
        ({"r0": 2}, "degree", {}, r"degree\.mean"),
        ({"r0": 2}, "network_rate", {"household_rate": -1}, "household_rate"),
        ({"r0": 2}, "network_rate", {"method": "guess"}, "unknown method"),
        ({"r0": 2}, "network_rate", {"degree": "power_law(2.5)"}, "jumps"),
        ({"secondary_attack_rate": 0.2}, "network_rate", {}, "stays at"),
        ({"r_star": 2}, "network_rate", QUICK, "only theory gives"),
        ({"prevalence": 0.2}, "network_rate", QUICK, "always ends"),
    ],
)
def test_bad_input(targets, vary, keywords, message):
    with pytest.raises(hh.InputError, match=message):
        hh.solve(hh.BallSIR, targets, vary, **keywords)


class Noisy(Trials):
    """Known functions of the two rates, with noise, in place of simulations."""

    def __init__(self, targets, seed):
        scenario = hh.Scenario(hh.BallSIR)
        free = [FreeParameter.of(scenario, key) for key in RATES]
        super().__init__(scenario, free, parse_targets(targets), (0, seed, 1))

    def truth(self, positions):
        outside, home = (
            parameter.number(at) for parameter, at in zip(self.free, positions, strict=True)
        )
        chance = home / (1 + home)
        return np.array([math.log(0.5 + 10 * outside * (1 + chance)), chance])

    def __call__(self, positions, *, rough=True):
        if (truth := self.truth(positions))[0] > math.log(30):
            raise Unmeasurable("it spreads too fast")
        count = 6 if rough else 20
        error = np.array([0.01, 0.002]) * (4 if rough else 1)
        batches = self._rng.normal(truth, error * math.sqrt(count), (count, 2)).T
        found = [Measured(one.mean(), (one.sum() - one) / (count - 1)) for one in batches]
        self.made.append(Trial(positions, found, []))
        return self.made[-1]


@pytest.mark.parametrize(("r0", "chance"), [(2.5, 0.5), (12, 0.05), (0.7, 0.95)])
def test_the_noisy_search_lands_within_its_errors(r0, chance):
    misses = []
    for seed in range(20):
        trials = Noisy({"r0": r0, "secondary_attack_rate": chance}, seed)
        misses.append(trials.truth(solve_by_simulation(trials).positions) - trials.goals)
    squares = np.square(np.array(misses) / [0.01, 0.002])
    assert stats.chi2.sf(squares.sum(), squares.size) > ALPHA


class Faint(Trials):
    """An R0 whose rough measurements are too noisy to show a slope, or fail."""

    def __init__(self, seed, least_effort):
        scenario, self.least_effort = hh.Scenario(hh.BallSIR), least_effort
        free = [FreeParameter.of(scenario, "network_rate")]
        super().__init__(scenario, free, parse_targets({"r0": 2}), (96_000, seed, 1))

    def __call__(self, positions, *, rough=True):
        effort = self._rough_effort if rough else self._effort
        if effort < self.least_effort:
            raise Unmeasurable("too few runs")
        error = 10 if effort == 6000 else 0.01
        batches = self._rng.normal(math.log1p(self.free[0].number(positions[0])), error, 20)
        self.made.append(
            Trial(positions, [Measured(batches.mean(), (batches.sum() - batches) / 19)], [])
        )
        return self.made[-1]


@pytest.mark.parametrize("least_effort", [0, 20_000])
def test_rough_trials_get_more_effort_before_the_search_gives_up(least_effort):
    trials = Faint(1, least_effort)
    (position,) = solve_by_simulation(trials).positions
    assert abs(math.log1p(trials.free[0].number(position)) - math.log(2)) < 5 * 0.01 / math.sqrt(20)


def test_the_noisy_search_says_where_it_has_to_stop():
    with pytest.raises(hh.InputError, match=r"r0 = 0\.2 cannot be reached together") as error:
        solve_by_simulation(Noisy({"r0": 0.2, "secondary_attack_rate": 0.3}, 1))
    assert reported_range(error)[0] == pytest.approx(0.5, rel=0.05)
    with pytest.raises(hh.InputError, match="Beyond them, it spreads too fast"):
        solve_by_simulation(Noisy({"r0": 100, "secondary_attack_rate": 0.3}, 1))


def assert_theory_agrees(found):
    theory = found.scenario.build().theory
    assert found.method == "simulation"
    for name, (target, value, low, high) in found.achieved.iterrows():
        assert low <= target <= high
        assert abs(getattr(theory, name) - value) < MARGINS * max(high - value, value - low)


@pytest.mark.slow
def test_simulation_finds_the_rates_of_early_spread():
    targets = {"growth_rate": 1, "secondary_attack_rate": 0.3}
    assert_theory_agrees(hh.solve(mixing(3), targets, [OUTSIDE, HOME], **QUICK))


@pytest.mark.slow
def test_simulation_leaves_out_outbreaks_that_fail():
    assert_theory_agrees(hh.solve(mixing(3), {"attack_rate": 0.8}, OUTSIDE, **QUICK))


@pytest.mark.slow
def test_simulation_finds_an_endemic_rate():
    parameters = mixing(1, hh.Disease.sis("exponential(mean=1)"), initial_infected=0.5).parameters
    endemic = hh.Scenario(hh.HouseholdModel, parameters, until=20)
    found = hh.solve(endemic, {"prevalence": 0.6}, OUTSIDE, **QUICK)
    _, value, low, high = found.achieved.loc["prevalence"]
    assert abs(1 - 1 / found[OUTSIDE] - value) < MARGINS * (high - low) / 2


@pytest.mark.slow
def test_simulation_stands_in_for_theory_and_says_why():
    def solve(key, **keywords):
        pairs = [hh.HouseholdLayer(1), hh.GroupLayer(0.1, "work", size=5)]
        settings = QUICK | {"method": "auto"} | keywords
        return hh.solve(mixing(2, layers=pairs), {"secondary_attack_rate": 0.2}, key, **settings)

    found = solve(HOME)
    _, value, low, high = found.achieved.iloc[0]
    assert abs(found[HOME] / (1 + found[HOME]) - value) < MARGINS * (high - low) / 2
    assert found.method == "simulation"
    assert "groups" in found.basis
    assert solve(HOME, rng=found.seed) == found
    with pytest.raises(hh.InputError, match=r"theory cannot solve this.*groups"):
        solve(HOME, method="theory")
    with pytest.raises(hh.InputError, match="stays near"):
        solve("layers.work.rate")


def test_a_noisy_start_is_measured_again_before_the_search_looks_far_afield():
    class Line:
        """Trials of a quantity that equals the position. The first has a wide interval."""

        goals, free = np.array([0.5]), [SimpleNamespace(ends=(-9, 9), first=0, position=float)]

        def __init__(self):
            self.made = []

        def __call__(self, positions, rough=True):
            found = SimpleNamespace(value=positions[0], margin=0.05 if self.made else 1)
            self.made.append(Trial(positions, [found], []))
            return self.made[-1]

    trials = Line()
    assert solve_by_simulation(trials).values == pytest.approx([0.5])
    assert max(abs(trial.positions[0]) for trial in trials.made) < 1


def test_several_rates_are_scaled_together():
    """Alone at home, R0 is the sum of the two rates of mixing, times the period of 1."""
    layers = [hh.CommunityLayer(0.1), hh.CommunityLayer(0.3, name="work")]
    given = {"population": hh.RandomHouseholds(1000, 1), "disease": hh.Disease.sir(1)}
    keys = [OUTSIDE, "layers.work.rate"]
    found = hh.solve(hh.HouseholdModel, {"r0": 2}, [keys], layers=layers, **given)
    assert found == pytest.approx(dict(zip(keys, (0.5, 1.5), strict=True)), rel=1e-5)
    with pytest.raises(hh.InputError, match="community_rate is 0, which no factor changes"):
        hh.solve(hh.BallSIR, {"r0": 2}, [["network_rate", "community_rate"]])
