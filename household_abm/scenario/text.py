"""From the bytes of a TOML file to plain data, and back."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from household_abm import limits
from household_abm.errors import InputError, LimitError

FILE_BYTES = 1_000_000
DEPTH = 20
TOO_DEEP = f"lists and tables are nested past the limit of {DEPTH} deep"

_WIDTH = 100
# tomllib needs quadratic time and memory for the parts of a dotted key.
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{DEPTH}}}"""
)


def load(path: Path) -> dict[str, Any]:
    """Return the contents of a TOML file in UTF-8, UTF-16 or UTF-32, with any line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the file ({error.strerror})") from None
    if len(data) > FILE_BYTES:
        raise LimitError(f"the file is past the limit of {FILE_BYTES:,} bytes")
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
    text = re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff")
    if _LONG_KEY.search(text):
        raise LimitError(TOO_DEEP)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise LimitError(TOO_DEEP) from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}{_advice(text, str(error))}") from None


def _advice(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if odd := re.search("[\u2018\u2019\u201c\u201d\xa0\u200b\u2212\ufeff]", line):
        return f"; replace {odd[0]!a} with a plain quote, space or minus"
    if "\\" in line:
        return "; write paths with / between folders"
    if message.startswith("Invalid value"):
        return '; text needs quotes, as in "poisson(8)", and true and false are in lower case'
    return ""


def dump(document: Mapping[str, Any]) -> str:
    """Return plain data as TOML.

    The order within a table can decide which random number means what, so tables below the top
    are inline. TOML libraries would move them behind their neighbours.
    """
    lines, sections = [], []
    for key, value in document.items():
        if isinstance(value, dict) and value:
            sections.append(_section(f"[{_key(key)}]", value))
        elif isinstance(value, list) and value and all(isinstance(v, dict) for v in value):
            sections += [_section(f"[[{_key(key)}]]", table) for table in value]
        else:
            lines.append(_line(key, value))
    text = "\n".join(["".join(lines), *sections])
    try:
        size = len(text.encode())
    except UnicodeEncodeError:
        raise InputError("a name or a path is not valid Unicode; rename it") from None
    limits.require(size, FILE_BYTES, "bytes in a scenario", "keep large tables in their own files")
    return text


def comment(heading: str, values: Mapping[str, Any]) -> str:
    """Return values as a comment under a heading, or nothing if there are none."""
    lines = "".join(f"# {_key(key)} = {_value(value)}\n" for key, value in values.items())
    return lines and f"\n# {heading}\n{lines}"


def _section(header: str, table: Mapping[str, Any]) -> str:
    return f"{header}\n" + "".join(_line(key, value) for key, value in table.items())


def _line(key: str, value: Any) -> str:
    line = f"{_key(key)} = {_value(value)}\n"
    if len(line) > _WIDTH and isinstance(value, list):
        return f"{_key(key)} = [\n" + "".join(f"    {_value(v)},\n" for v in value) + "]\n"
    return line


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
