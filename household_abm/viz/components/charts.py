"""Solara components that follow a model, in the dashboard, Mesa's `SolaraViz` or a notebook."""

from collections.abc import Callable
from functools import partial
from typing import Any

import solara
from mesa.visualization.utils import update_counter

from household_abm.viz.components import panels
from household_abm.viz.components.headline import headline


@solara.component_vue("chart.vue")
def _Markup(markup: str, css_class: str, event_toggle: Callable[[Any], None]) -> None:
    """Charts from `svg`, with their switches, values under the pointer, and saving."""


@solara.component
def Chart(draw: Callable[[frozenset[str]], str], name: str) -> solara.Element:
    """Draw at each update, given the switches that the reader has clicked."""
    update_counter.get()
    clicked, set_clicked = solara.use_state(frozenset[str]())

    def toggle(switch: Any) -> None:
        set_clicked(lambda before: before ^ {str(switch)[:500]})

    return _Markup(markup=draw(clicked), css_class=name, event_toggle=toggle)


@solara.component
def Headline(model: Any) -> None:
    """The time, the number in each state, the attack rate or prevalence, and theory's figures."""
    update_counter.get()
    solara.HTML("div", headline(model), style="width:100%;min-width:0", classes=["hh-headline"])


@solara.component
def EpidemicChart(model: Any) -> solara.Element:
    """The share of people in each state over time, with theory where it applies."""
    return Chart(partial(panels.epidemic, model), "hh-epidemic-chart")


@solara.component
def LayerChart(model: Any) -> solara.Element:
    """New infections over time, by the layer in which they were caught."""
    return Chart(partial(panels.layers, model), "hh-layer-chart")


@solara.component
def HouseholdChart(model: Any) -> solara.Element:
    """Households by members infected (now if the model is endemic, else ever), against theory."""
    return Chart(partial(panels.households, model), "hh-household-chart")


@solara.component
def ReporterCharts(model: Any) -> solara.Element:
    """A chart for each numeric reporter of your own, and for isolation and other costs."""
    return Chart(partial(panels.own_reporters, model), "hh-reporter-charts")
