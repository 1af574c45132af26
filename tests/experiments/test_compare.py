"""`compare`: what it runs, what it refuses, and what it says."""

import pickle
from typing import ClassVar

import mesa
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import household_abm as hh
from household_abm.experiments.comparing.brief import spell
from household_abm.experiments.experiment import FailedRunsWarning
from tests.severe import severe_keywords, severe_town

CASES = "cumulative_infections"
TOWN = {"households": 60, "initial_infected": 5, "network_rate": 0.2}
ISOLATION = hh.CaseIsolation(duration=3, detection=0.6)
CLOSURE = hh.ScaleLayer("network", stop=2)
POLICIES = {"nothing": [], "isolation": ISOLATION}


class Cautious(hh.Person):
    def on_infected(self, source, layer):
        for mate in self.household.members:
            mate.set_factor("careful", susceptibility=0.2)


class Counted(hh.BallSIR):
    runs: ClassVar = []

    def run(self, until=None):
        Counted.runs.append(self.seed)
        return super().run(until)


def compare(policies=POLICIES, replicates=6, model=hh.BallSIR, parameters=TOWN, **options):
    return hh.compare(model, policies, replicates, parameters, **{"rng": 1, "workers": 1} | options)


def said(found):
    return " ".join(str(found).split())


def test_each_row_is_the_run_of_its_seed_under_its_policy():
    own = hh.ImportedCases(rate=1, stop=3)
    policies = {
        "nothing": None,
        "added": ISOLATION,
        "as data": {"type": "scale_layer", "layer": "network", "stop": 2},
        "people": {"agent_class": Cautious},
        "dotted": {"interventions.0.rate": 3},
        "both": [CLOSURE, {"household_rate": 0.5}],
        "replaced": {"interventions": [ISOLATION]},
    }
    keywords = {
        "nothing": {},
        "added": {"interventions": [own, ISOLATION]},
        "as data": {"interventions": [own, CLOSURE]},
        "people": {"agent_class": Cautious},
        "dotted": {"interventions": hh.ImportedCases(rate=3, stop=3)},
        "both": {"interventions": [own, CLOSURE], "household_rate": 0.5},
        "replaced": {"interventions": [ISOLATION]},
    }
    found = compare(policies, 3, parameters=TOWN | {"interventions": own})
    assert found.runs.groupby("replicate")["seed"].nunique().eq(1).all()
    for row in found.runs.itertuples():
        given = TOWN | {"interventions": own} | keywords[row.policy]
        last = hh.BallSIR(**given, rng=row.seed).run().iloc[-1]
        assert (row.cumulative_infections, row.isolation_days) == (last[CASES], last.isolation_days)
    means = found.runs.groupby("policy", sort=False)[CASES].mean()
    summary = found.summary.xs(CASES, level="outcome")
    assert np.allclose(summary["mean"], means)
    assert np.allclose(summary["averted"], means["nothing"] - means)
    assert np.allclose(
        found.against("people").loc["added", CASES].averted, -means.diff(-2)["added"]
    )
    assert "'replaced' replaces the model's own interventions" in said(found)


def test_interventions_are_added_to_those_that_a_subclass_fixes():
    class Closed(hh.BallSIR):
        def __init__(self, rng=None):
            super().__init__(**TOWN, interventions=[CLOSURE], rng=rng)

    same = compare(parameters=TOWN | {"interventions": CLOSURE})
    assert_frame_equal(compare(model=Closed, parameters=None).summary, same.summary)


@pytest.mark.parametrize("first_cases", [1, 5])
def test_identical_policies_avert_exactly_nothing(first_cases):
    twins = {"a": ISOLATION, "b": [hh.CaseIsolation(duration=3, detection=0.6)]}
    found = compare(twins, 30, parameters=TOWN | {"initial_infected": first_cases})
    assert found.summary.filter(regex="^averted").eq(0).all(axis=None)
    assert found.summary.loc["b", CASES].filter(regex="^share").eq(0).all()
    assert "'a' and 'b' give the same cumulative infections in every replicate" in said(found)


def test_a_close_call_is_named_with_the_replicates_that_would_settle_it():
    town = TOWN | {"initial_infected": 1}
    found = compare({"a": {}, "b": {"network_rate": 0.198}}, 40, parameters=town)
    row = found.summary.loc["b", CASES]
    assert row.averted_low < 0 < row.averted
    assert row.replicates_needed > 40
    assert "too wide to rank 'a' and 'b'" in said(found)
    assert f"About {row.replicates_needed:,.0f} replicates" in said(found)
    assert "too wide" not in said(compare(replicates=40))


def test_outbreaks_that_die_out_are_counted_and_set_apart():
    found = compare(replicates=60, parameters=TOWN | {"initial_infected": 1})
    first = found.runs[found.runs["policy"] == "nothing"]
    people = first[["susceptible", "recovered"]].sum(axis=1)
    assert first["died_out"].tolist() == (first[CASES] - 1 <= people ** (2 / 3)).tolist()
    assert f"{first['died_out'].sum()} of 60 outbreaks died out early" in said(found)
    assert found.summary.loc["nothing", "died_out"]["mean"] == first["died_out"].mean() > 0
    assert found.major.loc["nothing", CASES]["mean"] == first[CASES][~first["died_out"]].mean()
    assert compare(parameters=TOWN | {"initial_infected": 30}).major is None
    none = compare(
        {"a": {}, "b": {"network_rate": 0}}, 10, parameters=TOWN | {"initial_infected": 1}
    )
    assert "Every outbreak died out early under 'b'. Up to 30.8% may yet" in said(none)


def test_a_users_own_columns_are_outcomes():
    class Own(hh.BallSIR):
        def __init__(self, **keywords):
            super().__init__(**keywords)
            reporters = {"courses": lambda m: 7, "word": lambda m: "text"}
            self.datacollector = mesa.DataCollector(reporters)

    reporters = {"half": lambda m: (m.everyone.state == "recovered").sum() / 2}
    found = compare(model=Own, parameters=TOWN | {"model_reporters": reporters})
    summary = found.summary.loc["isolation"]
    assert summary["averted"]["half"] == pytest.approx(summary["averted"][CASES] / 2)
    assert "half" in str(found)
    assert "'isolation' changed courses in no replicate" in said(found)
    assert "word" not in summary.index
    assert "courses" not in found.costs().index.unique("cost")
    chosen = compare(outcomes="peak").summary.index.unique("outcome")
    assert list(chosen) == [
        "peak",
        "doses",
        "courses",
        "isolation_days",
        "closure_days",
        "died_out",
    ]


def test_deaths_and_costs_are_in_the_brief():
    policies = POLICIES | {"school": hh.ScaleLayer("school", stop=5)}
    found = compare(policies, 20, hh.HouseholdModel, severe_keywords())
    for words in "cumulative hospital", "cumulative dead", "days in isolation", "days of closure":
        assert words in str(found)
        assert words in found._repr_html_()
    days, dead = (found.summary.loc["isolation", n] for n in ("isolation_days", "cumulative_dead"))
    each = found.costs("cumulative_dead").loc["isolation", "isolation_days"].per_averted
    assert each == pytest.approx(days["mean"] / dead.averted)
    assert max(map(len, str(found).splitlines())) <= 100
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


@pytest.mark.parametrize(
    ("policies", "options", "cause"),
    [
        (POLICIES, {"outcomes": ["atack_rate"]}, "did you mean 'attack_rate'"),
        (POLICIES, {"outcomes": "mean_prevalence"}, "needs until"),
        ({"a": {}, "b": {"netwrk_rate": 1}}, {}, "policy 'b'.*did you mean 'network_rate'"),
        ({"a": {}, "b": {"network_rate": -1}}, {}, "policy 'b'.*network_rate"),
        ({"a": {}, "b": {"vaccination.covrage": 1}}, {}, "covrage"),
        ({"a": {}, "b": hh.ScaleLayer("school")}, {}, "policy 'b'.*school"),
        ({"a": {}, "b": hh.Vaccination("random", 1)}, {}, "give it as {'vaccination'"),
        ({"a": {}, "b": Cautious}, {}, "give it as {'agent_class'"),
        ({"a": {}, "b": {"rng": 2}}, {}, "master seed"),
        ({"a": {}, "b": [{"households": 9}, {"households": 8}]}, {}, "households twice"),
        ({"a": {}, "b": {"model_reporters": {"x": "clock"}}}, {"outcomes": "x"}, "'a' has no"),
        ([("a", []), ("a", ISOLATION)], {}, "two policies are named 'a'"),
        ({1: [], "1": ISOLATION}, {}, "two policies are named '1'"),
        ({"isolation": ISOLATION}, {}, "two or more"),
        ([ISOLATION, CLOSURE], {}, "must map names"),
        ({n: [] for n in range(101)}, {}, "past the limit of 100"),
        (POLICIES, {"replicates": 1}, "replicates"),
        (POLICIES, {"replicates": 10**12}, "past the limit"),
        (POLICIES, {"level": 95}, "level"),
        (POLICIES, {"parameters": [{"network_rate": 1}, {"network_rate": -1}]}, "in draw 1"),
        (POLICIES, {"parameters": pd.DataFrame({"rate": [1, 2]})}, "unknown parameter 'rate'"),
        (POLICIES, {"parameters": {"housholds": 9}}, "^parameters: unknown"),
        (POLICIES, {"parameters": 3}, "parameters must be"),
        (POLICIES, {"model": hh.LiuSIS, "parameters": None}, "endemic"),
    ],
)
def test_a_mistake_is_refused_before_any_run(policies, options, cause, tmp_path):
    Counted.runs.clear()
    with pytest.raises(hh.InputError, match=cause):
        compare(policies, **{"model": Counted, "out": tmp_path / "out"} | options)
    assert not Counted.runs
    assert not (tmp_path / "out").exists()


class Fragile(hh.Person):
    def step(self):
        if self.model.seed % 2 and self.model.clock:
            raise RuntimeError("no luck")


def test_failed_runs_leave_their_policy_unknown():
    with pytest.warns(FailedRunsWarning, match="no luck"):
        found = compare(POLICIES | {"fragile": {"agent_class": Fragile}}, 20)
    assert 0 < found.runs["error"].notna().sum() < 20
    assert found.summary.loc["fragile"].isna().all(axis=None)
    assert_frame_equal(
        found.summary.loc["isolation"], compare(replicates=20).summary.loc["isolation"]
    )
    assert found.against("fragile")["averted"].isna().all()
    assert "runs of 'fragile' failed" in said(found)
    assert set(found.curves["policy"]) == {"nothing", "isolation"}
    assert found.plot_differences().axes


def test_a_reporter_without_a_value_in_some_runs_has_no_mean():
    reporters = {"odd": lambda m: 1 if m.seed % 2 else None}
    found = compare(replicates=20, parameters=TOWN | {"model_reporters": reporters})
    assert found.summary.loc["nothing", "odd"].isna().all()
    assert "odd is not a number" in said(found)


def test_futures_share_the_past_and_leave_the_model_alone():
    model, twin = severe_town(interventions=CLOSED), severe_town(interventions=CLOSED)
    past = model.run(until=3).iloc[-1]
    policies = {
        "on": [],
        "isolation": ISOLATION,
        "open": {"interventions.scale_layer.stop": 3},
        "less": {"layers.community.rate": 0.1},
    }
    found = hh.compare(model, policies, 3, until=20)
    for row in found.runs.itertuples():
        future = model.fork(row.seed, ISOLATION if row.policy == "isolation" else None)
        if row.policy == "open":
            future.interventions[0].active = False
        if row.policy == "less":
            future.rates["community"] = 0.1
        last = future.run(until=20).iloc[-1]
        assert (row.cumulative_infections, row.closure_days) == (last[CASES], last.closure_days)
        assert row.further_infections == last[CASES] - past[CASES]
        assert row.further_dead == last.dead - past.dead
    assert "futures from time 3 to time 20" in str(found)
    assert model.run().equals(twin.run())


CLOSED = hh.ScaleLayer("school")


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        ({"agent_class": Cautious}, "fixed in a model that was run"),
        ({"vaccination.coverage": 0.5}, "VaccinationCampaign"),
        ({"interventions": []}, "'interventions.0.stop': 1"),
        ({"interventions.1.stop": 2}, "only 1"),
        ({"interventions.0.stpo": 2}, "did you mean 'stop'"),
        ({"netwrk_rate": 0}, "did you mean 'network_rate'"),
    ],
)
def test_what_cannot_change_in_mid_run_is_refused(policy, cause):
    model = hh.BallSIR(**TOWN, interventions=CLOSURE, rng=1)
    model.step()
    with pytest.raises(hh.InputError, match=cause):
        hh.compare(model, {"a": [], "b": policy}, 2)


def test_a_published_rate_and_its_draws_change_in_mid_run():
    model = hh.BallSIR(**TOWN, rng=1)
    model.step()
    draws = pd.DataFrame({"household_rate": [0, 5]})
    runs = hh.compare(model, {"a": [], "b": {"network_rate": 0}}, 2, draws).runs
    assert (runs["further_infections"] == 0).tolist() == [False, False, True, False]


def test_a_model_that_was_only_built_stands_for_its_keywords():
    model, policies = hh.BallSIR(**TOWN, rng=1), POLICIES | {"people": {"agent_class": Cautious}}
    assert len(model.agents) + len(model.households)
    assert_frame_equal(hh.compare(model, policies, 6).runs, compare(policies).runs)


@pytest.mark.parametrize(
    "change",
    [
        lambda model: setattr(model, "network_rate", 0.1),
        lambda model: model.add_intervention(CLOSURE),
        lambda model: setattr(model, "threshold", 3),
        lambda model: setattr(next(iter(model.agents)), "age", 80),
        lambda model: setattr(model.households[0], "income", 1),
    ],
)
def test_a_change_by_hand_is_not_lost(change):
    change(model := hh.BallSIR(**TOWN, rng=1))
    assert "futures from time 0" in str(hh.compare(model, POLICIES, 2))


def test_a_horizon_is_named_and_an_endemic_mean_is_over_it():
    assert "only delayed" in said(compare(until=2))
    found = compare(model=hh.GhoshalSIS, parameters={"households": 50}, until=6, burn_in=2)
    assert "mean prevalence" in str(found)
    assert "only delayed" not in said(found)
    assert found.runs["time"].eq(6).all()


def test_a_folder_resumes_takes_more_and_refuses_another_comparison(tmp_path):
    options = {"model": Counted, "out": tmp_path}
    more = POLICIES | {"closure": CLOSURE}
    compare(replicates=3, **options)
    Counted.runs.clear()
    resumed = compare(more, 5, **options, rng=None)
    assert len(Counted.runs) == 2 * 2 + 5
    fresh = compare(more, 5, model=Counted)
    for table in "runs", "summary", "curves":
        assert_frame_equal(getattr(resumed, table), getattr(fresh, table))
    assert_frame_equal(compare(replicates=3, **options).curves, compare(replicates=3).curves)
    assert hh.load_sweep(tmp_path).groupby("policy").size().to_dict() == dict.fromkeys(more, 5)
    with pytest.raises(hh.InputError, match="another value of the policy 'isolation'"):
        compare({"nothing": [], "isolation": CLOSURE}, **options)
    with pytest.raises(hh.InputError, match="another value of parameters"):
        compare(parameters=TOWN | {"households": 61}, **options)
    with pytest.raises(hh.InputError, match="different study"):
        hh.sweep(Counted, TOWN, rng=1, out=tmp_path)


def test_a_folder_of_futures_refuses_another_present(tmp_path):
    def futures(change):
        model = hh.BallSIR(**TOWN, rng=1)
        model.step()
        change(model)
        return hh.compare(model, POLICIES, 2, out=tmp_path).runs

    assert_frame_equal(futures(id), futures(lambda model: model.line_list))
    for change in hh.BallSIR.step, lambda model: model.rates.update(network=0.1):
        with pytest.raises(hh.InputError, match="different study"):
            futures(change)


def test_curves_are_the_median_and_range_of_the_runs():
    found = compare(replicates=9, level=0.75)
    seeds = found.runs["seed"][:9]
    tables = [hh.BallSIR(**TOWN, interventions=ISOLATION, rng=seed).run(30) for seed in seeds]
    ordered = np.sort([table[CASES] for table in tables], axis=0)
    own = found.curves.query("policy == 'isolation' and column == @CASES")
    assert np.allclose(own[["low", "median", "high"]].T, ordered[[1, 4, 7], : len(own)])


def test_names_stay_text_in_files_figures_and_notebooks(tmp_path):
    names = "=1+1", "<b>$x^$</b>", "_hidden\x1b[2J"
    found = compare(dict(zip(names, ([], ISOLATION, CLOSURE), strict=True)))
    found.to_csv(tmp_path / "brief.csv")
    saved = pd.read_csv(tmp_path / "brief.csv")
    assert list(saved["policy"].unique()) == ["'=1+1", *names[1:]]
    assert np.allclose(saved["averted"], found.summary["averted"])
    assert "<b>$" not in found._repr_html_()
    assert "\x1b" not in str(found)
    found = compare(dict(zip((*names[:2], "_hidden"), ([], ISOLATION, CLOSURE), strict=True)))
    curves, differences = found.plot(), found.plot_differences("peak")
    assert len(curves.axes[0].get_legend().get_texts()) == 3
    drawn = [line.get_xdata()[0] for line in differences.axes[0].lines if line.get_marker() == "o"]
    assert drawn == found.summary.xs("peak", level="outcome")["averted"].tolist()[1:]
    assert curves._repr_png_()
    assert differences._repr_png_()
    with pytest.raises(hh.InputError, match="unknown column 'peak'"):
        found.plot("peak")


@pytest.mark.parametrize(
    ("interval", "text"),
    [
        ((12834.2, 12533, 13134), "12,834 (12,533 to 13,134)"),
        ((128.21, 128.05, 128.4), "128.2 (128.1 to 128.4)"),
        ((0.54, -0.001, 1.08), "0.5 (0.0 to 1.1)"),
        ((40, 12, np.inf), "40.0 (12.0 or more)"),
        ((120, 120, 120), "120"),
        ((np.nan,) * 3, "unknown"),
    ],
)
def test_numbers_are_rounded_to_their_precision(interval, text):
    assert spell(interval) == text


@pytest.mark.slow
@pytest.mark.parametrize("mid_run", [False, True])
def test_the_result_does_not_depend_on_the_workers(mid_run):
    distributed = pytest.importorskip("distributed")
    reporters = {"half": lambda model: model.clock / 2}
    model = hh.BallSIR(**TOWN, agent_class=Cautious, model_reporters=reporters, rng=1)
    if mid_run:
        model.step()
    alone = hh.compare(model, POLICIES, 12, workers=1)
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **local) as cluster:
        for where in {"workers": 2}, {"scheduler": cluster}:
            shared = hh.compare(model, POLICIES, 12, **where)
            for table in "runs", "summary", "curves":
                assert_frame_equal(getattr(shared, table), getattr(alone, table))


def test_a_model_may_hold_anything_and_name_its_seed_as_mesa_once_did(tmp_path):
    class Own(hh.BallSIR):
        def __init__(self, seed=None):
            super().__init__(**TOWN, rng=seed)
            self.beds, self.log = np.zeros(3), {"model": self}
            self.log["log"] = self.log

    assert_frame_equal(hh.compare(Own(seed=1), POLICIES, 6).runs, compare().runs)
    (model := Own(seed=1)).beds[0] = 1
    assert "futures" in str(hh.compare(model, POLICIES, 2, out=tmp_path))


def test_replicates_that_are_copies_are_called_so():
    class Fixed(hh.BallSIR):
        def __init__(self, **keywords):
            super().__init__(**keywords | {"rng": 1})

    with pytest.warns(UserWarning, match="sets its own seed"):
        assert "intervals are wrong" in said(compare(model=Fixed))


def test_a_drawn_parameter_is_not_taken_for_the_cost_of_its_name():
    class Dosed(hh.BallSIR):
        def __init__(self, doses=0, **keywords):
            super().__init__(**TOWN, **keywords)

    found = compare(model=Dosed, parameters=pd.DataFrame({"doses": [5, 9]}))
    assert "doses" not in found.costs().index.unique("cost")
    assert found.summary.loc["isolation", "doses_reported"]["mean"] == 0
