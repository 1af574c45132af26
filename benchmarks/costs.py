"""Works without a peer: growth with size, start-up and cliffs. Needs Linux or macOS."""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

import numpy as np
from loading import fresh, peak_megabytes
from measure import Options, Row, Run, figure, in_turn, ratio

CLIFFS = {
    "household rate 10,000": {"household_rate": 1e4},
    "network rate 10,000": {"network_rate": 1e4},
    "community rate 1,000": {"community_rate": 1e3},
    "hubs": {"degree": "barabasi_albert(4)"},
    "households of 50": {"composition": 50},
    "step_size 0.001": {"step_size": 0.001},
}


def _peak() -> float:
    """Return this process's peak megabytes. On Linux, `getrusage` would count its parent's."""
    if sys.platform != "linux":
        return peak_megabytes()
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def _outbreak(people: int, seed: int) -> Run:
    import ours

    ours.outbreak(2000, 0)
    return {"seconds": ours.outbreak(people, seed)["total"], "megabytes": _peak()}


def scaling(options: Options) -> Iterator[Row]:
    """W1 with building at three sizes, each run in a fresh process. Memory includes imports."""
    sizes = [options.size(100_000) * factor for factor in (1, 10, 100)]
    repeats = options.repeats, options.repeats, options.peer_repeats
    sides = ((partial(fresh, _outbreak), *side) for side in zip(sizes, repeats, strict=True))
    costs = dict(zip(sizes, in_turn(*sides), strict=True))
    for people, cost in costs.items():
        yield figure(f"W1, {people:,} people: time", cost["seconds"], "s")
        yield figure(f"W1, {people:,} people: peak memory", cost["megabytes"], "MB")
    for small, large in pairwise(sizes):
        name, a, b = f"{large:,} / {small:,} people", costs[large], costs[small]
        yield ratio(f"{name}: time", a["seconds"], b["seconds"])
        yield ratio(f"{name}: memory", a["megabytes"], b["megabytes"], unit="MB")


def _python(*arguments: str) -> tuple[float, str]:
    start = perf_counter()
    done = subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True)
    return perf_counter() - start, done.stderr


def startup(options: Options) -> Iterator[Row]:
    """The command line, beside a bare import of Mesa."""
    command = ("-c", "from household_abm.cli import main; main()")
    small = (*command, "run", "ball-sir", "--set", "households=100", "--seed", "1")
    log = _python("-X", "importtime", *command, "--help")[1]
    heavy = {line.split("|")[-1].strip() for line in log.splitlines()} & {"mesa", "numba"}
    _python(*small)
    commands = (*command, "--help"), ("-c", "import mesa"), small
    times = [[_python(*each)[0] for each in commands] for _ in range(options.repeats)]
    helping, bare, run = np.transpose(times)
    note = f"imports {' and '.join(sorted(heavy)) or 'neither'}"
    yield figure("--help", helping, "s", note)
    note = f"the import takes {np.median(bare):.2f} s"
    yield figure("A small run, beyond `import mesa`", run - bare, "s", note)


def _growth(models: int) -> float:
    """Return the rise in peak megabytes over many models, after a tenth as many to settle."""
    import ours

    import household_abm as hh

    parameters = ours.SMALL | {"households": 25, "agent_class": ours.Noting}
    for seed in range(-(models // 10), models):
        if seed == 0:
            before = _peak()
        model = hh.BallSIR(rng=abs(seed), **parameters)
        list(model.agents)
        model.run()
    return _peak() - before


def cliffs(options: Options) -> Iterator[Row]:
    """W1 with each extreme setting, and many models in one process."""
    import ours

    people = options.size(100_000)

    works = (partial(ours.outbreak, **changes) for changes in ({}, *CLIFFS.values()))
    everything = in_turn(*((work, people, options.repeats) for work in works))
    usual, *extremes = (1e9 * r["run"] / (r["attack rate"] * people) for r in everything)
    for name, extreme in zip(CLIFFS, extremes, strict=True):
        yield ratio(f"Time for an infection: {name} / W1", extreme, usual, unit="ns")
    models = options.size(10_000, least=100)
    yield figure(f"Memory growth over {models:,} models", fresh(_growth, models), "MB")


def policies(options: Options) -> Iterator[Row]:
    """The tutorial's town, with and without a profile, seasons and tracing."""
    import ours

    works = ours.town, partial(ours.town, realistic=True)
    plain, full = in_turn(*((work, options.size(100_000), options.repeats) for work in works))
    note = f"attack rates {full['attack rate'].mean():.2f} and {plain['attack rate'].mean():.2f}"
    name = "Time for an infection: with a profile, seasons and tracing / without"
    yield ratio(name, full["each"], plain["each"], note, "ns")


def _edits(people: int, seed: int) -> Run:
    """Return the mean microseconds for each kind of edit in mid-outbreak, after the first edit."""
    import ours

    import household_abm as hh

    given = ours.SIR | {"community_rate": 0.1, "initial_infected": 0.01}
    model = hh.BallSIR(households=people // ours.SIZE, rng=seed, **given)
    model.step()
    agents, homes = list(model.agents), model.households
    start = perf_counter()
    agents[0].link(agents[-1])
    costs = {"first": 1e3 * (perf_counter() - start)}
    works = {
        "link": lambda one, other: one.link(other),
        "move": lambda one, other: one.move_to(other.household),
        "birth": lambda one, other: model.add_person(homes[other.household.pos]),
        "removal": lambda one, other: one.remove(),
    }
    for name, work in works.items():
        # As many edits for each person at every size, so that growing the arrays is counted.
        pairs = model.rng.choice(people, (people // 20, 2), replace=False).tolist()
        start = perf_counter()
        for _ in range(6 if name == "birth" else 1):
            for one, other in pairs:
                work(agents[one], agents[other])
        costs[name] = 1e6 * (perf_counter() - start) / len(pairs) / (6 if name == "birth" else 1)
    return costs


def edits(options: Options) -> Iterator[Row]:
    """The cost of one change to W1's population, at two sizes."""
    sizes = options.size(10_000), options.size(1_000_000)
    small, large = in_turn((_edits, sizes[0], options.repeats), (_edits, sizes[1], 2))
    for name in "link", "move", "birth", "removal":
        title = f"One {name}: {sizes[1]:,} / {sizes[0]:,} people"
        yield ratio(title, large[name], small[name], unit="us")
    yield figure(f"The first edit among {sizes[1]:,} people", large["first"], "ms")


def _by_person(people: int, seed: int) -> Run:
    """Give each person their own delay and duration of protection, fork, and run the fork."""
    import household_abm as hh

    model = hh.BallSIR(households=people // 4, composition=4, rng=seed)
    start = process_time()
    for person in model.agents:
        waits = (f"exponential(mean={mean + person.unique_id / people})" for mean in (1, 5))
        person.vaccinate(delay=next(waits), duration=next(waits))
    return _fork_and_run(model, start, 10)


def _steps(rows: int, seed: int) -> Run:
    """Follow a table whose factor returns to 1 at every other step, with a fork halfway."""
    import household_abm as hh

    factor = {row / rows: 1 + row % 2 / 10 for row in range(rows)}
    start = process_time()
    model = hh.BallSIR(households=20, interventions=hh.ScaleLayer("network", factor), rng=seed)
    model.run(until=0.5)
    return _fork_and_run(model, start, 1)


def _fork_and_run(model: Any, start: float, until: float) -> Run:
    before = process_time()
    fork = model.fork(rng=1)
    forking = process_time() - before
    fork.run(until=until)
    return {"all": process_time() - start, "fork": forking, "bytes": len(pickle.dumps(fork))}


def inputs(options: Options) -> Iterator[Row]:
    """Inputs that differ for each person or instant, at one size and at ten times that size."""
    works = (
        ("A vaccine's delay and duration for each person", _by_person, options.size(2000, 100)),
        ("Steps of ScaleLayer", _steps, options.size(10_000, 100)),
    )
    for name, work, size in works:
        sides = ((work, one, options.peer_repeats) for one in (size, 10 * size))
        small, large = in_turn(*sides, warm=100)
        title = f"{name}, {10 * size:,} / {size:,}"
        yield ratio(f"{title}: time", large["all"], small["all"])
        yield ratio(f"{title}: time of the fork", large["fork"], small["fork"])
        yield ratio(f"{title}: pickled size", large["bytes"] / 1e6, small["bytes"] / 1e6, unit="MB")
