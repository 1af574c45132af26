"""From Python 3.14, annotations are evaluated late, and in the scope of their class."""

import ast
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import household_abm as hh
from tests.small_models import cases, small

FORWARD = """
from dataclasses import dataclass
import mesa
import household_abm as hh

@dataclass
class Patient(hh.Person):
    ward: Ward = None

@dataclass
class Lax(hh.CaseIsolation):
    adherence: Share = 0.2

class Clinic(mesa.Agent):
    def step(self, ward: Ward = None):
        pass

class Town(hh.BallSIR):
    def __init__(self, ward: Ward = None, **keywords: Keywords):
        super().__init__(households=40, agent_class=Patient, interventions=Lax(7), **keywords)
        Clinic(self)
"""


def test_no_annotation_uses_a_name_that_its_class_binds():
    for path in Path(hh.__file__).parent.rglob("*.py"):
        for cls in (n for n in ast.walk(ast.parse(path.read_bytes())) if type(n) is ast.ClassDef):
            fields = [node for node in cls.body if isinstance(node, ast.AnnAssign)]
            bound = {node.name for node in cls.body if isinstance(node, ast.FunctionDef)}
            bound |= {ast.unparse(node.target) for node in fields if node.value}
            used = {getattr(n, "id", None) for node in fields for n in ast.walk(node.annotation)}
            assert not bound & used, f"{path.name}: {cls.name}"


def test_a_dataclass_that_only_changes_a_default_equals_the_keyword():
    @dataclass
    class Lax(hh.CaseIsolation):
        adherence: float = 0.2

    given = Lax(7, state="infected"), hh.CaseIsolation(7, adherence=0.2), hh.CaseIsolation(7)
    own, lax, strict = (
        cases(small(hh.BallSIR, households=500, initial_infected=50, interventions=one), None)
        for one in given
    )
    assert own == lax > strict


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
def test_an_annotation_may_name_what_does_not_exist(tmp_path):
    (tmp_path / "own.py").write_text(FORWARD)
    (tmp_path / "town.toml").write_text('format = 1\nmodel = "own.py:Town"\n')
    scenario = hh.read_scenario(tmp_path / "town.toml", code=tmp_path / "own.py")
    rows = hh.sweep(scenario, {"ward": [1, 2]}, rng=1, workers=1, out=tmp_path / "study")
    assert rows.error.isna().all()
    assert hh.Scenario.of(scenario.build(ward=3)).parameters["ward"] == 3
