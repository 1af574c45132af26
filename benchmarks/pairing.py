"""How much noise pairing takes out of the difference between two policies.

    uv run benchmarks/pairing.py [--pairs 400] [sweeps] [forks] [forecast] [sis]

The variance cut is (var A + var B) / var(A - B) over pairs of runs: the factor by which pairing
lowers the number of runs that a comparison needs. In brackets is a bootstrap's 95% interval.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import household_abm as hh

DISEASE = hh.Disease(
    ["susceptible", "exposed", "infected", "recovered", "dead"],
    [
        hh.Transition("exposed", "infected", "gamma(shape=3, mean=2)"),
        hh.Transition("infected", {"recovered": 0.98, "dead": 0.02}, "gamma(shape=4, mean=4)"),
    ],
    dead="dead",
)
LAYERS = [hh.HouseholdLayer(0.07), hh.GroupLayer(0.012, "school", size=20), hh.CommunityLayer(0.2)]
TOWN = {
    "population": hh.RandomHouseholds(2000, 4),
    "disease": DISEASE,
    "layers": LAYERS,
    "schedule": hh.Schedule(7, {"school": (0, 5)}),
    "initial_infected": 20,
    "step_size": 10,
}
ISOLATION, PLAN = hh.CaseIsolation(5, delay=1), hh.Vaccination("random", 1, susceptibility=0.3)


def detection(share: float) -> hh.Intervention:
    return replace(ISOLATION, detection=share)


def campaign(coverage: float) -> hh.Intervention:
    return hh.VaccinationCampaign(replace(PLAN, coverage=coverage), rate=8000)


POLICIES = {
    "Detection 50% and 55%": (detection(0.5), detection(0.55)),
    "Coverage 20% and 22%": (campaign(0.2), campaign(0.22)),
    "Community rate 2% higher": (hh.ScaleLayer("community", 1), hh.ScaleLayer("community", 1.02)),
    "Detection 0 and 30%": (detection(0), detection(0.3)),
    "Schools open, and shut for 14 days": (
        hh.ScaleLayer("school", 1),
        hh.ScaleLayer("school", 0, start=20, stop=34),
    ),
}
Rows = Iterator[tuple[str, dict[str, Any]]]
"""For each comparison, its name and each outcome as an array indexed [policy, pair]."""


def cut(outcomes: Any) -> str:
    """Return the variance cut and its interval, as text."""
    pairs = np.shape(outcomes)[1]
    chosen = np.vstack(
        [np.arange(pairs), np.random.default_rng(0).integers(pairs, size=(999, pairs))]
    )
    one, other = np.asarray(outcomes, float)[:, chosen]
    cuts = (one.var(axis=1) + other.var(axis=1)) / (one - other).var(axis=1)
    low, high = np.quantile(cuts[1:], [0.025, 0.975])
    return f"{cuts[0]:.1f} ({low:.1f} to {high:.1f})"


def sweeps(pairs: int) -> Rows:
    for name, policies in POLICIES.items():
        points = [TOWN | {"interventions": policy} for policy in policies]
        rows = hh.sweep(hh.HouseholdModel, points, pairs, paired=True, rng=1, workers=1)
        yield (
            name,
            {c: rows[c].to_numpy().reshape(2, -1) for c in ("cumulative_infections", "dead")},
        )


def forks(pairs: int) -> Rows:
    model = hh.HouseholdModel(**TOWN, rng=1)
    model.run(until=10)
    for name, policies in POLICIES.items():
        ends = [[model.fork(seed, one).run().iloc[-1] for seed in range(pairs)] for one in policies]
        columns = "cumulative_infections", "dead"
        yield name, {c: [[row[c] for row in side] for side in ends] for c in columns}


def forecast(pairs: int) -> Rows:
    town = TOWN | {"step_size": 2}
    counts = hh.HouseholdModel(**town, rng=1).run(until=10)[["time", "new_infections"]][1:]
    priors, options = {"layers.2.rate": (0.19, 0.21)}, {"draws": pairs, "budget": 4 * pairs}
    fit = hh.calibrate(hh.HouseholdModel, priors, counts, parameters=town, rng=1, **options)
    for name, policies in list(POLICIES.items())[:3]:
        found = fit.forecast(400, dict(zip("AB", policies, strict=True))).outcomes
        yield name, {"infections": found.infections.to_numpy().reshape(2, -1)}


def sis(pairs: int) -> Rows:
    given = {"households": 1000, "community_rate": [0.6, 0.612], "step_size": 1}
    for until in 1, 2, 5, 10, 20:
        rows = hh.sweep(hh.GhoshalSIS, given, pairs, until=until, paired=True, rng=1, workers=1)
        columns = "cumulative_infections", "infected"
        name = f"GhoshalSIS with a community rate 2% higher, at time {until}"
        yield name, {c: rows[c].to_numpy().reshape(2, -1) for c in columns}


WORKS = {work.__name__: work for work in (sweeps, forks, forecast, sis)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("works", nargs="*", help=", ".join(WORKS))
    parser.add_argument("--pairs", type=int, default=400)
    options = parser.parse_args()
    for work in options.works or WORKS:
        for name, outcomes in WORKS[work](options.pairs):
            cuts = "; ".join(f"{column} {cut(values)}" for column, values in outcomes.items())
            print(f"{work}, {name}: {cuts}", flush=True)
