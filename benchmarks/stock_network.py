"""Mesa's stock network view of its own virus example, which dashboard.py compares us with."""

import os

import solara
from mesa.examples.basic.virus_on_network.model import State, VirusOnNetwork
from mesa.visualization import SolaraViz, SpaceRenderer
from mesa.visualization.components import AgentPortrayalStyle

COLORS = {State.INFECTED: "red", State.SUSCEPTIBLE: "green", State.RESISTANT: "gray"}

model = VirusOnNetwork(num_nodes=int(os.environ["NODES"]), initial_outbreak_size=10)
# The Altair backend needs the internet.
renderer = SpaceRenderer(model, backend="matplotlib")
renderer.draw_structure()
renderer.draw_agents(lambda agent: AgentPortrayalStyle(color=COLORS[agent.state], size=20))


@solara.component
def Page() -> None:
    SolaraViz(model, renderer)
