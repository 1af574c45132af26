"""Solara components that follow a model, in the dashboard, Mesa's `SolaraViz` or a notebook."""

from collections.abc import Callable
from typing import Any

import solara
from mesa.visualization.utils import update_counter

from household_abm.viz.components import panels
from household_abm.viz.components.headline import headline


def _show(draw: Callable[[Any], str], model: Any, name: str) -> None:
    update_counter.get()
    solara.HTML("div", draw(model), style="width:100%;min-width:0", classes=[name])


@solara.component
def Headline(model: Any) -> None:
    """The time, the number in each state, the attack rate or prevalence, and theory's figures."""
    _show(headline, model, "hh-headline")


@solara.component
def EpidemicChart(model: Any) -> None:
    """The share of people in each state over time, with theory where it applies."""
    _show(panels.epidemic, model, "hh-epidemic-chart")


@solara.component
def LayerChart(model: Any) -> None:
    """New infections over time, by the layer in which they were caught."""
    _show(panels.layers, model, "hh-layer-chart")


@solara.component
def HouseholdChart(model: Any) -> None:
    """Households by members infected (now if the model is endemic, else ever), against theory."""
    _show(panels.households, model, "hh-household-chart")


@solara.component
def ReporterCharts(model: Any) -> None:
    """A chart for each numeric reporter of your own, and for isolation and doses if any."""
    _show(panels.own_reporters, model, "hh-reporter-charts")
