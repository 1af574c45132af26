import contextlib
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from household_abm.errors import InputError
from household_abm.values.expressions import LENGTH, Call, build_call, parse_call


def gamma(shape: float, *, mean: float, shift: float | None = None):
    return shape, mean, shift


def wrap(inner: Call):
    return inner


MAKERS = {"gamma": gamma, "wrap": wrap}


def test_calls_nest_and_keep_whole_numbers_whole():
    call = parse_call(" Erdos-Renyi( 3, -.5e1, Law=poisson(8), ) ")
    assert call == Call("erdos_renyi", (3, -5.0), {"law": Call("poisson", (8,))})
    assert [type(value) for value in call.args] == [int, float]
    assert str(call) == "erdos_renyi(3, -5, law=poisson(8))"


def test_arguments_reach_the_maker():
    assert build_call("gamma(3, mean=2)", MAKERS, "period") == (3, 2, None)
    assert build_call("wrap(f(1))", MAKERS, "period") == Call("f", (1,))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gama(3)", "unknown period 'gama'; did you mean 'gamma'?"),
        ("gamma(3, 1)", ": mean must be given by name; write gamma(shape, mean=...)"),
        ("gamma", "missing shape and mean"),
        ("gamma(3, maen=1)", "did you mean 'mean'"),
        ("gamma(3, shape=3, mean=1)", "shape is given twice"),
        ("gamma(mean=1, mean=2)", "'mean' is given twice"),
        ("gamma(mean=1, 3)", "comes after a named one"),
        ("gamma(f(1), mean=1)", "shape must be a number"),
        ("wrap(1, 2)", "too many values"),
        ("gamma(3", "expected a comma or a closing bracket, found the end"),
        ("gamma(1/3)", "found '/'"),
        ("gamma(nan)", "expected a finite number"),
        ("gamma(1e999)", "too large"),
        ("gamma(3) x", "nothing after the closing bracket"),
        ("", "expected the form name(numbers)"),
        pytest.param("f(" * 500, "nested past the limit", id="deep"),
        pytest.param(" " * (LENGTH + 1), "past the limit", id="long"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        build_call(text, MAKERS, "period")


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.sampled_from(["f(", "g(", ")", ")", "1", "2.5", "-", "e", ",", "a=", "\n"])))
def test_any_text_is_refused_or_reads_back_the_same(pieces):
    call = Call("f")
    with contextlib.suppress(InputError):
        call = parse_call("f(" + "".join(pieces) + ")")
    assert parse_call(str(call)) == call
