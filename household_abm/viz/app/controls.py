"""The sidebar and the toolbar."""

import inspect
import json
from collections.abc import Callable
from functools import partial
from typing import Any

import solara
from mesa.visualization.utils import update_counter

from household_abm.values.literals import parse_literal
from household_abm.viz.app import forms, uploads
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
    event_revise: Callable[[Any], None] | None = None,
    symbol: str = "",
    hint: str = "",
    error: str = "",
    warning: str = "",
    choices: tuple[str, ...] = (),
    fixed: bool = False,
    most: float = 0,
    form: str = "[]",
) -> None:
    """A labelled input that applies its text on Enter or on losing the focus, with any form."""


@solara.component_vue("sources.vue")
def _Sources(
    from_now: bool,
    most_bytes: int,
    event_switch_to: Callable[[bool], None],
    event_upload: Callable[[Any], None],
) -> None:
    """The upload, and the choice of when edits hold from."""


@solara.component_vue("toolbar.vue")
def _Buttons(
    status: str,
    state: dict[str, Any],
    updates: int,
    file: dict[str, Any] | None,
    event_act: Callable[[Any], None],
    event_download: Callable[[str], None],
) -> None:
    """The buttons, the slider of time, the keys, and the timers behind Play and many runs."""


@solara.component
def Sidebar(session: Session, change: Change, revision: int) -> None:
    """The controls. They do not follow `update_counter`, so a step costs them nothing."""
    _Field(
        css_class="hh-model",
        label="Model",
        text=session.name,
        hint=(inspect.getdoc(type(session.model)) or "").partition("\n")[0],
        choices=tuple(session.offers),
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
            warning=session.hint(field.name),
            choices=field.choices,
            fixed=field.fixed,
            most=0 if field.fixed else forms.slider(field.about, parse_literal(field.text)),
            form=json.dumps(session.form(field.name)),
            event_apply=partial(change, session.edit, field.name),
            event_revise=partial(change, session.edit_form, field.name),
        ).key(f"{session.name} {field.name}")

    if SEED in session.fields:
        control(session.fields[SEED], "hh-seed", "Seed", "")
    _Sources(
        from_now=session.from_now,
        most_bytes=uploads.BYTES,
        event_switch_to=lambda on: change(setattr, session, "from_now", bool(on)),
        event_upload=lambda file: change(session.upload, str(file["name"]), str(file["content"])),
    ).key("sources")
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
    """What moves the run, compares it and downloads it, with any failure beneath."""
    no_file: dict[str, Any] | None = None
    file, set_file = solara.use_state(no_file)

    def replay() -> None:
        session.step() if session.model.running else session.go_to(0)

    def act(asked: Any) -> None:
        name, *numbers = asked
        moves: dict[str, Any] = {"step": session.step, "play": replay, "go": session.go_to}
        moves |= {"end": session.run_to_end, "many": session.many, "work": session.work}
        others: dict[str, Any] = {
            "reset": session.reset,
            "seed": session.new_seed,
            "pin": session.pin,
        }
        change((moves | others)[name], *map(int, numbers), sidebar=name in others)

    def download(kind: str) -> None:
        try:
            text = session.csv() if kind == "csv" else session.scenario()
        except Exception as error:
            change(setattr, session, "failure", f"Cannot download: {explain(error)}")
            return
        name = "epidemic.csv" if kind == "csv" else "scenario.toml"
        set_file({"name": name, "text": text, "count": file["count"] + 1 if file else 1})

    runs = session.ensemble
    state = {
        "can_step": session.can_step,
        "can_play": session.can_step and bool(session.model.running),
        "seeded": SEED in session.fields,
        "steps": session.steps,
        "reached": session.reached,
        "pinned": bool(session.pinned),
        "made": len(runs.sizes) if runs else 0,
        "wanted": runs.wanted if runs else 0,
    }
    _Buttons(
        status=_status(session),
        state=state,
        updates=update_counter.value,
        file=file,
        event_act=act,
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
    if (runs := session.ensemble) and len(runs.sizes) < runs.wanted:
        return f"{len(runs.sizes):,} of {runs.wanted:,} runs made."
    return session.notice or ("" if session.model.running else "The run has ended.")
