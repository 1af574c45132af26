"""Works without a peer: growth with size, start-up and cliffs. Needs Linux or macOS."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from time import perf_counter

import numpy as np
from loading import fresh, peak_megabytes
from measure import Options, Row, figure, ratio, repeat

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


def _outbreak(people: int) -> tuple[float, float]:
    import ours

    ours.outbreak(2000, 0)
    return ours.outbreak(people, 1)["total"], _peak()


def scaling(options: Options) -> Iterator[Row]:
    """W1 with building at three sizes, once each in a fresh process. Memory includes imports."""
    costs = {}
    for people in (options.size(100_000) * factor for factor in (1, 10, 100)):
        seconds, megabytes = costs[people] = fresh(_outbreak, people)
        target = "2,500 or less" if people == 10_000_000 else ""
        yield figure(f"W1, {people:,} people: time", seconds, "s")
        yield figure(f"W1, {people:,} people: peak memory", megabytes, "MB", target)
    for small, large in pairwise(costs):
        name = f"{large:,} / {small:,} people"
        yield ratio(f"{name}: time", costs[large][0], costs[small][0], "15 or less")
        yield ratio(f"{name}: memory", costs[large][1], costs[small][1], "11 or less", unit="MB")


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
    yield figure("--help", helping, "s", "neither Mesa nor Numba", note)
    note = f"the import takes {np.median(bare):.2f} s"
    yield figure("A small run, beyond `import mesa`", run - bare, "s", "2 or less", note)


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
    """W1 once with each extreme setting, and many models in one process."""
    import ours

    people = options.size(100_000)

    def per_infection(changes: dict, repeats: int = 1) -> np.ndarray:
        runs = repeat(partial(ours.outbreak, **changes), people, repeats)
        return 1e9 * runs["run"] / (runs["attack rate"] * people)

    usual = per_infection({}, options.repeats)
    for name, changes in CLIFFS.items():
        yield ratio(f"Time for an infection: {name} / W1", per_infection(changes), usual, unit="ns")
    models = options.size(10_000, least=100)
    yield figure(f"Memory growth over {models:,} models", fresh(_growth, models), "MB", "flat")
