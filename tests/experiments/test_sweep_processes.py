"""Sweeps in real processes, some of which are killed."""

import os
import runpy
import subprocess
import sys
import time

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
