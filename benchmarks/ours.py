"""The works, as household-abm does them. Each takes a size and a seed."""

import inspect
from itertools import count
from time import perf_counter, process_time
from typing import Any

import mesa
import numpy as np
from measure import Run

import household_abm as hh

SIZE, HOUSEHOLD_RATE, MEAN_DEGREE, NETWORK_RATE = 4, 1.0, 8, 0.1
SIR = {
    "composition": SIZE,
    "degree": f"poisson({MEAN_DEGREE})",
    "infectious_period": "exponential(mean=1)",
    "household_rate": HOUSEHOLD_RATE,
    "network_rate": NETWORK_RATE,
}
LAYER_RATE = 0.32
MAJOR = 0.1  # An outbreak that reaches more than this share of people has taken off.
SMALL_HOUSEHOLDS = 150
SMALL = SIR | {"households": SMALL_HOUSEHOLDS, "initial_infected": 1}
SIS_RATE, SIS_LINKS, SIS_START, SIS_END = 0.3, 3, 0.1, 10
UPDATES = 1000


class Noting(hh.Person):
    """A person whose hook runs at each infection and leaves the dynamics alone."""

    infected_by = None

    def on_infected(self, source: Any, layer: Any) -> None:
        self.infected_by = source


def outbreak(people: int, seed: int, **changes: Any) -> Run:
    """W1: one SIR outbreak, with a first case for each thousand people."""
    parameters = SIR | {"initial_infected": people // 1000} | changes
    start = perf_counter()
    model = hh.BallSIR(households=people // parameters["composition"], rng=seed, **parameters)
    built, cpu = perf_counter(), process_time()
    table = model.run()
    end = perf_counter()
    return {
        "cpu": process_time() - cpu,
        "run": end - built,
        "total": end - start,
        "attack rate": table["attack_rate"].iloc[-1],
        "peak": model.peak[1] / people,
    }


def one_layer(people: int, seed: int, **changes: Any) -> Run:
    """SIR on a Poisson network alone, which is all that some peers can express."""
    layer = {"composition": 1, "household_rate": 0, "network_rate": LAYER_RATE}
    return outbreak(people, seed, **layer, **changes)


def one_case(people: int, seed: int) -> Run:
    """The first outbreak on one layer that takes off from a single case."""
    runs = (one_layer(people, each, initial_infected=1) for each in count(1000 * seed))
    return next(run for run in runs if run["attack rate"] > MAJOR)


def hooked_outbreak(people: int, seed: int) -> Run:
    """W1 with an `on_infected` hook and every agent built."""
    start = perf_counter()
    model = hh.BallSIR(
        households=people // SIZE,
        initial_infected=people // 1000,
        agent_class=Noting,
        rng=seed,
        **SIR,
    )
    if len(model.agents) != people:
        raise RuntimeError("not everyone has an agent")
    table = model.run()
    return {
        "total": perf_counter() - start,
        "attack rate": table["attack_rate"].iloc[-1],
        "peak": model.peak[1] / people,
    }


def _endemic(model: hh.HouseholdModel) -> Run:
    start, cpu = perf_counter(), process_time()
    table = model.run(until=SIS_END)
    seconds = perf_counter() - start
    return {
        "cpu": process_time() - cpu,
        "run": seconds,
        "per change": 1e9 * seconds / model._engine.memory.changes,
        "prevalence": table["infected"].iloc[-1] / model.population.people,
    }


def sis(people: int, seed: int) -> Run:
    """W2: SIS on a Barabási-Albert network."""
    population, disease = hh.RandomHouseholds(people, 1), hh.Disease.sis("exponential(mean=1)")
    layer = hh.NetworkLayer(SIS_RATE, network=f"barabasi_albert({SIS_LINKS})")
    return _endemic(
        hh.HouseholdModel(population, disease, [layer], initial_infected=SIS_START, rng=seed)
    )


def liu(households: int, seed: int) -> Run:
    """LiuSIS with households of 4 on a Barabási-Albert network."""
    return _endemic(hh.LiuSIS(households=households, network="barabasi_albert(3)", rng=seed))


def summary(start: float, attack_rates: Any) -> Run:
    """Summarise small outbreaks that began at the clock reading `start`."""
    return {
        "each": (perf_counter() - start) / len(attack_rates),
        "attack rate": np.mean(attack_rates),
        "sd": np.std(attack_rates),
    }


def final_sizes(replicates: int, seed: int, workers: int = 1) -> Run:
    """W3: many small outbreaks."""
    start = perf_counter()
    table = hh.final_sizes(hh.BallSIR, replicates, seed, workers, **SMALL)
    return summary(start, table["attack_rate"])


def batch(replicates: int, seed: int) -> Run:
    """W3 as whole models, through Mesa's `batch_run`."""
    seeds = list(range(seed * replicates, (seed + 1) * replicates))
    start = perf_counter()
    if "rng" in inspect.signature(mesa.batch_run).parameters:
        rows = mesa.batch_run(hh.BallSIR, SMALL, rng=seeds, display_progress=False)
    else:
        rows = mesa.batch_run(hh.BallSIR, SMALL | {"rng": seeds}, display_progress=False)
    return summary(start, [row["attack_rate"] for row in rows])


def alternating(people: int, seed: int) -> Run:
    """AlternatingSIS at its defaults, and its mean prevalence over the last 100 updates."""
    start = perf_counter()
    table = hh.AlternatingSIS(people=people, initial_infected=0.01, rng=seed).run(until=UPDATES)
    prevalence = table["infected"].iloc[-100:].mean() / people
    return {"total": perf_counter() - start, "prevalence": prevalence}


def town(people: int, seed: int, *, realistic: bool = False) -> Run:
    """The tutorial's town, and the same with a profile, seasons and tracing."""
    families = [
        {"child": 0, "adult": 1, "share": 0.25},
        {"child": 0, "adult": 2, "share": 0.35},
        {"child": 2, "adult": 2, "share": 0.40},
    ]
    # A density integrates to 1, so the rates rise to keep an outbreak of about the same size.
    profile, strength = ("gamma(shape=3, mean=1.3)", 4.5) if realistic else (None, 1)
    measures = [
        hh.ScaleLayer("community", "seasonal(amplitude=0.3, period=365, peak=30)"),
        hh.CaseIsolation(7, detection=0.3, delay="gamma(shape=2, mean=3)"),
        hh.ContactTracing(7, chance={"household": 1, "school": 0.2, "work": 0.2}, delay=1),
    ]
    model = hh.HouseholdModel(
        hh.RandomHouseholds(round(people / 2.55), families),
        hh.Disease.seir("gamma(shape=3, mean=2)", "gamma(shape=4, mean=4)", profile=profile),
        [
            hh.HouseholdLayer(0.1 * strength),
            hh.GroupLayer(0.025 * strength, "school", size=25, among="child"),
            hh.GroupLayer(0.01 * strength, "work", size="poisson(12)", among="adult"),
            hh.CommunityLayer(0.1 * strength),
        ],
        schedule=hh.Schedule(7, {"school": (0, 5), "work": (0, 5)}),
        interventions=measures if realistic else (),
        initial_infected=0.004,
        rng=seed,
    )
    start = perf_counter()
    last = model.run().iloc[-1]
    seconds = perf_counter() - start
    return {"each": 1e9 * seconds / last.cumulative_infections, "attack rate": last.attack_rate}
