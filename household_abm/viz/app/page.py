"""The page: controls in a sidebar, and the population beside the charts."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import reacton.core
import solara
from mesa.visualization.utils import update_counter

from household_abm import viz
from household_abm.viz.app import comparison, results, server
from household_abm.viz.app.controls import Controller, Sidebar, Toolbar
from household_abm.viz.app.launch import Launch
from household_abm.viz.app.runs import explain
from household_abm.viz.app.session import Session
from household_abm.viz.components import panels
from household_abm.viz.components.charts import Chart
from household_abm.viz.components.headline import totals_table
from household_abm.viz.components.population import ComparedPopulation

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
    page = reacton.core.get_render_context()
    controller = solara.use_memo(lambda: Controller(Session(launch), page), [])
    solara.use_effect(lambda: controller.session.close, [])

    solara.Title("household-abm")
    solara.Style(_STYLE)
    with solara.Div(classes=["hh-page"]):
        Sidebar(controller)
        with solara.Div(classes=["hh-main"]):
            Toolbar(controller)
            _Views(controller)


@solara.component
def _Views(controller: Controller) -> None:
    """What there is to see of the run, and of any beside it."""
    update_counter.get()
    session = controller.session
    runs, model = session.runs, session.runs.model
    with solara.Div(classes=["hh-messages"]):
        for text in filter(None, (session.failure, runs.failure)):
            _Message(text, "failure")
        for text in runs.warnings:
            _Message(text, "caution")
        for text in session.notices:
            _Message(text, "notice")
    with solara.Div(classes=["hh-top"]):
        _Guarded(viz.Headline, model)
        _Guarded(_Difference, model, session)
    with solara.Div(classes=["hh-views"]):
        with solara.Div():
            _Guarded(_Population, model, session)
            _Guarded(_Totals, model)
        with solara.Div(classes=["hh-charts"]):
            _Guarded(_Epidemic, model, session)
            _Guarded(_ManyRuns, model, controller)
            _Guarded(_Sizes, model, session)
            _Guarded(_SmallStates, model)
            for view in viz.LayerChart, viz.HouseholdChart, viz.ReporterCharts:
                _Guarded(view, model)


@solara.component
def _Message(text: str, kind: str) -> None:
    """A message or a traceback, as plain text."""
    tag, role = ("pre", "alert") if kind == "failure" else ("div", "status")
    solara.v.Html(tag=tag, class_=f"hh-{kind}", attributes={"role": role}, children=[text])


@solara.component
def _Population(session: Session) -> solara.Element:
    update_counter.get()
    runs = session.runs
    other = (runs.reference, runs.models[runs.reference]) if runs.reference else None
    return ComparedPopulation(runs.model, other)


@solara.component
def _Epidemic(session: Session) -> solara.Element:
    def draw(clicked: frozenset[str]) -> str:
        runs = session.runs
        others = [*comparison.curves(runs), *results.bands(runs, session.many.answer)]
        return panels.epidemic(runs.model, clicked, others)

    return Chart(draw, "hh-epidemic-chart")


@solara.component
def _ManyRuns(controller: Controller) -> None:
    update_counter.get()
    session = controller.session
    answer, files = session.many.answer, {}
    table = solara.use_memo(lambda: results.table(answer), [answer and answer[2:]])
    if answer and answer.comparison:
        files["comparison.csv"] = "Download all outcomes"
    if session.runs.twins:
        files["policies.toml"] = "Download the policies"
    with solara.Div(classes=["hh-many-runs", "hh-chart"]):
        solara.HTML("div", table)
        with solara.Div(classes=["hh-files"] * bool(files)):
            for name, label in files.items():
                save = partial(controller.act, session.download, name, moves=True)
                solara.Button(label, on_click=save, text=True, small=True, color="primary")


@solara.component
def _Sizes(session: Session) -> solara.Element:
    def draw(clicked: frozenset[str]) -> str:
        return results.histogram(session.runs, session.many.answer, clicked)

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
    solara.HTML("div", comparison.table(session.runs), classes=["hh-difference"])


@solara.component
def _Guarded(component: Callable[[Any], Any], model: Any, shown: Any = None) -> None:
    """A view, or the traceback of its failure, so that the rest of the page lives on."""
    error, clear = solara.use_exception()
    solara.use_effect(clear, [model])
    if error:
        _Message(explain(error), "failure")
    else:
        component(shown or model)
