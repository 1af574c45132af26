"""Values typed on the command line or in the dashboard. They are parsed, never evaluated."""

import json
import re
from contextlib import suppress
from typing import Any

from household_abm.errors import InputError

MAX_DEPTH = 20

_WORDS = {"true": True, "false": False, "none": None, "null": None}
_QUOTED = r""""(?:[^"\\]|\\.)*"|'[^']*'"""
_BARE_KEY = re.compile(r"[\w-]+")
_ENTRY = re.compile(rf"""({_QUOTED}|[^=:"']+?)\s*[=:](.*)""", re.DOTALL)


def parse_literal(text: str) -> Any:
    """Return the number, true, false, none, list or table that `text` spells, or else the text.

    Lists and tables are written as in JSON or TOML, but text inside them needs no quotes:
    `{child = poisson(8), adult = 4}`.
    """
    return _parse(text, depth=0)


def spell_literal(value: Any) -> str:
    """Return text that `parse_literal` reads as `value`, which is plain data."""
    if isinstance(value, dict):
        entries = (
            f"{key if _BARE_KEY.fullmatch(key) else _quote(key)} = {spell_literal(item)}"
            for key, item in value.items()
        )
        return f"{{{', '.join(entries)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(spell_literal, value))}]"
    if isinstance(value, str):
        bare = not re.search(r"""["'{}\n]""", value) and _split(value) == [value]
        return (
            value if bare and value[0] != "[" and parse_literal(value) == value else _quote(value)
        )
    return str(value).lower()


def _quote(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _parse(text: str, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise InputError(f"lists and tables may be nested at most {MAX_DEPTH} deep")
    text = text.strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.search(r"\d", text):
        for number in (int, float):
            with suppress(ValueError):
                return number(text)
    brackets = text[:1] + text[-1:]
    if brackets in ("[]", "{}") and (items := _split(text[1:-1])) is not None:
        if brackets == "[]":
            return [_parse(item, depth + 1) for item in items]
        return _table(items, depth + 1)
    return _unquote(text)


def _table(items: list[str], depth: int) -> dict[str, Any]:
    table = {}
    for item in items:
        if not (entry := _ENTRY.fullmatch(item)):
            raise InputError(f"the table entry {item!r} needs the form key = value")
        key = _unquote(entry[1])
        if key in table:
            raise InputError(f"the table has {key!r} twice; keep one")
        table[key] = _parse(entry[2], depth)
    return table


def _unquote(text: str) -> str:
    if not re.fullmatch(_QUOTED, text):
        return text
    if text[0] == '"':
        with suppress(ValueError):
            return json.loads(text)
    return text[1:-1]


def _split(text: str) -> list[str] | None:
    """Split at commas outside brackets and quotes; None if that leaves a malformed item."""
    items, start, open_brackets = [], 0, []
    for token in re.finditer(rf"{_QUOTED}|[][(){{}},]", text):
        mark = token[0]
        if mark in "([{":
            open_brackets.append(mark)
        elif mark in ")]}":
            if not open_brackets or open_brackets.pop() + mark not in ("()", "[]", "{}"):
                return None
        elif mark == "," and not open_brackets:
            items.append(text[start : token.start()].strip())
            start = token.end()
    if last := text[start:].strip():
        items.append(last)
    return items if all(items) and not open_brackets else None
