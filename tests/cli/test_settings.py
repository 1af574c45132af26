import pytest

from household_abm.cli.settings import apply_settings, parse_settings
from household_abm.errors import InputError
from household_abm.values.literals import parse_literal


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3", 3),
        ("-1e-2", -0.01),
        ("True", True),
        ("none", None),
        ('"3"', "3"),
        ("[[2, 1], [0.5, 0.2],]", [[2, 1], [0.5, 0.2]]),
        ('{"a": [null, false], "b:c": "x,]"}', {"a": [None, False], "b:c": "x,]"}),
        (
            "{a = gamma(shape=3, mean=1), b={c='d'}}",
            {"a": "gamma(shape=3, mean=1)", "b": {"c": "d"}},
        ),
    ],
)
def test_literals(text, value):
    assert repr(parse_literal(text)) == repr(value)


@pytest.mark.parametrize(
    "text", ["poisson(8)", "1+1", "print('x')", "[1,,2]", "[1],[2]", "a/1.csv"]
)
def test_all_else_stays_text(text):
    assert parse_literal(text) == text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["a"], "key=value"),
        (["a..b=1"], "key=value"),
        (["a=1", "a=1"], "twice"),
        (["a.b=1", "a=2"], "both a.b and a"),
        (["a={b=1, b=2}"], "'b' twice"),
        (["a=" + "[" * 99 + "]" * 99], "nested"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(InputError, match=message):
        parse_settings(options)


def test_dotted_keys_update_a_copy_of_the_default():
    defaults = {"rate": {"a": {"a": 1, "b": 2}, "b": 3}, "plan": None, "other": 1}
    keywords = apply_settings(parse_settings(["rate.a.a=9", "plan.x=1", "plan.y=z"]), defaults)
    assert keywords == {"rate": {"a": {"a": 9, "b": 2}, "b": 3}, "plan": {"x": 1, "y": "z"}}
    assert defaults["rate"]["a"]["a"] == 1
