"""The page: controls in a sidebar, and the population beside the charts."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import solara

from household_abm import viz
from household_abm.viz.app import server
from household_abm.viz.app.controls import Failure, Sidebar, Toolbar
from household_abm.viz.app.launch import Launch
from household_abm.viz.app.session import Session, explain

_STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
_CHARTS = ("EpidemicChart", "LayerChart", "HouseholdChart", "ReporterCharts")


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

    def change(method: Callable[..., None], *arguments: Any) -> None:
        method(*arguments)
        set_revision(lambda count: count + 1)

    def view(name: str) -> None:
        _Guarded(getattr(viz, name), session.model)

    solara.Title("household-abm")
    solara.Style(_STYLE)
    with solara.Div(classes=["hh-page"]):
        with solara.Div(classes=["hh-sidebar"]):
            Sidebar(session, change, revision)
        with solara.Div(classes=["hh-main"]):
            Toolbar(session, change, revision)
            view("Headline")
            with solara.Div(classes=["hh-views"]):
                with solara.Div():
                    view("PopulationView")
                with solara.Div():
                    for name in _CHARTS:
                        view(name)


@solara.component
def _Guarded(component: Callable[[Any], Any], model: Any) -> None:
    """A view, or the traceback of its failure, so that the rest of the page lives on."""
    error, clear = solara.use_exception()
    solara.use_effect(clear, [model])
    if error:
        Failure(explain(error))
    else:
        component(model)
