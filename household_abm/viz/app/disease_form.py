"""The form in which a disease is chosen, and its states and transitions are edited."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from household_abm.disease import Disease, Transition
from household_abm.errors import InputError
from household_abm.values import checks
from household_abm.values.parameters import describe
from household_abm.viz.app.disease_parts import DiseaseParts, chances_of
from household_abm.viz.app.fields import editable
from household_abm.viz.app.parts import ABSENT, Parts, Path, put
from household_abm.viz.app.rows import FormRow, Line, read, spell, value_lines
from household_abm.viz.app.starter import SEVERE_DISEASE

_ILL = "gamma(shape=3, mean=5)"
_USUAL = {
    "SIR": Disease.sir(_ILL),
    "SEIR": Disease.seir("gamma(shape=3, mean=3)", _ILL),
    "SIS": Disease.sis(_ILL),
    "SIRS": Disease.sirs(_ILL, "exponential(mean=60)"),
    "SEIR, hospital and death": SEVERE_DISEASE,
}
_OWN = "your own"
_HINTS = {
    "infectivity": "the factor on this state's outgoing rates; blank if it infects nobody",
    "susceptibility": "the factor on this state's incoming rates; blank if it cannot be infected",
    "profile": "how infectivity varies with the time in this state: a distribution or a table",
}


@cache
def _shape(name: str) -> Any:
    return editable("disease", _USUAL[name]).shape()


class DiseaseForm:
    """Makes the rows for the value `disease`, given the `Disease` that it stands for."""

    def __init__(self, values: Parts, built: Disease) -> None:
        self._values, self._built = values, built
        self._disease: DiseaseParts = values["disease"]
        self._names = self._disease.names

    def lines(self) -> Iterator[Line]:
        """Yield the whole form."""
        disease, names = self._disease, self._names
        kind = next((name for name in _USUAL if _shape(name) == disease.shape()), _OWN)
        choices = list(dict.fromkeys([*_USUAL, kind]))
        yield [self._row(("kind",), "kind", self._usual, kind, kind="select", choices=choices)]
        first, *others = names
        yield [
            self._state_chooser(
                ("infection",),
                "infection leads to",
                disease["infection"],
                others,
                lambda key: put(disease, ["infection"], key),
            )
        ]
        yield [self._row(("states",), "States", None, kind="title")]
        for key in names:
            yield from self._state(key, removable=key != first)
        yield [
            self._row(
                ("states", "add"), "Add a state", lambda _: disease.with_state(), kind="button"
            )
        ]
        yield [self._row(("transitions",), "Transitions", None, kind="title")]
        for key in disease["transitions"]:
            yield from self._transition(key)
        yield [
            self._state_chooser(
                ("transitions", "add"),
                "Add a transition from…",
                None,
                list(names),
                lambda key: disease.with_transition(key, self._built),
            )
        ]

    def _row(
        self, path: Path, label: str, edit: Callable[[str], Any] | None, text: str = "", **more: Any
    ) -> FormRow:
        """Return a row whose `edit` returns the new disease."""
        apply = edit and (lambda typed: put(self._values, ["disease"], edit(typed)))
        return FormRow(("disease", *path), label, text, apply, **more)

    def _state_chooser(
        self, path: Path, label: str, key: str | None, keys: list[str], edit: Callable[[str], Any]
    ) -> FormRow:
        """Return a list of states, which holds `key` or else is a menu. `edit` takes a key."""
        names = [self._names[one] for one in keys]
        return self._row(
            path,
            label,
            lambda name: edit(keys[checks.index("state", name, names)]),
            self._names[key] if key else "",
            kind="select" if key else "menu",
            choices=names,
        )

    def _usual(self, name: str) -> DiseaseParts:
        if name == _OWN:
            return self._disease
        chosen = editable("disease", _USUAL[checks.OneOf(*_USUAL)(name)], self._disease)
        return chosen.with_periods_of(self._disease)

    def _state(self, key: str, *, removable: bool) -> Iterator[Line]:
        disease, at = self._disease, ("states", key)
        state = disease["states"][key]

        def rename(text: str) -> DiseaseParts:
            name = checks.name(text.strip())
            if name != state["name"] and name in self._names.values():
                raise InputError(f"there is already a state {name}")
            return put(disease, (*at, "name"), name)

        def factor(name: str) -> FormRow:
            # A state with an infectivity of 0 would still count as infected.
            return self._row(
                (*at, name),
                name,
                lambda text: put(disease, (*at, name), read(text) or None),
                "" if state[name] is None else spell(state[name]),
                hint=_HINTS[name],
            )

        def bury(text: str) -> DiseaseParts:
            return put(disease, (*at, "dead"), checks.flag(text))

        remove = (lambda _: disease.without_state(key)) if removable else None
        yield [
            self._row((*at, "name"), "name", rename, state["name"]),
            factor("infectivity"),
            factor("susceptibility"),
            self._row((*at, "dead"), "dead", bury, spell(state["dead"]), kind="check"),
            self._row(at, "×", remove, kind="button", hint=f"Remove the state {state['name']}"),
        ]
        if state["infectivity"] is not None or state["profile"] is not None:
            yield [replace(factor("profile"), label=f"profile of {state['name']}")]

    def _transition(self, key: str) -> Iterator[Line]:
        disease, at = self._disease, ("transitions", key)
        way = disease["transitions"][key]
        yield [
            self._row((*at, "title"), f"from {self._names[way['source']]}", None, kind="title"),
            self._row(at, "remove", lambda _: put(disease, at, ABSENT), kind="button"),
        ]
        about = describe(Transition)["period"]
        yield from value_lines(self._values, ("disease", *at, "period"), about, way["period"])
        for to in way["target"]:
            yield self._branch(at, way, to)
        if free := [one for one in self._names if one not in (way["source"], *way["target"])]:
            yield [
                self._state_chooser(
                    (*at, "add"),
                    "Add a branch to…",
                    None,
                    free,
                    lambda new: put(disease, (*at, "target"), {new: 0} | way["target"]),
                )
            ]

    def _branch(self, at: Path, way: Parts, to: str) -> Line:
        target, path = way["target"], (*at, "target", to)

        def aimed(new: dict[str, Any]) -> DiseaseParts:
            return put(self._disease, (*at, "target"), new | {[*new][-1]: None})

        line = [
            self._state_chooser(
                (*path, "state"),
                "to",
                to,
                [key for key in self._names if key == to or key not in target],
                lambda new: aimed({new if key == to else key: x for key, x in target.items()}),
            )
        ]
        if len(target) == 1:
            return line
        is_rest, chance = target[to] is None, spell(chances_of(way)[to])
        edit = None if is_rest else lambda text: aimed(target | {to: read(text)})
        others = {key: x for key, x in target.items() if key != to}
        hint = "a chance, or one for each type, as in {adult = 0.1, child = 0.02}"
        return [
            *line,
            self._row(
                (*path, "chance"), "the rest" if is_rest else "chance", edit, chance, hint=hint
            ),
            self._row(path, "×", lambda _: aimed(others), kind="button", hint="Remove this branch"),
        ]
