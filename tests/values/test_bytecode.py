"""Statements are read alike in every release of Python."""

import argparse
import asyncio
from types import FunctionType

from household_abm.values.bytecode import statements


def example(self, rows, value, at):
    self.state = value
    rows[at] = value
    rows[:at] = "infected"
    rows[self.state] = "seen"
    self.everyone.state[at] = "recovered"
    alias = rows
    alias.count = at + 1


def test_an_assignment_gives_its_target_and_its_constants():
    assert [(one.target, one.constants) for one in statements(example) if one.target] == [
        (("self", "state"), None),
        (("rows", "[]"), None),
        (("rows", "[]"), {"infected"}),
        (("rows", "[]"), {"seen"}),
        (("self", "everyone", "state", "[]"), {"recovered"}),
        (("alias",), None),
        (("alias", "count"), None),
    ]


def test_any_function_can_be_read():
    classes = argparse.ArgumentParser, argparse.HelpFormatter, asyncio.BaseEventLoop
    functions = [one for cls in classes for one in vars(cls).values() if type(one) is FunctionType]
    found = [one for function in functions for one in statements(function)]
    assert len(found) > 1000
    assert all(type(name) is str for one in found for name in (*one.reads, *one.target))
