"""A parameter's value as the rows of a form, made from the declarations of its parts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from household_abm.errors import InputError
from household_abm.values import checks
from household_abm.values.parameters import REQUIRED, Parameter, describe
from household_abm.viz.app.disease_form import DiseaseForm
from household_abm.viz.app.disease_parts import DiseaseParts
from household_abm.viz.app.fields import (
    LISTS,
    TABLES,
    Field,
    OptionalVaccination,
    as_parts,
    editable,
)
from household_abm.viz.app.parts import ABSENT, Entries, Parts, Path, new_key, plain, put
from household_abm.viz.app.rows import (
    FormRow,
    Line,
    require_number,
    value_lines,
    value_row,
)

NEW_ENTRIES: dict[str, dict[str, dict[str, Any]]] = {
    # What a new entry starts with, by its type, where no declared default would do.
    "interventions": {
        "case_isolation": {"duration": 7, "detection": 0.5},
        "household_quarantine": {"duration": 7, "detection": 0.5},
        "contact_tracing": {"duration": 7, "chance": 0.5},
        "treatment": {"reach": "everyone", "coverage": 0.5},
        "scale_layer": {"factor": 0.5},
        "imported_cases": {"rate": 1},
        "vaccination_campaign": {
            "vaccination": {"strategy": "random", "coverage": 0.5},
            "rate": 0.05,
        },
    },
    "layers": {
        "household": {"rate": 0.1},
        "group": {"rate": 0.01, "size": 20},
        "network": {"rate": 0.05, "network": "regular(4)"},
        "community": {"rate": 0.1},
    },
    "schedule": {"five_days_a_week": {}},
}
_TIMING = ("start", "stop", "repeat", "keep_alive")


class ParameterForm:
    """Makes the rows for some values, with the layers and states of the model that they give."""

    def __init__(self, values: Parts, model: Any) -> None:
        self._values, self._gateway = values, model._gateway

    def lines(self, field: Field) -> list[Line]:
        """Return a parameter's form. Its first line is the whole value, as text or as a choice."""
        about, path = field.about, (field.about.name,)
        if field.fixed:
            return [[FormRow(path, about.name, field.fixed)]]
        value = self._values[about.name]
        whole = value_row(self._values, path, about, plain(value))

        def apply(text: str) -> Parts:
            new = whole.apply(text)[about.name]  # type: ignore[misc]
            if field.numeric:
                require_number(new, may_be_none=about.default is None)
            return put(self._values, path, editable(about.name, new, value) if is_nested else new)

        is_nested = about.name in (*LISTS, *TABLES, "disease")
        parts = [line for line in self._lines(path, about, value) if line[0].path != path]
        return [[replace(whole, apply=apply)], *parts]

    def _lines(self, path: Path, about: Parameter, value: Any) -> Iterator[Line]:
        if isinstance(value, DiseaseParts):
            yield from DiseaseForm(self._values, self._gateway.disease).lines()
        elif isinstance(value, Entries):
            for key, entry in value.items():
                yield from self._entry((*path, key), entry)
            choices = [kind.replace("_", " ") for kind in NEW_ENTRIES[path[0]]]
            yield [
                FormRow(
                    (*path, "add"), "Add…", "", lambda x: self._added(path[0], x), "menu", choices
                )
            ]
        elif isinstance(value, Parts):
            yield from self._table(path, TABLES[about.name], value)
        elif path[1:] and about.name in ("layer", "to") and about.check:
            names = self._gateway.layers if about.name == "layer" else self._gateway.states
            yield [value_row(self._values, path, about, value, names)]
        else:
            yield from value_lines(self._values, path, about, value)

    def _entry(self, path: Path, entry: Parts) -> Iterator[Line]:
        base = LISTS[path[0]]
        yield [
            FormRow((*path, "title"), title_of(path[0], entry), kind="title"),
            FormRow(path, "remove", "", lambda _: put(self._values, path, ABSENT), "button"),
        ]
        cls = base._types().get(str(entry.get("type")), None if "type" in entry else base)
        yield from self._table(path, cls, entry)

    def _table(self, path: Path, cls: Any, table: Parts) -> Iterator[Line]:
        declared = describe(cls) if cls else {k: Parameter(name=k) for k in table if k != "type"}
        for name in sorted(declared, key=lambda name: name in _TIMING):
            about, at = declared[name], (*path, name)
            value = table.get(name, None if about.default is REQUIRED else about.default)
            if name == "strategy" and isinstance(table, OptionalVaccination):
                choices = ["none", *about.check.choices]  # type: ignore[union-attr]
                yield [value_row(self._values, at, about, value, choices)]
            else:
                yield from self._lines(at, about, value)

    def _added(self, name: str, chosen: str) -> Parts:
        kind = checks.OneOf(*NEW_ENTRIES[name])(chosen.replace(" ", "_"))
        layers, states = self._gateway.layers, self._gateway.states
        new = {"type": kind} | NEW_ENTRIES[name][kind]
        if name == "layers":
            names = (f"{kind}{n}".removesuffix("1") for n in range(1, len(layers) + 2))
            new["name"] = next(one for one in names if one not in layers)
        elif kind == "treatment":
            new["to"] = "recovered" if "recovered" in states else states[0]
        elif kind == "scale_layer" or name == "schedule":
            if not layers:
                raise InputError("there is no layer to act on; add one first")
            layer = "school" if "school" in layers else layers[-1]
            new = new | {"layer": layer} if name != "schedule" else _weekly(layer)
        return put(self._values, (name, new_key()), as_parts(new))


def _weekly(layer: str) -> dict[str, Any]:
    return {"period": 7, "open": {layer: [0, 5]}}


def title_of(name: str, entry: Parts) -> str:
    """Return what an entry of the list `name` is called."""
    kind = str(entry.get("type", name)).replace("_", " ")
    own = entry.get("name") or entry.get("layer")
    return f"{kind} ({own})" if isinstance(own, str) and own != kind else kind
