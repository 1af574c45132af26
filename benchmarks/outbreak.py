"""One large SIR outbreak, built and run to its end, by household-abm and by EoN's `fast_SIR`.

Households of 4 at rate 1, a Poisson(8) network at rate 0.1, an exponential period of mean 1, and
one first case in a thousand. The two take turns in one process, with kernels already compiled.

    uv run --group benchmark benchmarks/outbreak.py
"""

import argparse
import gc
import platform
from importlib.metadata import version
from itertools import combinations
from time import perf_counter

import EoN
import networkx as nx
import numpy as np
import pandas as pd
from scipy import stats

import household_abm as hh

SIZE, HOUSEHOLD_RATE, MEAN_DEGREE, NETWORK_RATE = 4, 1.0, 8, 0.1
FALSE_ALARM = 0.001


def ours(people: int, seed: int) -> dict[str, float]:
    start = perf_counter()
    model = hh.BallSIR(
        households=people // SIZE,
        composition=SIZE,
        degree=f"poisson({MEAN_DEGREE})",
        infectious_period="exponential(mean=1)",
        household_rate=HOUSEHOLD_RATE,
        network_rate=NETWORK_RATE,
        initial_infected=people // 1000,
        rng=seed,
    )
    built = perf_counter()
    table = model.run()
    return {
        "build": built - start,
        "run": perf_counter() - built,
        "attack rate": table["attack_rate"].iloc[-1],
        "peak": model.peak[1] / people,
    }


def eon(people: int, seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    start = perf_counter()
    # NetworkX's quickest way to Poisson degrees; `configuration_model` would flatter our ratio.
    graph = nx.fast_gnp_random_graph(people, MEAN_DEGREE / (people - 1), seed=seed)
    nx.set_edge_attributes(graph, NETWORK_RATE, "rate")
    for first in range(0, people, SIZE):
        for u, v in combinations(range(first, first + SIZE), 2):
            graph.add_edge(u, v, rate=HOUSEHOLD_RATE + NETWORK_RATE * graph.has_edge(u, v))
    first_cases = rng.choice(people, people // 1000, replace=False).tolist()
    built = perf_counter()
    _, _, infected, recovered = EoN.fast_SIR(
        graph, 1.0, 1.0, initial_infecteds=first_cases, transmission_weight="rate", rng=rng
    )
    return {
        "build": built - start,
        "run": perf_counter() - built,
        "attack rate": recovered[-1] / people,
        "peak": infected.max() / people,
    }


def check_agreement(our_runs: pd.DataFrame, eon_runs: pd.DataFrame) -> None:
    """Stop unless a t-test finds the two simulators' answers alike."""
    for answer in ("attack rate", "peak"):
        a, b = our_runs[answer], eon_runs[answer]
        print(f"{answer}: {a.mean():.4f} ± {a.sem():.4f}; EoN {b.mean():.4f} ± {b.sem():.4f}")
        if not stats.ttest_ind(a, b).pvalue > FALSE_ALARM:
            raise SystemExit(f"The {answer} differs, so the times cannot be compared.")


def main() -> None:
    parser = argparse.ArgumentParser(description="Time one SIR outbreak beside EoN.")
    parser.add_argument("--people", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    if options.people < 10_000 or options.people % SIZE or options.repeats < 3:
        parser.error(f"give 10,000 people or more, a multiple of {SIZE}, and 3 repeats or more")

    packages = ", ".join(f"{name} {version(name)}" for name in ("mesa", "numba", "EoN"))
    print(f"{platform.machine()}, Python {platform.python_version()}, {packages}")
    print(f"{options.people:,} people, {options.repeats} repeats; means ± standard errors")
    results: dict = {ours: [], eon: []}
    for simulate in results:
        simulate(4000, 0)
    for seed in range(1, options.repeats + 1):
        for simulate, runs in results.items():
            gc.collect()
            runs.append(simulate(options.people, seed))
    our_runs, eon_runs = (pd.DataFrame(r).eval("both = build + run") for r in results.values())
    check_agreement(our_runs, eon_runs)

    print(f"\n{'median':8}{'ours, s':>9}{'EoN, s':>9}  times faster (least to most)")
    for part in ("build", "run", "both"):
        ratio = eon_runs[part] / our_runs[part]
        print(
            f"{part:8}{our_runs[part].median():9.3f}{eon_runs[part].median():9.3f}"
            f"  {ratio.median():.0f} ({ratio.min():.0f} to {ratio.max():.0f})"
        )


if __name__ == "__main__":
    main()
