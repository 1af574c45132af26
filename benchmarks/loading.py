"""Time and peak memory of `read_population` at two sizes, each in a fresh process.

People live in households of 4 and have an age; contacts are random pairs. Imports are left out
of both figures. Needs Linux or macOS.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

PEOPLE = (100_000, 1_000_000)
CONTACTS_EACH = 5


def write(folder: Path, people: int) -> None:
    """Write people.csv, in shuffled order, and contacts.csv."""
    import numpy as np
    import pyarrow as pa
    from pyarrow import csv

    rng = np.random.default_rng(1)
    ids = rng.permutation(people)
    table = {"id": ids, "household": ids // 4, "age": rng.integers(90, size=people)}
    csv.write_csv(pa.table(table), folder / "people.csv")
    source = rng.integers(people, size=CONTACTS_EACH * people)
    target = (source + rng.integers(1, people, size=len(source))) % people
    csv.write_csv(pa.table({"source": source, "target": target}), folder / "contacts.csv")


def peak_megabytes() -> float:
    """Return the most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def load(folder: Path, people: int) -> tuple[float, float, float]:
    """Read the files, and return seconds, CPU seconds and the rise in peak megabytes."""
    from household_abm import read_population

    before, start, cpu = peak_megabytes(), time.perf_counter(), time.process_time()
    population = read_population(folder / "people.csv", folder / "contacts.csv")
    cost = time.perf_counter() - start, time.process_time() - cpu, peak_megabytes() - before
    network = population.networks["network"]
    rows = network.edges + network.dropped["parallel_edges"]
    if (population.people, rows) != (people, CONTACTS_EACH * people):
        raise RuntimeError(f"read {population.people:,} people and {rows:,} contacts")
    return cost


def fresh(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` in a new process. This one stays small, as a child inherits its peak."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    """Print the cost at each size, and their ratios."""
    costs = []
    for people in PEOPLE:
        with tempfile.TemporaryDirectory() as folder:
            fresh(write, Path(folder), people)
            costs.append(fresh(load, Path(folder), people))
        size = f"{people:,} people, {CONTACTS_EACH * people:,} contacts"
        print("{}: {:.1f} s, {:.1f} s of CPU, {:,.0f} MB".format(size, *costs[-1]), flush=True)
    ratios = (large / small for small, large in zip(*costs, strict=True))
    print("Ratios, 10 if linear: time {:.1f}, CPU {:.1f}, memory {:.1f}".format(*ratios))


if __name__ == "__main__":
    main()
