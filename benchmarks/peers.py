"""The same works by EoN, Starsim, and NetworkX with SciPy."""

from itertools import combinations
from time import perf_counter

import EoN
import networkx as nx
import numpy as np
import ours
from measure import Run
from ours import HOUSEHOLD_RATE, MEAN_DEGREE, NETWORK_RATE, SIZE

STEP = 0.02


def poisson_graph(people: int, seed: int) -> nx.Graph:
    """NetworkX's quickest way to Poisson degrees; `configuration_model` would flatter our ratio."""
    return nx.fast_gnp_random_graph(people, MEAN_DEGREE / (people - 1), seed=seed)


def eon_outbreak(people: int, seed: int) -> Run:
    """W1 by `fast_SIR`."""
    rng = np.random.default_rng(seed)
    start = perf_counter()
    graph = poisson_graph(people, seed)
    nx.set_edge_attributes(graph, NETWORK_RATE, "rate")
    for first in range(0, people, SIZE):
        for u, v in combinations(range(first, first + SIZE), 2):
            graph.add_edge(u, v, rate=HOUSEHOLD_RATE + NETWORK_RATE * graph.has_edge(u, v))
    first_cases = rng.choice(people, max(1, people // 1000), replace=False).tolist()
    built = perf_counter()
    _, _, infected, recovered = EoN.fast_SIR(
        graph, 1.0, 1.0, initial_infecteds=first_cases, transmission_weight="rate", rng=rng
    )
    end = perf_counter()
    return {
        "run": end - built,
        "total": end - start,
        "attack rate": recovered[-1] / people,
        "peak": infected.max() / people,
    }


def eon_final_sizes(replicates: int, seed: int) -> Run:
    """W3 by `fast_SIR`."""
    start = perf_counter()
    seeds = range(seed * replicates, (seed + 1) * replicates)
    runs = [eon_outbreak(ours.SMALL_HOUSEHOLDS * SIZE, each) for each in seeds]
    return ours.summary(start, [run["attack rate"] for run in runs])


def eon_sis(people: int, seed: int) -> Run:
    """W2 by `fast_SIS`."""
    graph = nx.barabasi_albert_graph(people, ours.SIS_LINKS, seed=seed)
    rng = np.random.default_rng(seed)
    first_cases = rng.choice(people, round(ours.SIS_START * people), replace=False).tolist()
    start = perf_counter()
    *_, infected = EoN.fast_SIS(
        graph, ours.SIS_RATE, 1.0, initial_infecteds=first_cases, tmax=ours.SIS_END, rng=rng
    )
    return {"run": perf_counter() - start, "prevalence": infected[-1] / people}


def starsim_outbreak(people: int, seed: int) -> Run:
    """W1 by Starsim, stepped until nobody is infected."""
    import starsim as ss

    class Static(ss.Network):
        def step(self) -> None:
            """Keep the edges as they are."""

    rng = np.random.default_rng(seed)
    start = perf_counter()
    firsts = np.arange(0, people, SIZE)[:, None]
    home = [(firsts + side).ravel() for side in np.triu_indices(SIZE, 1)]
    away = rng.integers(people, size=(2, people * MEAN_DEGREE // 2))
    layers = {"home": (home, HOUSEHOLD_RATE), "away": (away, NETWORK_RATE)}
    networks = [
        Static(name=name, p1=ss.uids(u), p2=ss.uids(v), beta=np.full(len(u), rate))
        for name, ((u, v), rate) in layers.items()
    ]
    disease = ss.SIR(
        beta=ss.perday(1), dur_inf=ss.expon(scale=ss.days(1)), p_death=0, init_prev=None
    )
    timing = {"start": ss.days(0), "stop": ss.days(100), "dt": ss.days(STEP)}
    sim = ss.Sim(
        n_agents=people, networks=networks, diseases=disease, rand_seed=seed, verbose=0, **timing
    )
    sim.init()
    sir = sim.diseases.sir
    sir.set_prognoses(ss.uids(rng.choice(people, people // 1000, replace=False)))
    built, peak = perf_counter(), 0
    while infected := sir.infected.count():
        peak = max(peak, infected)
        sim.run_one_step()
    end = perf_counter()
    return {
        "run": end - built,
        "total": end - start,
        "attack rate": sir.recovered.count() / people,
        "peak": peak / people,
    }


def _partition(people: int, sizes: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """Split people at random into groups of the first `sizes`; the last takes the remainder."""
    ends = sizes.cumsum()
    return np.split(rng.permutation(people), ends[ends <= people][:-1])


def sparse_alternating(people: int, seed: int) -> Run:
    """AlternatingSIS at its defaults, built by NetworkX and stepped by sparse products."""
    rng = np.random.default_rng(seed)
    start = perf_counter()
    public, family = nx.empty_graph(people), nx.empty_graph(people)
    sizes = np.arange(50, 151)
    weights = sizes**-4.0
    for group in _partition(people, rng.choice(sizes, people, p=weights / weights.sum()), rng):
        members = group.tolist()
        graph = nx.barabasi_albert_graph(len(members), 5, seed=int(rng.integers(2**31)))
        public.add_edges_from((members[u], members[v]) for u, v in graph.edges)
    for group in _partition(people, rng.integers(2, 7, people), rng):
        family.add_edges_from(combinations(group.tolist(), 2))
    layers = [nx.to_scipy_sparse_array(graph, dtype=np.int32) for graph in (public, family)]
    infected, counts = rng.permutation(people) < people // 100, []
    for step in range(ours.UPDATES):
        at_risk = (layers[step % 2] @ infected > 0) & ~infected
        infected = at_risk & (rng.random(people) < 0.3)
        counts.append(np.count_nonzero(infected))
    return {"total": perf_counter() - start, "prevalence": np.mean(counts[-100:]) / people}
