"""Ctrl-C, as a real signal, at any moment."""

import os
import signal
import subprocess
import sys

import pytest

import household_abm as hh

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")

PRELUDE = """
import os, random, signal, sys
import household_abm as hh
from household_abm.numerics import progress

def interrupt(*_):
    os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGALRM, interrupt)
"""


def start(script, **environment):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", PRELUDE + script]
    return subprocess.Popen(command, env=os.environ | environment, **pipes)


def output(process):
    try:
        out, err = process.communicate(timeout=300)
    finally:
        process.kill()
    assert process.returncode == 0, err
    return out.strip()


def test_ctrl_c_ends_a_step_that_would_take_hours():
    hh.LiuSIS(households=100, rng=1).run(until=1)  # Compile first, so the signal meets the run.
    model = hh.LiuSIS(households=10_000, network_rate=1, step_size=1e7, rng=1)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        with pytest.raises(KeyboardInterrupt):
            model.step()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert model._engine.memory.changes > 0


@pytest.mark.slow
def test_no_moment_crashes_the_process():
    script = """
endemic = hh.GhoshalSIS(households=30, community_rate=3, record_transmissions=True, rng=1)

def work():
    hh.BallSIR(households=20, rng=1)
    hh.AlternatingSIS(people=60, public_size=30, public_network="watts_strogatz(4, 0.5)", rng=1)
    hh.LiuSIS(households=20, rng=1)
    hh.final_sizes(hh.BallSIR, 1, households=5000, rng=1, workers=1)
    endemic._engine.advance(endemic.clock + 5)

work()
random.seed(1)
seen = 0
for _ in range(600):
    try:
        signal.setitimer(signal.ITIMER_REAL, random.uniform(1e-4, 8e-3), 1)
        while True:
            work()
    except KeyboardInterrupt:
        signal.setitimer(signal.ITIMER_REAL, 0)
        seen += 1
print(seen, hh.BallSIR(rng=1).population.people)
"""
    assert output(start(script)) == f"600 {hh.BallSIR(rng=1).population.people}"


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        "hh.GhoshalSIS(households=30, community_rate=3, record_transmissions=True, rng=1)",
        "hh.BallSIR(households=30, network_rate=1, initial_infected=5, rng=1, interventions="
        "[hh.CaseIsolation(1), hh.ContactTracing(1, delay='exponential(mean=5)')])",
    ],
    ids=["logs and clocks", "event pool"],
)
def test_a_run_goes_on_unchanged_after_an_interrupt_while_its_arrays_grow(model):
    """Interrupt at each call and return in turn, which is where Python takes a signal."""
    script = f"""
import itertools

def run(moment):
    model, moments, depth = {model}, itertools.count(), 0

    def profile(frame, event, _):
        nonlocal depth
        if frame.f_code.co_name == "_handle_pause":
            depth += (event == "call") - (event == "return")
        if depth and event in ("call", "c_return") and next(moments) == moment:
            signal.getsignal(signal.SIGINT)(signal.SIGINT, frame)

    try:
        sys.setprofile(profile)
        model.run(until=20)
    except KeyboardInterrupt:
        pass
    sys.setprofile(None)
    return model.run(until=20).iloc[-1].tolist(), next(moments)

run(-1)
expected, count = run(-1)
print(count > 50, [moment for moment in range(count) if run(moment)[0] != expected])
"""
    assert output(start(script)) == "True []"


@pytest.mark.slow
def test_compiling_can_be_interrupted_and_taken_up_again(tmp_path):
    script = """
import numpy as np
from household_abm.networks.generators import parse_network

wait, seen = 0.02, 0
while True:
    try:
        signal.setitimer(signal.ITIMER_REAL, wait)
        network = parse_network("regular(4)").build(50, np.random.default_rng(1))
        signal.setitimer(signal.ITIMER_REAL, 0)
        break
    except KeyboardInterrupt:
        wait, seen = wait * 1.3, seen + 1
print(seen > 3, network.edges)
"""
    assert output(start(script, NUMBA_CACHE_DIR=str(tmp_path))) == "True 100"


@pytest.mark.slow
def test_numbas_registries_survive_an_interrupt():
    script = """
from numba.core.registry import cpu_target
from household_abm.numerics.interrupts import at_safe_points

def in_registry(frame, event, _):
    if frame.f_code.co_name == "stream_list":
        sys.settrace(None)
        signal.getsignal(signal.SIGINT)(signal.SIGINT, frame)

context = cpu_target.target_context
context.refresh()
try:
    with at_safe_points(sys._getframe()):
        sys.settrace(in_registry)
        context.refresh()
except KeyboardInterrupt:
    context.refresh()
    print("stopped")
"""
    assert output(start(script)) == "stopped"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("work", "words"),
    [
        ('hh.LiuSIS(households=6000, network="watts_strogatz(5998, 1)")', "building LiuSIS"),
        (
            "hh.final_sizes(hh.BallSIR, 9, 1, 2, households=1, composition=10**6, degree=0, "
            'vaccination=hh.Vaccination("random", 0.5), initial_infected=50)',
            "of 9 outbreaks",
        ),
        ("hh.VitalSIS(sites=100, birth_rate=1e12, death_rate=1e12).run(1)", "simulating: time"),
    ],
)
def test_work_of_hours_shows_progress_and_stops(work, words):
    """The work is in one kernel, or in other threads, when the signal comes."""
    script = f"""
progress.FIRST_SECONDS = 1
try:
    {work}
except KeyboardInterrupt:
    print("stopped")
"""
    process = start(script)
    assert any(words in line for line in process.stderr)
    process.send_signal(signal.SIGINT)
    assert output(process) == "stopped"
