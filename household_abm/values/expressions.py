"""Short strings such as `gamma(shape=3, mean=1)`, which are parsed and never evaluated."""

import inspect
import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from household_abm.errors import InputError, excerpt, unknown_name
from household_abm.limits import require
from household_abm.values import checks

LENGTH = 100_000
"""Characters in one string."""
DEPTH = 10
"""Calls inside one another."""

_TOKEN = re.compile(
    r"""(?P<date>(?P<quote>["']?)[0-9]{4}-[0-9]{2}-[0-9]{2}(?P=quote))"""
    r"|(?P<number>[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[A-Za-z_][A-Za-z0-9_-]*)"
    r"|(?P<mark>\S)"
)
_WITH_NAME = re.compile(
    r"""\s*(?P<call>\w+)\s*\(\s*(?:state\s*=\s*)?+"""
    r"""(?:"(?P<double>[^"]*)"|'(?P<single>[^']*)'|(?P<bare>[^,()='"]++))\s*(?:,|(?=\)))"""
)
_NUMBER_TYPES = {"int", "float", "str", "None", "class"}

T = TypeVar("T")


@dataclass(frozen=True)
class Call:
    """A name with its arguments, each a finite number, a date in ISO form or another call.

    A number written in digits alone is an `int`; any other is a `float`. If a call is registered
    with a first parameter `state`, that argument is text, which may be in quotation marks.
    """

    name: str
    args: tuple["float | Call | str", ...] = ()
    keywords: Mapping[str, "float | Call | str"] = field(default_factory=dict)

    def __str__(self) -> str:
        parts = [_spell(value) for value in self.args]
        parts += [f"{key}={_spell(value)}" for key, value in self.keywords.items()]
        return f"{self.name}({', '.join(parts)})"


def spell_name(name: str) -> str:
    """Return the name of a state as a call spells it."""
    quote = "" if re.fullmatch(r"\w+", name) else '"' if "'" in name else "'"
    return f"{quote}{name}{quote}"


def _takes_state(name: str) -> bool:
    return name in _known and [*_signature(_known[name]).parameters][:1] == ["state"]


def _is_date(value: object) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"\d{4}-\d\d-\d\d", value))


def _spell(value: "float | Call | str") -> str:
    if isinstance(value, str):
        return value if _is_date(value) else spell_name(value)
    return str(value) if isinstance(value, Call) else repr(float(value)).removesuffix(".0")


def parse_call(text: str) -> Call:
    """Read `name(1, key=2, other=inner(3))`. Names lose their case, and `-` in them is `_`.

    Raises:
        InputError: If the text is anything but one such call.
    """
    require(len(text), LENGTH, "characters in one expression")
    parser, state = _Parser(text), None
    if (found := _WITH_NAME.match(text)) and _takes_state(found["call"].lower()):
        state = found["double"] or found["single"] or (found["bare"] or "").strip()
        parser.tokens = _Parser(f"{found['call']}({text[found.end() :]}").tokens
    call = parser.call(depth=1)
    parser.take("end", "nothing after the closing bracket")
    return call if state is None else Call(call.name, (state, *call.args), call.keywords)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [
            (found[0] if found.lastgroup == "mark" else found.lastgroup, found[0])
            for found in _TOKEN.finditer(text)
        ] + [("end", "")] * 2
        self.at = 0

    def fault(self, cause: str) -> InputError:
        return InputError(f"cannot read {excerpt(self.text)}: {cause}")

    def peek(self, ahead: int = 0) -> str | None:
        return self.tokens[self.at + ahead][0]

    def take(self, kind: str, expected: str) -> str:
        found, token = self.tokens[self.at]
        if found != kind:
            shown = "the end" if found == "end" else excerpt(token)
            raise self.fault(f"expected {expected}, found {shown}")
        self.at += 1
        return token.lower().replace("-", "_") if kind == "name" else token

    def call(self, depth: int) -> Call:
        if depth > DEPTH:
            raise self.fault(f"brackets are nested past the limit of {DEPTH}")
        name = self.take("name", "the form name(numbers)")
        self.take("(", "numbers in brackets after the name")
        args: list[float | Call | str] = []
        keywords: dict[str, float | Call | str] = {}
        while self.peek() != ")":
            if self.peek() == "name" and self.peek(1) == "=":
                key = self.take("name", "a name")
                self.at += 1
                if key in keywords:
                    raise self.fault(f"{excerpt(key)} is given twice")
                keywords[key] = self.value(depth)
            else:
                args.append(self.value(depth))
                if keywords:
                    raise self.fault("a value without a name comes after a named one; name it too")
            if self.peek() != ")":
                self.take(",", "a comma or a closing bracket")
        self.at += 1
        return Call(name, tuple(args), keywords)

    def value(self, depth: int) -> float | Call | str:
        if self.peek() == "date":
            return self.take("date", "a date").strip("\"'")
        if self.peek() == "name" and self.peek(1) == "(":
            return self.call(depth + 1)
        token = self.take("number", "a finite number")
        number = float(token)
        if not math.isfinite(number):
            raise self.fault(f"{excerpt(token)} is too large")
        return int(number) if token.lstrip("+-").isdigit() else number


def build_call(call: Call | str, makers: Mapping[str, Callable[..., T]], what: str) -> T:
    """Call the maker that `call` names, once its arguments fit the maker's signature.

    A parameter annotated `int` or `float` takes only numbers. Any other may get a `Call`.

    Args:
        call: The parsed call, or its text.
        makers: Functions or classes by name.
        what: What they make, for messages, such as "network".

    Raises:
        InputError: If the name or the arguments do not fit, or the maker refuses them.
    """
    if isinstance(call, str):
        if call.strip().lower() in makers:
            call = f"{call}()"
        call = parse_call(call)
    if call.name not in makers:
        raise unknown_name(what, call.name[:70], makers)
    maker = makers[call.name]
    signature = _signature(maker)
    if cause := _misfit(call, signature):
        form = _form(call.name, signature)
        raise InputError(f"{what} {excerpt(str(call))}: {cause}; write {form}")
    return maker(*call.args, **call.keywords)


_known: dict[str, Callable[..., object]] = {}


def register(makers: Mapping[str, Callable[..., object]]) -> None:
    """Let dotted keys reach the arguments of these calls."""
    _known.update(makers)


def known_call(value: object) -> Call | None:
    """Return the call that a string, or an object made from one, spells; or else None."""
    if isinstance(value, str) or type(value).__module__.startswith("household_abm."):
        with suppress(InputError):
            if str(value).partition("(")[0].strip().lower().replace("-", "_") in _known:
                return parse_call(str(value))
    return None


class Argument(NamedTuple):
    """An argument's value, or None if it is left out, and what returns the call with another."""

    value: Any
    put: Callable[[Any], Call]


def argument(call: Call, path: list[str]) -> Argument | None:
    """Find an argument of a call, or return None if it has none of that name.

    The argument may be one of the only call inside it, as `mean` is in `configuration(poisson(8))`.
    """
    if call.name not in _known:
        return None
    parameters = _signature(_known[call.name]).parameters
    names = [name for name, p in parameters.items() if p.kind is not p.VAR_POSITIONAL]
    given = dict(zip(names, call.args, strict=False)) | dict(call.keywords)
    if call.name == "constant" and path == ["mean"]:
        path = names
    elif path[0] not in names:
        path = [*(name for name, one in given.items() if isinstance(one, Call)), *path]
    name, *rest = path
    held = given.get(name)
    inner = argument(held, rest) if rest and isinstance(held, Call) else None
    if name not in names or (rest and not inner):
        return None

    def put(value: Any) -> Call:
        new: Any = known_call(value) or value
        if inner:
            new = inner.put(value)
        elif name == "state" and _takes_state(call.name):
            new = checks.name(value)
        elif not (isinstance(new, Call) or checks.is_real(new) or _is_date(new)):
            raise InputError(f"must be a number, not {excerpt(value)}")
        if name in names[: len(call.args)] and len(names) == len(parameters):
            at = names.index(name)
            return Call(call.name, (*call.args[:at], new, *call.args[at + 1 :]), call.keywords)
        return Call(call.name, call.args, {**call.keywords, name: new})

    return Argument(inner.value if inner else held, put)


@lru_cache(maxsize=256)
def _signature(maker: Callable[..., object]) -> inspect.Signature:
    return inspect.signature(maker)


def _misfit(call: Call, signature: inspect.Signature) -> str | None:
    """Return why the arguments do not fit the signature, or None if they do."""
    parameters = list(signature.parameters.values())
    rest = next((p for p in parameters if p.kind is p.VAR_POSITIONAL), None)
    named = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    placed = [p.name for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    if rest:
        placed += [rest.name] * len(call.args)
    placed = placed[: len(call.args)]
    for key in call.keywords:
        if key not in named and key in ("scale", "rate") and "mean" in named:
            return f"it takes its mean and not a {key} (a gamma's mean is shape × scale)"
        if key not in named:
            unknown = unknown_name("argument", key[:70], named)
            return str(unknown).rstrip("?") if named else "it takes no named arguments"
        if key in placed:
            return f"{key} is given twice"
    given = [*zip(placed, call.args, strict=False), *call.keywords.items()]
    names = {name for name, _ in given}
    left = [p for p in parameters if p.name not in names and p is not rest]
    if len(call.args) > len(placed):
        unnamed = [p.name for p in left if p.kind is p.KEYWORD_ONLY]
        unnamed = unnamed[: len(call.args) - len(placed)]
        return f"{' and '.join(unnamed)} must be given by name" if unnamed else "too many values"
    if missing := [p.name for p in left if p.default is p.empty]:
        return f"missing {' and '.join(missing)}"
    for name, value in given:
        types = set(re.findall(r"\w+", str(signature.parameters[name].annotation)))
        if isinstance(value, Call) and types <= _NUMBER_TYPES:
            return f"{name} must be a number"
        if isinstance(value, str) and "str" not in types:
            return f"{name} cannot be a date"
    return None


def _form(name: str, signature: inspect.Signature) -> str:
    """Return how a call is written, as in `gamma(shape, mean=...)`."""
    needed, optional = [], []
    for p in signature.parameters.values():
        if p.default is not p.empty:
            optional.append(f"{p.name}=...")
        elif p.kind is p.VAR_POSITIONAL:
            needed.append(f"{p.name}, ...")
        else:
            needed.append(f"{p.name}=..." if p.kind is p.KEYWORD_ONLY else p.name)
    return f"{name}({', '.join(needed)})" + (
        f", optionally with {', '.join(optional)}" if optional else ""
    )
