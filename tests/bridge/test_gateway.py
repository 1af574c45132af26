"""The gateway is the only way to the engine, and nothing can be written past it."""

import ast
import copy
import pickle
from pathlib import Path

import pytest

import household_abm as hh
from tests.small_models import small

PACKAGE = Path(hh.__file__).parent
HOLDERS = {
    "model.py",
    "bridge/gateway.py",
    "bridge/people/registry.py",
    "bridge/running/stepping.py",
}


def test_only_the_model_and_its_bridge_hold_the_engine():
    found = {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if not path.is_relative_to(PACKAGE / "engine")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Attribute) and node.attr in ("_engine", "_agent_registry", "memory")
    }
    assert found == HOLDERS


def test_its_arrays_cannot_be_written():
    gateway = small(hh.BallSIR)._gateway
    for array in *gateway.people.values(), gateway.ids, gateway.log, gateway.of_layers("factor"):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = array[1]


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_the_arrays_of_a_copy_follow_the_copy(copied):
    model = small(hh.BallSIR)
    before = model._gateway.people["state"].tolist()
    twin = copied(model)
    recovered = twin.run().recovered.iloc[-1]
    assert twin._gateway.people["state"].tolist().count(2) == recovered > 0
    assert model._gateway.people["state"].tolist() == before
