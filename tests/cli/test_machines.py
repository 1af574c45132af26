"""The command in real processes: installed elsewhere, and short of memory."""

import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")]

OWN = """
import mmap, resource
import numpy, psutil, pyarrow
import household_abm as hh

class Mistaken(hh.BallSIR):
    def step(self):
        self.run(until=-1)

class Greedy(hh.BallSIR):
    def __init__(self, rng=None):
        limit = psutil.Process().memory_info().vms + 2**28
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        %s
"""


def run(folder, *words, python=sys.executable, greed="pass", **environment):
    (folder / "own.py").write_text(OWN % greed)
    environment = os.environ | {"PYTHONPATH": str(CHECKOUT)} | environment
    command = [python, "-m", "household_abm", "run", *words]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_libraries_outside_pythons_own_folders(tmp_path):
    venv.create(tmp_path / "bare", symlinks=True)
    (tmp_path / "target").symlink_to(sysconfig.get_path("purelib"))
    elsewhere = {"python": tmp_path / "bare/bin/python"}
    elsewhere["PYTHONPATH"] = f"{CHECKOUT}:{tmp_path / 'target'}"
    done = run(tmp_path, "ball-sir", "--set", "network_rate=-1", **elsewhere)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert line.startswith("error: network_rate")

    done = run(tmp_path, "own.py:Mistaken", **elsewhere)
    assert done.returncode == 1
    assert "self.run(until=-1)" in done.stderr


@pytest.mark.parametrize(
    "greed",
    [
        "held = [str(number) for number in range(10**9)]",
        "numpy.ones(2**30)",
        "pyarrow.allocate_buffer(2**33)",
        "mmap.mmap(-1, 2**33)",
        "super().__init__(households=10_000_000, rng=rng)",
    ],
)
def test_running_out_of_memory_is_one_line(greed, tmp_path):
    done = run(tmp_path, "own.py:Greedy", greed=greed)
    (line,) = (line for line in done.stderr.splitlines() if "compiling" not in line)
    assert line.startswith("error: out of memory")
    assert (done.returncode, done.stdout) == (1, "")
