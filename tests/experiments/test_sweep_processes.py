"""Sweeps in real processes, some of which are killed."""

import os
import runpy
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest
from pandas.testing import assert_frame_equal

import household_abm as hh
from household_abm.scenario.code import Code

pytestmark = pytest.mark.slow

GRID = {"households": 20, "network_rate": [0.1, 0.3]}
# The first run to find the file `fuse` takes it and kills its own process.
MODEL = """
import os, signal, time
import household_abm as hh

class Mine(hh.BallSIR):
    def __init__(self, *, boost=2, **parameters):
        super().__init__(household_rate=boost, **parameters)

    def run(self, until=None):
        time.sleep(float(os.environ.get("PAUSE", 0)))
        if self.seed % 5 == 0:
            try:
                os.unlink({fuse!r})
                os.kill(os.getpid(), signal.SIGKILL)
            except FileNotFoundError:
                pass
        return super().run(until)
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "my-model.py").write_text(MODEL.format(fuse=str(tmp_path / "fuse")))
    return tmp_path / "my-model.py"


def test_a_script_without_a_guard_resumes_after_kill_9(file, tmp_path):
    out, model = tmp_path / "out", runpy.run_path(str(file))["Mine"]
    call = f"hh.sweep(Mine, {GRID}, 40, workers=2, out={str(out)!r})"
    file.write_text(file.read_text() + call)
    with subprocess.Popen([sys.executable, file], env=os.environ | {"PAUSE": "0.2"}) as script:
        try:
            while not list(out.glob("runs/*.parquet")):
                assert script.poll() is None
                time.sleep(0.05)
            children = psutil.Process(script.pid).children()
        finally:
            script.kill()
    saved = hh.load_sweep(out)
    assert 0 < len(saved) < 80
    hh.sweep(model, GRID, 40, workers=1, out=out)
    whole = hh.sweep(model, GRID, 40, workers=1, rng=saved.attrs["seed"])
    assert_frame_equal(hh.load_sweep(out), whole)
    alive = psutil.wait_procs(children, timeout=3)[1]
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)


def test_a_dead_local_worker_changes_nothing(file, tmp_path):
    model = Code(file).model(f"{file}:Mine")
    expected = hh.sweep(model, GRID, 15, rng=1, workers=1)
    (tmp_path / "fuse").touch()
    assert_frame_equal(hh.sweep(model, GRID, 15, rng=1, workers=2), expected)
    assert not (tmp_path / "fuse").exists()


def test_a_run_that_kills_its_workers_is_tried_again(tmp_path):
    class Greedy(hh.BallSIR):
        def run(self, until=None):
            if self.parameters["network_rate"] == 0.3 and os.environ.get("TIGHT"):
                os.kill(os.getpid(), signal.SIGKILL)
            return super().run(until)

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TIGHT", "1")
        with pytest.warns(UserWarning, match="machine was at fault in 1,.*worker died twice"):
            hh.sweep(Greedy, GRID, rng=1, workers=2, out=tmp_path / "out")
    assert hh.load_sweep(tmp_path / "out")["network_rate"].tolist() == [0.1]
    rows = hh.sweep(Greedy, GRID, workers=1, out=tmp_path / "out")
    assert_frame_equal(rows, hh.sweep(hh.BallSIR, GRID, rng=1, workers=1))


def test_two_writers_whom_the_lock_misses_count_each_run_once(file, tmp_path):
    out, model = tmp_path / "out", runpy.run_path(str(file))["Mine"]
    # Neither starts its runs until both have found the folder without any.
    script = f"""
import fcntl, pathlib
fcntl.flock = lambda *_: None
def meet(self, until=None):
    pathlib.Path({str(tmp_path)!r}, f"{{os.getpid()}}.ready").touch()
    while len(list(pathlib.Path({str(tmp_path)!r}).glob("*.ready"))) < 2:
        time.sleep(0.05)
    return run(self, until)
run, hh.BallSIR.run = hh.BallSIR.run, meet
assert len(hh.sweep(Mine, {GRID}, 5, rng=1, workers=1, time_series=True, out={str(out)!r})) == 10
"""
    file.write_text(file.read_text() + script)
    writers = [subprocess.Popen([sys.executable, file]) for _ in range(2)]
    try:
        assert [writer.wait(300) for writer in writers] == [0, 0]
    finally:
        for writer in writers:
            writer.kill()
    assert len(pd.read_parquet(out / "runs")) == 20
    hh.sweep(model, GRID, 5, rng=1, workers=1, time_series=True, out=tmp_path / "alone")
    for steps in False, True:
        assert_frame_equal(hh.load_sweep(out, steps), hh.load_sweep(tmp_path / "alone", steps))


def test_a_lost_scheduler_is_named(tmp_path):
    from distributed import Client

    script = """
import asyncio, distributed
async def main():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    async with distributed.Scheduler(port=0, **options) as scheduler:
        print(scheduler.address, flush=True)
        while not scheduler.tasks:
            await asyncio.sleep(0.05)
        import os; os.kill(os.getpid(), 9)
asyncio.run(main())
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as scheduler:
        try:
            address = scheduler.stdout.readline().decode().strip()
            with (
                Client(address, timeout=3, set_as_default=False) as client,
                pytest.raises(hh.InputError, match=rf"lost the Dask scheduler at {address}: \w"),
            ):
                hh.sweep(hh.BallSIR, GRID, 5, scheduler=client, out=tmp_path)
        finally:
            scheduler.kill()


def test_a_cluster_that_loses_a_worker_gives_the_same_rows(file, tmp_path):
    from distributed import LocalCluster

    model = Code(file).model(f"{file}:Mine")
    expected = hh.sweep(model, GRID, 15, rng=1, workers=1)
    (tmp_path / "fuse").touch()
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path),
    ) as cluster:
        hh.sweep(model, GRID, 15, rng=1, scheduler=cluster.scheduler_address, out=tmp_path / "out")
    assert_frame_equal(hh.load_sweep(tmp_path / "out"), expected)
    assert not (tmp_path / "fuse").exists()
