import errno
import gc
import json
import os
import shutil
import time
import tracemalloc
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import household_abm as hh
from household_abm import viz
from household_abm.experiments import manifest, store
from household_abm.experiments.fingerprints import Fingerprints
from household_abm.experiments.sweep import Study
from household_abm.numerics.cores import available_cores

GRID = {"households": 20, "network_rate": [0.1, 0.3]}
FIXTURES = Path(__file__).parent / "fixtures"


class Watched(hh.BallSIR):
    runs = []  # noqa: RUF012
    stop_at = set()  # noqa: RUF012

    def run(self, until=None):
        if len(self.runs) in self.stop_at:
            self.stop_at.clear()
            raise KeyboardInterrupt
        self.runs.append(self.seed)
        if self.parameters["network_rate"] == 0.7:
            raise RuntimeError("no luck")
        return super().run(until)


@pytest.fixture(autouse=True)
def _forget_runs():
    Watched.runs.clear()


def sweep(parameters=GRID, replicates=3, model=Watched, **options):
    return hh.sweep(model, parameters, replicates, **({"rng": 1, "workers": 1} | options))


def seed(**parameters):
    study = Study(hh.BallSIR, [{"households": 20} | parameters], rng=1)
    return study.protocol.seed_of(study.design.points[0], 0)


def test_each_row_replays_alone_after_csv(tmp_path):
    vaccine = {"strategy": "random", "coverage": 0}
    parameters = GRID | {"vaccination.coverage": [0, 0.5], "vaccination": vaccine}
    sweep(parameters, 2).to_csv(tmp_path / "rows.csv")
    rows = pd.read_csv(tmp_path / "rows.csv")
    assert rows["seed"].nunique() == 8
    assert rows["seed"].max() < 10**15
    for row in rows.to_dict("records"):
        model = hh.BallSIR(
            households=20,
            network_rate=row["network_rate"],
            vaccination=vaccine | {"coverage": row["vaccination.coverage"]},
            rng=row["seed"],
        )
        table = model.run()
        assert (row["peak_time"], row["peak"]) == pytest.approx(model.peak)
        assert (row["duration"], row["extinct"]) == (pytest.approx(model.last_change), True)
        for name in "attack_rate", "doses":
            assert row[name] == pytest.approx(table[name].iloc[-1])


def test_mean_prevalence_starts_at_burn_in():
    parameters = {"households": 30, "initial_infected": 0.5}
    row = sweep(parameters, 1, hh.LiuSIS, until=6, burn_in=2).iloc[0]
    table = hh.LiuSIS(**parameters, rng=row["seed"]).run(6).query("time >= 2")
    expected = np.trapezoid(table["prevalence"], table["time"]) / 4
    assert row["mean_prevalence"] == pytest.approx(expected)
    assert expected > 0


def test_mean_prevalence_of_a_discrete_model_is_over_whole_cycles():
    parameters = {"people": 300, "initial_infected": 0.5}
    row = sweep(parameters, 1, hh.AlternatingSIS, until=7, burn_in=2).iloc[0]
    table = hh.AlternatingSIS(**parameters, rng=row["seed"]).run(7)
    assert row["mean_prevalence"] == pytest.approx(table["prevalence"].iloc[-4:].mean())
    assert (row["extinct"], row["duration"]) == (False, 7)


def test_a_seed_follows_values_and_not_their_spelling(tmp_path):
    assert seed() == seed(household_rate=1.0, network_rate=np.float64(0.1), vaccination=None)
    assert seed() == seed(degree="poisson( 8.0 )", model_reporters={"n": lambda model: 1})
    assert seed(household_rate=2, network_rate=1) == seed(network_rate=1.0, household_rate=2.0)
    dotted = {"vaccination.coverage": 0.5, "vaccination.strategy": "random"}
    assert seed(**dotted) == seed(vaccination=hh.Vaccination("random", 0.5, efficacy=1))
    file, seeds = tmp_path / "sizes.csv", set()
    for share in 0.25, 0.5:
        file.write_text(f"size,share\n1,{share}\n2,{1 - share}\n")
        seeds.add(seed(composition=file))
    assert len(seeds) == 2


@pytest.mark.parametrize(
    "make",
    [
        lambda n: {"degree": nx.random_regular_graph(2, 50, seed=n), "households": 1000},
        lambda n: {"population": hh.BallSIR(households=20, rng=n).population},
        lambda n: {"infectious_period": stats.gamma(n)},
        lambda n: {"degree": stats.poisson(n)},
        lambda n: {"infectious_period": f"gamma(shape=2, mean=1.000000000{n})"},
        lambda n: {"composition": pd.DataFrame({"size": [1, n], "share": [0.5, 0.5]})},
        lambda n: {"interventions": hh.CaseIsolation(duration=n, start=n)},
    ],
)
def test_an_object_is_one_value_known_by_its_content(make, tmp_path):
    assert seed(**make(2)) == seed(**make(2)) != seed(**make(3))
    rows = sweep({"households": 20} | make(2), 1, out=tmp_path)
    assert rows["error"].isna().tolist() == [True]
    assert hh.load_sweep(tmp_path)["seed"].tolist() == [seed(**make(2))]


def test_more_points_and_replicates_change_no_row(tmp_path):
    small = sweep(out=tmp_path, rng=None)
    points = pd.DataFrame({"households": 20, "network_rate": [0.2, 0.3, 0.1]})
    large = sweep(points, 4, out=tmp_path, rng=None)
    assert len(Watched.runs) == 12
    assert_frame_equal(large, sweep(points, 4, rng=small.attrs["seed"]))
    assert_frame_equal(small, large.iloc[[8, 9, 10, 4, 5, 6]].reset_index(drop=True))
    assert_frame_equal(small, sweep(out=tmp_path, rng=None))
    sweep(GRID | {"household_rate": [1, 2]}, out=tmp_path, rng=None)
    assert hh.load_sweep(tmp_path)["household_rate"].tolist() == [1] * 12 + [2] * 6


def test_none_stays_none(tmp_path):
    parameters = {"households": 20, "degree": [3, "poisson(2)"], "schedule": None}
    parameters["vaccination"] = [None, hh.Vaccination("random", 0.5)]
    rows = sweep(parameters, 1, out=tmp_path)
    assert rows["vaccination"].tolist() == parameters["vaccination"] * 2
    saved = hh.load_sweep(tmp_path)
    assert saved["vaccination"][0] is None
    assert json.loads(saved["vaccination"][1])["coverage"] == 0.5
    assert saved["degree"].tolist() == [3, 3, "poisson(2)", "poisson(2)"]


@pytest.mark.parametrize("saved", [False, True])
def test_a_table_may_repeat_a_point(saved, tmp_path):
    points = pd.DataFrame({"households": 20, "network_rate": [0.3, 0.7, 0.1, 0.3, 0.7]})
    with pytest.warns(UserWarning, match="2 of 6 runs failed"):
        rows = sweep(points, 2, time_series=True, out=tmp_path if saved else None)
    assert len(Watched.runs) == 6
    assert rows["network_rate"].tolist() == points["network_rate"].repeat(2).tolist()
    assert rows["seed"][6:].tolist() == rows["seed"][:4].tolist()
    if saved:
        assert_frame_equal(hh.load_sweep(tmp_path), rows[:6])
    else:
        assert rows["time_series"][7]["attack_rate"].iloc[-1] == rows["attack_rate"][1]
    theory = hh.theory_table(hh.BallSIR, points, "r_star")
    assert theory["network_rate"].tolist() == points["network_rate"].tolist()


def test_points_that_only_look_alike_are_not_repeats():
    twins = [{"agent_class": type("Twin", (hh.Person,), {})} for _ in range(2)]
    with pytest.raises(hh.InputError, match="called Twin"):
        sweep(twins)
    with pytest.raises(hh.InputError, match="different model_reporters"):
        sweep([{"model_reporters": {name: "clock"}} for name in "ab"])


class Careful(hh.Person):
    pass


def test_classes_of_people_can_be_grouped_and_drawn(tmp_path):
    classes = [hh.Person, Careful, {"child": Careful, "adult": hh.Person}]
    names = ["Person", "Careful", "{adult = Person, child = Careful}"]
    rows = sweep({"households": 20, "agent_class": classes}, 2, hh.MultitypeBallSIR, out=tmp_path)
    rows.to_csv(tmp_path / "rows.csv")
    rows.to_pickle(tmp_path / "rows.pickle")
    rows.to_parquet(tmp_path / "rows.parquet")
    copies = pd.read_csv(tmp_path / "rows.csv"), pd.read_pickle(tmp_path / "rows.pickle")
    for table in rows, hh.load_sweep(tmp_path), *copies:
        assert table.groupby("agent_class").size().to_dict() == dict.fromkeys(names, 2)
        axes = viz.plot_means(table, "agent_class", "peak")
        assert [label.get_text() for label in axes.get_xticklabels()] == sorted(names)
    axes = viz.plot_means(rows, "households", "peak", by="agent_class")
    assert axes.get_legend_handles_labels()[1] == names
    assert [name.value for name in rows["agent_class"][::2]] == classes
    assert rows.index[rows["agent_class"] == Careful].tolist() == [2, 3]
    assert rows["agent_class"][2].__name__ == "Careful"


def test_a_log_is_told_of_long_work(monkeypatch, capsys):
    log = []

    def await_line(model):
        while "household-abm: Runs: 0 of 1 after" not in "".join(log):
            time.sleep(0.01)
            log.append(capsys.readouterr().err)

    monkeypatch.setattr("household_abm.experiments.stages._QUIET_SECONDS", 0.01)
    sweep({"households": 5}, 1, progress=False)
    assert "Runs" not in capsys.readouterr().err
    monkeypatch.setattr(Watched, "step", lambda self: await_line(self) or hh.BallSIR.step(self))
    assert sweep({"households": 5}, 1)["error"].isna().all()
    assert log


@pytest.mark.parametrize(
    ("task", "node", "cores"), [("4", "16", 4), ("", "16", 16), ("99", "", 32), ("0", "2(x3)", 32)]
)
def test_slurm_limits_the_cores(task, node, cores, monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 32)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", task)
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", node)
    assert available_cores() == cores


def test_paired_points_share_seeds():
    assert sweep(paired=True).groupby("seed").size().tolist() == [2, 2, 2]


def test_failures_reporters_and_series_survive_the_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_PART_RUNS", 1)
    reporters = {"peak": lambda model: [1, "a"], "note": lambda model: "=1"}
    parameters = {"households": 20, "network_rate": [0.7, 0.1], "model_reporters": reporters}
    rows = sweep(parameters, time_series=True)
    series = rows.pop("time_series")
    assert rows["error"].dropna().tolist() == ["RuntimeError: no luck"] * 3
    assert rows["peak_reported"][3] == [1, "a"]
    assert_frame_equal(rows, sweep(parameters, time_series=True, out=tmp_path))
    steps = hh.load_sweep(tmp_path, time_series=True)
    assert_frame_equal(steps[series[3].columns], pd.concat(list(series[3:]), ignore_index=True))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"network_rate": [0.1, -1]}}, "network_rate"),
        ({"parameters": {"netwrok_rate": [0.1]}}, "did you mean"),
        ({"parameters": {"network_rate": []}}, "empty"),
        ({"parameters": {"network_rate": [1, 1.0]}}, "twice"),
        ({"parameters": {"rng": [1, 2]}}, "master seed"),
        ({"parameters": {"households": 9, "initial_infected": [1, 999, 2]}}, "first cases"),
        ({"parameters": {"interventions": [hh.CaseIsolation(duration=1)] * 2}}, "itself a list"),
        ({"parameters": dict.fromkeys("abc", range(1000))}, "limit"),
        ({"parameters": "network_rate"}, "dictionary"),
        ({"parameters": {"households": 20}, "model": hh.LiuSIS}, "endemic"),
        ({"until": 2, "burn_in": 2}, "burn_in"),
        ({"replicates": 0}, "replicates"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_input_is_refused_before_any_run(options, message, tmp_path):
    with pytest.raises(hh.InputError, match=message):
        sweep(**options, out=tmp_path / "out")
    assert not Watched.runs
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "options",
    [
        {"rng": 2},
        {"until": 5},
        {"paired": True},
        {"model": hh.BallSIR},
        {"parameters": GRID | {"households": 21}},
        {"parameters": GRID | {"household_rate": 2}},
        {"parameters": GRID | {"model_reporters": {"n": "clock"}}},
    ],
)
def test_another_study_is_refused(options, tmp_path):
    rows = sweep(out=tmp_path)
    with pytest.raises(hh.InputError, match="different study"):
        sweep(**options, out=tmp_path)
    assert_frame_equal(rows, hh.load_sweep(tmp_path))


def test_edited_code_is_refused(tmp_path):
    def define(factor):
        names = {"hh": hh, "__name__": "notebook", "FACTOR": factor}
        exec("class Mine(hh.BallSIR):\n def scaled(self): return FACTOR", names)
        return names["Mine"]

    sweep(model=define(1), out=tmp_path)
    sweep(model=define(1), out=tmp_path)
    with pytest.raises(hh.InputError, match=r"code of Mine\.scaled"):
        sweep(model=define(2), out=tmp_path)


def test_a_folder_in_use_or_of_other_files_is_refused(tmp_path):
    with store.Folder(tmp_path).locked(), pytest.raises(hh.InputError, match="another sweep"):
        sweep(out=tmp_path)
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(hh.InputError, match="other files"):
        sweep(out=tmp_path)


def test_ctrl_c_keeps_finished_runs(tmp_path):
    Watched.stop_at.add(4)
    with pytest.raises(KeyboardInterrupt):
        sweep(out=tmp_path)
    assert len(hh.load_sweep(tmp_path)) == 4
    rows = sweep(out=tmp_path)
    assert len(Watched.runs) == 6
    assert_frame_equal(rows, sweep())


@pytest.mark.parametrize("room", [1, 4, 5])
def test_a_full_disk_loses_and_doubles_nothing(room, tmp_path, monkeypatch):
    sync, writes = os.fsync, []

    def filling(file):
        writes.append(file)
        if len(writes) > room:
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(file)

    monkeypatch.setattr(store, "_PART_RUNS", 2)
    monkeypatch.setattr(os, "fsync", filling)
    with pytest.raises(hh.InputError, match="No space"):
        sweep(out=tmp_path / "a", time_series=True)
    monkeypatch.undo()
    for name in "ab":
        sweep(out=tmp_path / name, time_series=True)
    for steps in False, True:
        assert_frame_equal(*(hh.load_sweep(tmp_path / name, steps) for name in "ab"))


def test_a_damaged_part_is_named_and_made_again(tmp_path):
    rows = sweep(out=tmp_path)
    part = next((tmp_path / "runs").iterdir())
    part.write_bytes(b"PAR1")
    with pytest.raises(hh.InputError, match=part.name):
        hh.load_sweep(tmp_path)
    part.unlink()
    assert len(hh.load_sweep(tmp_path)) < len(rows)
    assert_frame_equal(rows, sweep(out=tmp_path))


def test_memory_is_flat_with_a_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_PART_RUNS", 2)
    size = 200_000
    parameters = {"households": 2, "model_reporters": {"big": lambda m: str(m.seed).ljust(size)}}
    study = Study(hh.BallSIR, parameters, 40, until=0, rng=1, out=tmp_path)
    sweep(out=tmp_path / ".warm")
    tracemalloc.start()
    study.run(workers=1)
    gc.collect()
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 10 * size
    assert study.rows()["big"].str.len().tolist() == [size] * 40


@pytest.mark.parametrize("number", range(1, manifest.FORMAT + 1))
def test_the_saved_folder_opens_and_its_seeds_still_hold(number, tmp_path):
    saved = FIXTURES / f"sweep_format_{number}"
    rows = hh.load_sweep(saved)
    assert rows["network_rate"].tolist() == [0.1] * 3 + [0.3] * 3
    assert rows["seed"].tolist() == sweep()["seed"].tolist()
    last = hh.load_sweep(saved, time_series=True).groupby("seed", sort=False).last()
    assert last["attack_rate"].tolist() == rows["attack_rate"].tolist()
    file = Path(shutil.copytree(saved, tmp_path / "newer")) / "manifest.json"
    file.write_text(json.dumps({"format": manifest.FORMAT + 1}))
    with pytest.raises(hh.InputError, match="upgrade"):
        hh.load_sweep(file.parent)


@pytest.mark.parametrize("model", [hh.BallSIR, hh.LiuSIS, hh.AlternatingSIS, hh.VitalSIS])
def test_a_run_that_nobody_watches_gives_the_same_row(model):
    policies = [hh.CaseIsolation(2, 0.5), hh.ImportedCases(1, start="prevalence(above=0.001)")]
    grid, options = {"interventions": [[], policies]}, {"until": 6, "rng": 1, "workers": 1}
    alone = hh.sweep(model, grid, 2, **options)
    watched = hh.sweep(model, grid | {"model_reporters": {"steps": "steps"}}, 2, **options)
    assert (watched["steps"] > 0).all()
    outcomes = list(alone.loc[:, "replicate":])
    assert alone[outcomes].equals(watched[outcomes])


def test_subclasses_of_values_have_the_digests_that_released_folders_hold():
    disease, plan = (
        type("D", (hh.Disease,), {}).sir(2),
        type("V", (hh.Vaccination,), {})("random", 0.5),
    )
    digests = [Fingerprints().of(value) for value in (disease, plan)]
    assert digests == ["c5b6005eacf7405316042023bfbc689e", "bdfa0a3de8442fd996f112dcf543aa6d"]
