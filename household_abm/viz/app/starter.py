"""The town on which the general model opens. Time is in days, and the figures are made up."""

from typing import Any

SEVERE_DISEASE: dict[str, Any] = {
    "states": ["susceptible", "exposed", "infected", "hospital", "recovered", "dead"],
    "transitions": [
        {"source": "exposed", "target": "infected", "period": "gamma(shape=3, mean=3)"},
        {
            "source": "infected",
            "target": {"hospital": 0.08, "recovered": 0.92},
            "period": "gamma(shape=3, mean=5)",
        },
        {
            "source": "hospital",
            "target": {"dead": 0.2, "recovered": 0.8},
            "period": "gamma(shape=3, mean=8)",
        },
    ],
    "dead": "dead",
}
_HOMES = {(1, 0): 0.28, (2, 0): 0.3, (1, 1): 0.06, (2, 1): 0.13, (2, 2): 0.16, (2, 3): 0.07}

TOWN: dict[str, Any] = {
    "population": {
        "households": 300,
        "composition": [
            {"adult": adults, "child": children, "share": share}
            for (adults, children), share in _HOMES.items()
        ],
    },
    "disease": SEVERE_DISEASE,
    "layers": [
        {"type": "household", "rate": 0.055},
        {"type": "group", "name": "school", "rate": 0.012, "size": 20, "among": "child"},
        {"type": "community", "rate": 0.22},
    ],
    "initial_infected": 15,
}
