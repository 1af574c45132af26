"""What users write around the kernel: this checkout against a release, taking turns.

    uv run benchmarks/idioms.py [--release COMMIT] [WORK ...]

Each side has a process of its own. A figure is the median ratio of processor time within a turn.
"""

import argparse
import gc
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter, process_time, sleep
from typing import Any

import mesa
import numpy as np
import ours

import household_abm as hh

ROOT = Path(__file__).parents[1]
PEOPLE, STEPS, RUNS = 10_000, 10, 100
MEDIUM = ours.SIR | {"households": PEOPLE // ours.SIZE, "initial_infected": 100}


def timed(work: Callable[[], Any]) -> float:
    gc.collect()  # or else one work would pay for another's garbage
    start = process_time()
    work()
    return process_time() - start


def stepped(model: Any) -> float:
    model.step()
    return timed(lambda: [model.step() for _ in range(STEPS)])


def rule(self: Any) -> None:
    if self.state == "susceptible":
        self.susceptibility = 0.5 if self.household.count("infected") else 1.0


class Careful(hh.Person):
    step = rule


class AllCareful(hh.BallSIR):
    def step(self) -> None:
        people = self.everyone
        home = people.household
        sick = np.bincount(home, people.state == "infected") > 0
        people.susceptibility = np.where(sick[home], 0.5, 1.0)
        super().step()


class PlainHome(list):
    def count(self, state: str) -> int:
        return sum(member.state == state for member in self)


class PlainPerson(mesa.Agent):
    step = rule


class Plain(mesa.Model):
    """The same rule on ordinary agents, with no epidemic to run."""

    def __init__(self, seed: int) -> None:
        super().__init__(rng=seed)
        for _ in range(PEOPLE // ours.SIZE):
            home = PlainHome(PlainPerson(self) for _ in range(ours.SIZE))
            for person in home:
                person.household = home
                person.state = "infected" if self.random.random() < 0.02 else "susceptible"

    def step(self) -> None:
        self.agents.shuffle_do("step")


def with_rule(seed: int) -> float:
    return stepped(hh.BallSIR(**MEDIUM, agent_class=Careful, step_size=0.1, rng=seed))


def reporter(seed: int) -> float:
    def work() -> None:
        model = hh.BallSIR(**MEDIUM, agent_reporters={"state": "state"}, rng=seed)
        model.run(until=STEPS)
        model.datacollector.get_agent_vars_dataframe()

    return timed(work)


def sweep(seed: int) -> float:
    return timed(partial(hh.sweep, hh.BallSIR, ours.SMALL, RUNS, rng=seed, workers=1))


def compare(seed: int) -> float:
    policies = {"one": {}, "other": {}}
    return timed(partial(hh.compare, hh.BallSIR, policies, RUNS // 2, ours.SMALL, None, seed, 1))


def batch(seed: int) -> float:
    grid = ours.SMALL | {"initial_infected": [1] * RUNS}
    return timed(partial(mesa.batch_run, hh.BallSIR, grid, display_progress=False))


def fork(seed: int) -> float:
    model = hh.BallSIR(**ours.SMALL | {"initial_infected": 10}, rng=seed)
    model.run(until=2)
    return timed(lambda: [model.fork(rng=future) for future in range(RUNS)])


def whole_run(cls: Any, until: float | None = None, **given: Any) -> Callable[[int], float]:
    return lambda seed: timed(partial(cls(**given, rng=seed).run, until))


def empty_steps(seed: int) -> float:
    """Steps in which nothing happens, so that their rows are most of the work."""
    model = hh.MultitypeBallSIR(households=50, initial_infected=0, rng=seed)
    return timed(partial(model.run, 2000))


def after_a_rest(seed: int) -> float:
    """Building W1, once a virtual machine has had time to give its free memory back to its host."""
    gc.collect()
    sleep(3)
    return timed(partial(hh.BallSIR, **LARGE, rng=seed))


def town(seed: int) -> float:
    families = [
        {"child": n, "adult": m, "share": p}
        for n, m, p in ((0, 1, 0.25), (0, 2, 0.35), (2, 2, 0.4))
    ]
    model = hh.HouseholdModel(
        hh.RandomHouseholds(40_000, families),
        hh.Disease.seir("gamma(shape=3, mean=2)", "gamma(shape=4, mean=4)"),
        [
            hh.HouseholdLayer(0.1),
            hh.GroupLayer(0.025, "school", size=25, among="child"),
            hh.GroupLayer(0.01, "work", size="poisson(12)", among="adult"),
            hh.CommunityLayer(0.1),
        ],
        schedule=hh.Schedule(7, {"school": (0, 5), "work": (0, 5)}),
        interventions=hh.CaseIsolation(duration=5, detection=0.5, delay=1),
        initial_infected=100,
        rng=seed,
    )
    return timed(model.run)


def cold(seed: int) -> float:
    """From starting Python with an empty cache of kernels to a first result, by the wall clock."""
    command = [sys.executable, "-P", "-c", "import household_abm as hh; hh.BallSIR().run()"]
    with tempfile.TemporaryDirectory() as cache:
        empty = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), cache)
        start = perf_counter()
        subprocess.run(command, env=os.environ | empty, check=True, capture_output=True)
        return perf_counter() - start


LARGE = ours.SIR | {"households": 25_000, "initial_infected": 100}
ONE_LAYER = LARGE | {"households": 100_000, "composition": 1, "network_rate": 0.32}
SIS = {"household_size": 1, "network": "barabasi_albert(3)", "network_rate": 0.3}
SIDES: dict[str, Callable[[int], float]] = {
    "step": with_rule,
    "everyone": lambda seed: stepped(AllCareful(**MEDIUM, step_size=0.1, rng=seed)),
    "plain": lambda seed: stepped(Plain(seed)),
    "reporter": reporter,
    "sweep": sweep,
    "batch_run": batch,
    "compare": compare,
    "fork": fork,
    "empty-steps": empty_steps,
    "one-layer": whole_run(hh.BallSIR, **ONE_LAYER),
    "town": town,
    "W1": whole_run(hh.BallSIR, **LARGE),
    "W1-build": after_a_rest,
    "W2": lambda seed: ours.sis(100_000, seed)["cpu"],
    "W2-as-liu": whole_run(hh.LiuSIS, 10, households=100_000, **SIS),
    "cold": cold,
}
# For each work, what is done here, and what it is set against: in the release, or else here too.
WORKS = {name: (name, name, True) for name in SIDES if name != "plain"} | {
    "everyone": ("everyone", "step", False),
    "compare": ("compare", "sweep", False),
    "step-against-plain-mesa": ("step", "plain", False),
    "sweep-against-batch_run": ("sweep", "batch_run", False),
}


def serve() -> None:
    for line in sys.stdin:
        name, seed = line.split()
        print(SIDES[name](int(seed)), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("works", nargs="*", help=", ".join(WORKS))
    parser.add_argument("--release", default="3b66b53", help="a commit, or a folder that holds it")
    parser.add_argument("--repeats", type=int, default=9)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if not os.path.isdir(release := options.release):
            archive = subprocess.check_output(["git", "archive", release], cwd=ROOT)
            tarfile.open(fileobj=io.BytesIO(archive)).extractall(release := folder, filter="data")  # noqa: SIM115
        command = [sys.executable, "-W", "ignore", __file__, "--serve"]
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        here, there = (
            subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(path)}, **pipes)
            for path in (ROOT, release)
        )

        def ask(side: Any, name: str, seed: int) -> float:
            print(name, seed, file=side.stdin, flush=True)
            return float(side.stdout.readline())

        with here, there:
            for work in options.works or WORKS:
                own, other, released = WORKS[work]
                turns = [
                    (ask(there if released else here, other, seed), ask(here, own, seed))
                    for seed in range(options.repeats + 1)
                ][1:]
                ratios = [theirs / mine for theirs, mine in turns]
                spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
                took = 1000 * median(mine for _, mine in turns)
                print(
                    f"{work}: {median(ratios):.2f} ({spread}) times as fast; {took:.1f} ms",
                    flush=True,
                )


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
