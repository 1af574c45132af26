"""The sidebar and the toolbar, and the way from a click to the page that it gives."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

import solara
from mesa.visualization.utils import force_update

from household_abm.numerics.compiled import is_compiling
from household_abm.viz.app import sidebar, uploads
from household_abm.viz.app.session import Session
from household_abm.viz.app.work import Actions

_PATIENCE = 0.3
"""Seconds that an action is waited for, before the page says that it is busy."""


class Controller:
    """Hands each action to another thread, and draws the page in this one once all are done.

    Meanwhile the browser asks again and again, and only the toolbar is drawn.

    Attributes:
        busy: Whether an action is still being done.
        content: The sidebar, as it was when last none was.
    """

    def __init__(self, session: Session, page: Any) -> None:
        self.session, self._page, self._actions = session, page, Actions()
        self.busy, self._answered, self._version = False, 0, list[Any]()
        self.turns, self.content = solara.Reactive(0), solara.Reactive("")
        self._describe()

    def act(self, action: Callable[..., Any] | None, *arguments: Any, moves: bool = False) -> None:
        """Do something. If it only `moves` in time, the sidebar seldom needs drawing."""
        session = self.session
        with session.lease.suspended():
            if not moves:
                self._version = []
            news = action or (not self.busy and any(job.done() for job in session.jobs))
            if news:
                self._actions.submit(partial(session.do, action, *arguments))
            was_busy, self.busy = self.busy, not self._actions.wait(_PATIENCE)
            with self._page:  # one render for all the views, not one for each
                if (news or was_busy) and not self.busy:
                    self._describe()
                    force_update()
                self.turns.value += 1

    def edit(self, asked: Any) -> None:
        """Give a row of the sidebar its new text."""
        row_id, text, self._answered = str(asked[0]), str(asked[1]), int(asked[2])
        self.act(sidebar.edit, self.session, row_id, text)

    def _describe(self) -> None:
        if (version := sidebar.version(self.session)) != self._version:
            self._version = version
            content = sidebar.content(self.session) | {"answered": self._answered}
            self.content.value = json.dumps(content)


@solara.component_vue("sidebar.vue")
def _Rows(
    content: str,
    most_bytes: int,
    event_edit: Callable[[Any], None],
    event_upload: Callable[[Any], None],
) -> None:
    """The rows go as JSON, because Solara walks through every list on each render."""


@solara.component_vue("toolbar.vue")
def _Buttons(
    status: str,
    state: dict[str, Any],
    updates: int,
    file: dict[str, Any] | None,
    event_act: Callable[[Any], None],
) -> None:
    """The buttons, the slider of time, the keys, and the timers behind Play and long work."""


@solara.component
def Sidebar(controller: Controller) -> solara.Element:
    """The controls. They do not follow `update_counter`, so a step costs them nothing."""

    def upload(file: Any) -> None:
        controller.act(controller.session.upload, str(file["name"]), str(file["content"]))

    return _Rows(
        content=controller.content.value,
        most_bytes=uploads.BYTES,
        event_edit=controller.edit,
        event_upload=upload,
    )


@solara.component
def Toolbar(controller: Controller) -> solara.Element:
    """What moves the runs, compares them and downloads them."""
    session = controller.session
    # Each looks up the model when its turn comes, since an action before it may choose another.
    moves: dict[str, Any] = {
        "poll": None,
        "step": session.step,
        "play": session.play,
        "go": lambda steps: session.go_to(int(steps)),
        "end": lambda: session.runs.run_to_end(),
        "many": lambda count: session.want_runs(int(count)),
        "download": lambda name: session.download(str(name)),
    }
    edits: dict[str, Any] = {
        "reset": lambda: session.editor.reset(),
        "seed": lambda: session.editor.new_seed(),
        "undo": lambda: session.editor.undo(),
        "redo": lambda: session.editor.redo(),
        "pin": session.add_policy,
    }

    def act(asked: Any) -> None:
        name, *arguments = asked
        controller.act((moves | edits)[name], *arguments, moves=name in moves)

    runs, busy = session.runs, controller.busy
    state = {
        "busy": busy,
        "working": bool(session.jobs),
        "can_step": not runs.failure,
        "can_play": busy or (not runs.failure and runs.going_on),
        "steps": runs.steps,
        "reached": runs.reached,
        "wanted": session.many.wanted,
        "edited": session.edited,
    }
    return _Buttons(
        status=_status(session, busy=busy),
        state=state,
        updates=controller.turns.value,
        file=session.file,
        event_act=act,
    )


def _status(session: Session, *, busy: bool) -> str:
    if (busy or session.jobs) and is_compiling():
        return "Compiling, which is done once and can take a minute…"
    if busy:
        return "Working…"
    editor = session.editor
    if editor.runs.failure:
        return "The step failed. Reset, or change a value."
    names = dict.fromkeys(row_id.partition("/")[0].lstrip("@") for row_id in editor.refusals)
    said = [f"Not applied: {', '.join(names)}. The model keeps its last good values."] * bool(names)
    if session.solving:
        said.append(f"Searching for the rates; {session.solving.detail() or 'starting'}.")
    said.append(session.many.status() or "The run has ended." * (not editor.runs.going_on))
    return " ".join(said).strip()
