"""SIR by graph-tool, for compiled_peers.py, in a Python that need not have household-abm.

Prints graph-tool's version, then a line of JSON for each path of an outbreak that it reads.
"""

import json
import sys
from collections.abc import Mapping
from time import process_time

import graph_tool
import numpy as np
from graph_tool.dynamics import SIRState

INFECTED, RECOVERED = 1, 2


def outbreak(given: Mapping[str, np.ndarray]) -> dict[str, float]:
    """Step everyone together until nobody is infected."""
    people, infection = int(given["people"]), given["infection"]
    graph_tool.seed_rng(int(given["seed"]) + 1)  # 0 would mean no seed.
    graph = graph_tool.Graph(directed=False)
    graph.add_vertex(people)
    graph.add_edge_list(given["pairs"])
    first = graph.new_vertex_property("int32_t")
    first.a[given["first_cases"]] = INFECTED
    beta = graph.new_edge_property("double", infection) if infection.ndim else float(infection)
    model = SIRState(graph, beta=beta, gamma=float(given["recovery"]), s=first)
    seconds, peak = 0.0, 0
    while infected := np.count_nonzero(model.get_state().a == INFECTED):
        peak = max(peak, infected)
        start = process_time()
        model.iterate_sync()
        seconds += process_time() - start
    recovered = np.count_nonzero(model.get_state().a == RECOVERED)
    return {"cpu": seconds, "attack rate": recovered / people, "peak": peak / people}


if __name__ == "__main__":
    print(graph_tool.__version__.split()[0], flush=True)
    for line in sys.stdin:
        with np.load(line.rstrip("\n")) as file:
            print(json.dumps(outbreak(file)), flush=True)
