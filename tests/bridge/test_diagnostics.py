"""Users' code is read in two places only, and no warning says what is not so."""

import ast
from functools import partial
from pathlib import Path

import mesa
import pytest

import household_abm as hh
from tests.bridge import elsewhere
from tests.small_models import small

PACKAGE = Path(hh.__file__).parent
_ANALYSIS = "household_abm.values.code", "household_abm.values.bytecode"
_INSIDES = {"__code__", "__closure__", "__globals__", "_getframe", "currentframe", "stack"}


def readers(files):
    """Return those of the files that read bytecode, source or frames, or import what does."""
    found = set()
    for path in files:
        for node in ast.walk(ast.parse(path.read_bytes())):
            names = {getattr(node, field, None) for field in ("attr", "module", "name")}
            modules = names & {"dis", "traceback", "getsource", *_ANALYSIS}
            inner = any(str(name).startswith(("co_", "f_", "tb_")) for name in names)
            if modules or inner or names & _INSIDES:
                found.add(path.relative_to(PACKAGE).as_posix())
    return found


def test_bytecode_and_frames_are_read_in_known_places_only():
    parts = "bridge/**/*.py", "interventions/*.py", "models/*.py", "model.py", "agents.py"
    found = readers(path for part in parts for path in PACKAGE.glob(part))
    # The last looks at Mesa's frames, to recognise `batch_run`, and never at a user's.
    assert found == {"bridge/diagnostics.py", "bridge/legacy.py", "bridge/mesa/batch.py"}
    texts = {path: path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
    users = {path.name for path, text in texts.items() if any(one in text for one in _ANALYSIS)}
    assert users == {"code.py", "diagnostics.py", "legacy.py"}


class Nurse:
    def visit(self, person):
        person.on_recovered()


TELLING = {
    "method": lambda person: person.on_recovered(),
    "by name": lambda person: person.model.agents.select(at_most=1).do("on_recovered"),
    "partial": partial(elsewhere.tell),
    "helper object": Nurse().visit,
    "another module": lambda person: elsewhere.tell(person),
}


@pytest.mark.parametrize("tell", TELLING.values(), ids=TELLING)
@pytest.mark.parametrize("caller", ["person", "intervention", "other agent"])
def test_a_method_that_is_called_gives_no_warning(tell, caller):
    calls = []

    def step(self):
        tell(next(iter(self.model.agents)))

    people = type("Patient", (hh.Person,), {"on_recovered": lambda self: calls.append(1)})
    if caller == "person":
        people.step = step
    visits = [type("Visits", (hh.Intervention,), {"step": step})()] * (caller == "intervention")

    class Town(hh.BallSIR):
        def __init__(self):
            super().__init__(households=5, agent_class=people, interventions=visits)
            if caller == "other agent":
                type("Visitor", (mesa.Agent,), {"step": step})(self)

    Town().step()
    assert calls


def test_nor_does_one_that_the_script_calls():
    people = type("Patient", (hh.Person,), {"on_recovered": lambda self: 1})
    answers = small(hh.BallSIR, agent_class=people).agents.map("on_recovered")
    assert set(answers) == {1}
