"""A scenario or a census table that a visitor sends. It can name no file and run no code."""

import base64
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from household_abm import limits
from household_abm.errors import InputError, OptionNeeded, collecting_warnings
from household_abm.population import read_composition
from household_abm.scenario import Scenario
from household_abm.scenario.code import Code
from household_abm.scenario.policies import parse_policies
from household_abm.scenario.reading import read_with_data
from household_abm.values import checks
from household_abm.viz.app.fields import editable
from household_abm.viz.app.launch import SECONDS, SIZES, build
from household_abm.viz.app.parts import ABSENT, Entries, Parts, put
from household_abm.viz.app.rows import read

BYTES = 500_000
_REMOVE = "remove the layer"
_MATRICES = {
    "adults down, children across": ["adult", "child"],
    "children down, adults across": ["child", "adult"],
}


@contextmanager
def _saved(name: str, content: str) -> Iterator[Path]:
    limits.require(len(content) * 3 // 4, BYTES + 2, "bytes in an upload")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "upload")).write_bytes(base64.b64decode(content))
        try:
            with limits.lowered(seconds=SECONDS, files=[str(path)], **SIZES):
                yield path
        except InputError as error:
            error.args = (str(error).replace(str(path), name).replace(f"{folder}/", ""),)
            raise


class _NoCode(Code):
    def _module(self, file: str) -> ModuleType:
        raise InputError(
            f"names the code in {Path(file).name}, and uploads never run code. If you trust it, "
            "give the scenario to household-abm serve, and that file as --code"
        )


def is_scenario(name: str) -> bool:
    """Return whether a file's name is that of a scenario."""
    return bool(re.search(r"\.toml(\.txt)?$", name, re.IGNORECASE))


def scenario_in(name: str, content: str) -> Scenario:
    """Return the scenario in some base64, once it has been built to see that it needs no file."""
    with _saved(name, content) as path, collecting_warnings([]):
        scenario = read_with_data(path, _NoCode())[0]
        build(scenario.model_class, scenario.parameters)
        for keywords, _ in parse_policies(scenario.policies or {}).values():
            build(scenario.model_class, scenario._with(keywords))
    return scenario


class Question(NamedTuple):
    """What must be known before a table can be used.

    Attributes:
        about: The reader's option and the range that it is for, or "layer" and that layer's key.
        choices: The answers, if there are only some.
        suggestion: The answer that is filled in.
    """

    about: tuple[str, str]
    text: str
    choices: Sequence[str] = ()
    suggestion: str = ""


@dataclass(frozen=True)
class UploadedTable:
    """An uploaded table of households, with the answers that were given about it."""

    name: str
    content: str
    answers: dict[tuple[str, str], str] = field(default_factory=dict)

    def answered(self, question: Question, text: str) -> "UploadedTable":
        """Return this with one more answer."""
        if question.choices:
            checks.index("answer", text, question.choices)
        return replace(self, answers=self.answers | {question.about: text})

    def applied(self, values: Parts) -> tuple[Parts, list[str]] | Question:
        """Return the values with this table, and notes on how it was read; or else a question."""
        if "composition" in values:
            path: tuple[str, ...] = ("composition",)
        elif isinstance(values.get("population"), Parts):
            path = ("population", "composition")
        else:
            raise InputError("this model takes no table of households; choose one that does")
        try:
            with _saved(self.name, self.content) as file, collecting_warnings([]):
                table = read_composition(file, **self._options())
        except OptionNeeded as needed:
            question = self._question(needed)
            if question.about in self.answers:
                raise
            return question
        values = put(values, path, editable("composition", table))
        layers = values.get("layers")
        for key, layer in layers.items() if isinstance(layers, Entries) else ():
            among = checks.names(layer["among"]) if layer.get("among") else ()
            if missing := [kind for kind in among if kind not in table.kinds]:
                if (answer := self.answers.get(("layer", key))) is None:
                    text = (
                        f"The layer {layer['name']} is for the type {missing[0]}, which "
                        f"{self.name} does not have. Which type is it for now?"
                    )
                    return Question(("layer", key), text, [_REMOVE, *table.kinds], _REMOVE)
                part = ((), ABSENT) if answer == _REMOVE else (("among",), answer)
                values = put(values, ("layers", key, *part[0]), part[1])
        return values, [note.replace(str(file), self.name) for note in table.notes]

    def _options(self) -> dict[str, Any]:
        given = self.answers.items()
        bins = {label: read(text) for (option, label), text in given if option == "bins"}
        matrix, sheet = (self.answers.get((option, "")) for option in ("matrix", "sheet"))
        return {"bins": bins or None, "matrix": matrix and _MATRICES[matrix], "sheet": sheet}

    def _question(self, needed: OptionNeeded) -> Question:
        if needed.option == "sheet":
            text = f"{self.name} holds several tables. Which one has the households?"
            return Question(("sheet", ""), text, needed.among, needed.among[0])
        if needed.option == "matrix":
            text = f"{self.name} is a matrix, and does not say whom it counts. Which is it?"
            return Question(("matrix", ""), text, list(_MATRICES), next(iter(_MATRICES)))
        (label,) = needed.among
        least = int(found[0]) if (found := re.search(r"\d{1,9}", label)) else 1
        text = (
            f"{self.name} has the range “{label}”. Which size does it stand for? Give one, or "
            f"shares, as in {{{least} = 0.7, {least + 1} = 0.3}}."
        )
        return Question(("bins", label), text, suggestion=str(least) * label[0].isdecimal())
