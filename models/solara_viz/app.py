"""The components of household-abm inside Mesa's own SolaraViz."""

from mesa.visualization import Slider, SolaraViz

import household_abm as hh
from household_abm import viz

fixed = {"households": 300, "initial_infected": 10}

page = SolaraViz(
    hh.BallSIR(**fixed, network_rate=0.1, rng=1),
    components=[viz.PopulationView, viz.EpidemicChart, viz.Headline, viz.HouseholdChart],
    model_params={
        **fixed,
        "network_rate": Slider("Network rate", value=0.1, min=0.0, max=0.3, step=0.01),
        "rng": {"type": "InputText", "label": "Seed", "value": 1},
    },
    name="SIR among households",
)
