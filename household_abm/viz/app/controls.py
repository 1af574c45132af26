"""The sidebar and the toolbar."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import reacton.core
import solara
from mesa.visualization.utils import force_update, update_counter

from household_abm.viz.app.fields import SEED, Field
from household_abm.viz.app.session import Session, explain

Change = Callable[..., None]
"""Calls a method of the session with some arguments, and then shows the page again."""


@solara.component_vue("field.vue")
def _Field(
    css_class: str,
    label: str,
    text: str,
    event_apply: Callable[[str], None],
    symbol: str = "",
    hint: str = "",
    error: str = "",
    choices: tuple[str, ...] = (),
    fixed: bool = False,
) -> None:
    """A labelled input that applies its text on Enter or when it loses the focus."""


@solara.component_vue("toolbar.vue")
def _Buttons(
    status: str,
    can_step: bool,
    can_play: bool,
    updates: int,
    builds: int,
    file: dict[str, Any] | None,
    event_step: Callable[[Any], None],
    event_reset: Callable[[Any], None],
    event_download: Callable[[str], None],
) -> None:
    """The buttons, and the timer behind Play."""


@solara.component
def Sidebar(session: Session, change: Change, revision: int) -> None:
    """The controls. They do not follow `update_counter`, so a step costs them nothing."""
    _Field(
        css_class="hh-model",
        label="Model",
        text=session.name,
        hint=(inspect.getdoc(type(session.model)) or "").partition("\n")[0],
        choices=tuple(session.launch.offers),
        event_apply=partial(change, session.choose),
    )

    def control(field: Field, css_class: str, label: str, hint: str) -> None:
        _Field(
            css_class=css_class,
            label=label,
            text=session.text(field.name),
            symbol=field.about.symbol,
            hint=hint,
            error=session.errors.get(field.name, ""),
            choices=field.choices,
            fixed=field.fixed,
            event_apply=partial(change, session.edit, field.name),
        ).key(f"{session.name} {field.name}")

    if SEED in session.fields:
        control(session.fields[SEED], "hh-seed", "Seed", "")
    for section in "Parameters", "Vaccination", "More":
        fields = [f for f in session.fields.values() if f.section == section and f.name != SEED]
        if fields:
            solara.v.Html(tag="h2", children=[section]).key(section)
        for field in fields:
            about = field.about
            hint = f"{about.meaning} ({about.unit})" if about.unit else about.meaning
            control(field, f"hh-parameter-{field.name.replace('.', '-')}", about.name, hint)


@solara.component
def Toolbar(session: Session, change: Change, revision: int) -> None:
    """Step, Play, Pause, Reset and the downloads, with any failure beneath them."""
    no_file: dict[str, Any] | None = None
    file, set_file = solara.use_state(no_file)

    page = reacton.core.get_render_context()

    def step(_: Any) -> None:
        session.step()
        with page:  # one render for all the views, not one for each
            force_update()

    def download(kind: str) -> None:
        try:
            text = session.csv() if kind == "csv" else session.scenario()
        except Exception as error:
            change(setattr, session, "failure", f"Cannot download: {explain(error)}")
            return
        name = "epidemic.csv" if kind == "csv" else "scenario.toml"
        set_file({"name": name, "text": text, "count": file["count"] + 1 if file else 1})

    _Buttons(
        status=_status(session),
        can_step=session.can_step,
        can_play=session.can_step and bool(session.model.running),
        updates=update_counter.value,
        builds=session.builds,
        file=file,
        event_step=step,
        event_reset=lambda _: change(session.reset),
        event_download=download,
    )
    if session.failure:
        Failure(session.failure)


@solara.component
def Failure(text: str) -> None:
    """A message or a traceback, as plain text."""
    solara.v.Html(tag="pre", class_="hh-failure", attributes={"role": "alert"}, children=[text])


def _status(session: Session) -> str:
    if not session.can_step:
        return "The step failed. Reset, or change a value."
    if session.errors:
        names = ", ".join("seed" if name == SEED else name for name in session.errors)
        return f"Not applied: {names}. The model keeps its last good values."
    return "" if session.model.running else "The run has ended."
