"""All that the sidebar shows, as plain data, and what an edit of one of its rows does."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

from household_abm.model import HouseholdModel
from household_abm.viz.app.changes import Change
from household_abm.viz.app.diagram import diagram
from household_abm.viz.app.disease_parts import DiseaseParts
from household_abm.viz.app.editor import SetupEditor
from household_abm.viz.app.fields import OptionalVaccination
from household_abm.viz.app.parts import spelt
from household_abm.viz.app.rows import FormRow, Line, spell
from household_abm.viz.app.session import SOLVE, Session
from household_abm.viz.app.targets import TARGETS, free_rates

_SECTIONS = {
    "Model": (),
    "Disease": ("disease",),
    "Rates": ("layers", "@targets"),
    "Interventions": ("interventions", "vaccination", "schedule"),
    "More": ("initial_states", "infectivity", "susceptibility", "record_transmissions"),
}
"""Each heading's parameters. The first also has all the others."""
_WHEN = ("from time 0", "from now")
_TOWN = "The general model: your own people, disease and layers. In this town time is in days."


def edit(session: Session, row_id: str, text: str) -> None:
    """Do what a row stands for. One that is no longer there, after a second click, does nothing."""
    if not row_id.startswith("@"):
        session.editor.edit(row_id, text)
        return
    lines = [line for group in _own_lines(session).values() for line in group]
    row = next((row for line in lines for row in line if row.id == row_id), None)
    if row and row.apply:
        session.editor.forget(row_id)
        try:
            row.apply(text)
        except ValueError as error:
            session.editor.refuse(row, text, error)


def content(session: Session) -> dict[str, Any]:
    """Return the groups of rows at the top, and those under each heading."""
    editor = session.editor
    own = {name: _group(editor, name, lines) for name, lines in _own_lines(session).items()}
    groups = {name: _field(editor, name) for name in editor.blueprint.fields}
    if (targets := own.pop("@targets"))["lines"]:
        groups["@targets"] = targets | {"label": "Set the rates from"}
    placed = {name for names in _SECTIONS.values() for name in names}
    sections = [
        {"name": title, "groups": [groups[n] for n in names or groups if n in groups]}
        for title, names in _SECTIONS.items()
    ]
    sections[0]["groups"] = [group for name, group in groups.items() if name not in placed]
    drawn = isinstance(editor.values.get("disease"), DiseaseParts)
    return {
        "model": session.name,
        "top": [group for group in own.values() if group["lines"]],
        "sections": [section for section in sections if section["groups"]],
        "diagram": diagram(editor.runs.model._gateway.disease) if drawn else "",
    }


def version(session: Session) -> list[Any]:
    """Return what tells whether `content` may have changed through time or background work."""
    editor = session.editor
    in_force = [one.time <= editor.now for one in editor.setup.arm.changes]
    return [editor.setup, in_force, session.solving, session.solved]


def _field(editor: SetupEditor, name: str) -> dict[str, Any]:
    about, value = editor.blueprint.fields[name].about, editor.values.get(name)
    whole, *lines = editor.lines(name)
    group = _group(editor, name, lines) | {"label": name, "symbol": about.symbol}
    group["whole"] = _shown(editor, whole[0]) | {"label": name}
    group["hint"] = f"{about.meaning} ({about.unit})" if about.unit else about.meaning
    idle = isinstance(value, OptionalVaccination) and value.get("strategy") is None
    if idle and value != editor.blueprint.first[name]:
        group["warning"] = "Nobody is vaccinated until you choose a strategy."
    return group


def _group(editor: SetupEditor, name: str, lines: list[Line]) -> dict[str, Any]:
    return {"name": name, "lines": [[_shown(editor, row) for row in line] for line in lines]}


def _shown(editor: SetupEditor, row: FormRow) -> dict[str, Any]:
    refusal, now = editor.refusals.get(row.id), editor.now
    later = [
        f"{spell(one.value)} from {editor.runs.model._gateway.calendar.spell(one.time)}"
        for one in editor.setup.arm.changes
        if row.holds_text and row.path[: len(one.path)] == one.path and one.time > now
    ]
    found = {
        "id": row.id,
        "path": spelt(editor.values, row.path),
        "label": row.label,
        "kind": row.kind,
        "text": row.text if not refusal or refusal.text is None else refusal.text,
        "choices": row.choices,
        "hint": row.hint,
        "most": row.most,
        "fixed": not row.apply,
        "error": refusal and refusal.message,
        "note": f"Then {', '.join(later)}." * bool(later),
    }
    return {key: value for key, value in found.items() if value or key == "text"}


def _button(
    path: tuple[str, ...], label: str, action: Callable[[], Any] | None, **more: Any
) -> FormRow:
    apply = (lambda _: action()) if action else None
    return FormRow(path, label, apply=apply, kind="button", **more)


def _note(name: str, text: str) -> Line:
    return [FormRow((name, "note"), text, kind="note")]


def _own_lines(session: Session) -> dict[str, list[Line]]:
    """Return the controls that are no parameters, by their groups."""
    editor, cls = session.editor, session.editor.blueprint.model_class
    about = (inspect.getdoc(cls) or "").partition("\n")[0]
    about = _TOWN if cls is HouseholdModel and session.name == "general" else about

    def hold(when: str) -> None:
        editor.hold_from_now(when == _WHEN[1])

    return {
        "@model": [
            [
                FormRow(
                    ("@model",), "Model", session.name, session.choose, "select", [*session.offers]
                )
            ],
            _note("@model", about),
        ],
        "@question": list(_question(session)),
        "@history": [
            [
                _button(("@undo",), "Undo", editor.undo if editor.done else None, hint="Ctrl+Z"),
                _button(("@redo",), "Redo", editor.redo if editor.undone else None),
                _button(("@restore",), "Restore the first values", editor.restore),
            ],
            [
                FormRow(("@seed",), "Seed", str(editor.setup.seed), editor.set_seed),
                FormRow(("@when",), "Edits hold", _WHEN[editor.from_now], hold, "select", _WHEN),
            ],
        ],
        "@policies": list(_policies(session)),
        "@changes": list(_changes(editor)),
        "@targets": list(_targets(session)),
    }


def _question(session: Session) -> Iterator[Line]:
    if session.asking:
        question = session.asking[1]
        at = ("@question", *question.about)
        kind: Any = "select" if question.choices else "text"
        yield _note("@question", question.text)
        yield [FormRow(at, "Answer", question.suggestion, session.answer, kind, question.choices)]
        yield [_button(("@cancel",), "Cancel the upload", lambda: setattr(session, "asking", None))]


def _policies(session: Session) -> Iterator[Line]:
    editor, setup = session.editor, session.editor.setup

    def tab(index: int, name: str) -> FormRow:
        pressed = spell(index == setup.shown)
        return _button(("@policy", name), name, lambda: editor.show_policy(index), text=pressed)

    def add() -> None:
        session.add_policy(from_baseline=True)

    def rename(text: str) -> None:
        editor.change(lambda setup: setup.renamed(text))

    def remove() -> None:
        editor.change(lambda setup: setup.without_shown())

    tabs = [tab(index, arm.name) for index, arm in enumerate(setup.arms)]
    new = _button(
        ("@add", str(len(tabs))), "+ policy", add, hint="Start a policy from the baseline"
    )
    yield [*tabs, new]
    if setup.arms[1:]:
        name = setup.arm.name
        yield [
            FormRow(("@name", name), "Name", name, rename),
            _button(("@remove", name), "remove", remove, hint="Remove this policy"),
        ]
        yield _note(
            "@policies",
            "Your edits change this policy alone."
            if setup.shown
            else "Edits from time 0 also reach each policy that has no value of its own there.",
        )


def _changes(editor: SetupEditor) -> Iterator[Line]:
    arm = editor.setup.arm

    def line(change: Change) -> Line:
        at = ("@change", repr(change.time), *change.path)
        when = editor.runs.model._gateway.calendar.spell(change.time)
        text = f"From {when}: {spelt(arm.values, change.path)} = {spell(change.value)}"
        return [
            FormRow((*at, "text"), text, kind="note"),
            _button(at, "remove", lambda: editor.change(lambda s: s.without_change(change))),
        ]

    if arm.changes:
        yield [FormRow(("@changes",), "Changes in mid-run", kind="title")]
        yield from map(line, arm.changes)


def _targets(session: Session) -> Iterator[Line]:
    editor, values = session.editor, session.editor.setup.arm.values
    if not (free := free_rates(editor.blueprint, values)):
        return

    def target(name: str) -> FormRow:
        text = spell(session.targets[name]) if name in session.targets else ""
        return FormRow(
            ("@target", name), TARGETS[name], text, lambda x: session.set_target(name, x)
        )

    yield list(map(target, free))
    if session.solving:
        yield [_button(("@stop",), "Stop the search", session.stop_solving)]
    else:
        yield [_button((SOLVE,), "Set the rates", session.solve)]
    if session.solved and session.solved.values == values:
        yield _note("@solved", session.solved.report)
    yield _note(
        "@targets",
        "R0 scales the rates outside the home together. The secondary attack rate is the share of "
        "housemates infected after one case comes home, in all generations. Both are without "
        "interventions, vaccination or prior immunity.",
    )
