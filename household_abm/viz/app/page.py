"""The page: controls in a sidebar, and the population beside the charts."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import reacton.core
import solara
from mesa.visualization.utils import force_update, update_counter

from household_abm import viz
from household_abm.viz.app import comparison, server
from household_abm.viz.app.controls import Failure, Sidebar, Toolbar
from household_abm.viz.app.launch import Launch
from household_abm.viz.app.session import Session, explain
from household_abm.viz.components import panels
from household_abm.viz.components.charts import Chart
from household_abm.viz.components.headline import totals_table

_STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")


@solara.component
def Page() -> None:
    """What Solara's server shows in each tab."""
    Dashboard(server.launches[-1])


@solara.component
def Layout(children: list[Any]) -> None:
    """Stands in for Solara's own frame and title bar."""
    solara.Div(children=children)


@solara.component
def Dashboard(launch: Launch) -> None:
    """The whole page, with a session of its own."""
    session = solara.use_memo(lambda: Session(launch), [])
    revision, set_revision = solara.use_state(0)

    page = reacton.core.get_render_context()

    def change(method: Callable[..., None], *arguments: Any, sidebar: bool = True) -> None:
        method(*arguments)
        with page:  # one render for all the views, not one for each
            if sidebar:
                set_revision(lambda count: count + 1)
            force_update()

    solara.Title("household-abm")
    solara.Style(_STYLE)
    with solara.Div(classes=["hh-page"]):
        with solara.Div(classes=["hh-sidebar"]):
            Sidebar(session, change, revision)
        with solara.Div(classes=["hh-main"]):
            Toolbar(session, change, revision)
            _Views(session)


@solara.component
def _Views(session: Session) -> None:
    """What there is to see of the run, and of any beside it."""
    update_counter.get()
    model = session.model
    with solara.Div(classes=["hh-top"]):
        _Guarded(viz.Headline, model)
        _Guarded(_Difference, model, session)
    with solara.Div(classes=["hh-views"]):
        with solara.Div():
            _Guarded(viz.PopulationView, model)
            _Guarded(_Totals, model)
        with solara.Div(classes=["hh-charts"]):
            _Guarded(_Epidemic, model, session)
            _Guarded(_Sizes, model, session)
            _Guarded(_SmallStates, model)
            for view in viz.LayerChart, viz.HouseholdChart, viz.ReporterCharts:
                _Guarded(view, model)


@solara.component
def _Epidemic(session: Session) -> solara.Element:
    def draw(clicked: frozenset[str]) -> str:
        others = comparison.beside(session.pinned, session.ensemble)
        return panels.epidemic(session.model, clicked, others)

    return Chart(draw, "hh-epidemic-chart")


@solara.component
def _Sizes(session: Session) -> solara.Element:
    def draw(clicked: frozenset[str]) -> str:
        return comparison.sizes(session.model, session.pinned, session.ensemble, clicked)

    return Chart(draw, "hh-size-chart")


@solara.component
def _SmallStates(model: Any) -> solara.Element:
    return Chart(partial(panels.small_states, model), "hh-state-charts")


@solara.component
def _Totals(model: Any) -> solara.Element:
    return Chart(lambda clicked: totals_table(model), "hh-totals")


@solara.component
def _Difference(session: Session) -> None:
    update_counter.get()
    pinned = session.pinned
    table = comparison.difference(session.model, pinned, session.texts()) if pinned else ""
    solara.HTML("div", table, classes=["hh-difference"])


@solara.component
def _Guarded(component: Callable[[Any], Any], model: Any, shown: Any = None) -> None:
    """A view, or the traceback of its failure, so that the rest of the page lives on."""
    error, clear = solara.use_exception()
    solara.use_effect(clear, [model])
    if error:
        Failure(explain(error))
    else:
        component(shown or model)
