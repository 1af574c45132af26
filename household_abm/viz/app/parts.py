"""Nested values as the page holds them. They are never changed in place, so undo can keep them.

An entry of a list has a key that lasts. So a click, a draft or a change in mid-run stays with its
entry when another one is removed.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import Any

Path = tuple[str, ...]
ABSENT: Any = object()
"""Stands for a part that is not there."""

_serial = count()


class Parts(dict[str, Any]):
    """A table whose parts are edited, compared and inherited one by one. Other values are whole."""

    def plain(self) -> Any:
        """Return what a model is given."""
        return {name: plain(part) for name, part in self.items()}


class Entries(Parts):
    """A list, by the lasting keys of its entries."""

    def plain(self) -> Any:
        """Return what a model is given."""
        return [plain(entry) for entry in self.values()]

    @classmethod
    def of(cls, entries: Iterable[Parts], like: Any = None) -> "Entries":
        """Give each entry the key of an equal one in `like`, or else of one of its kind."""
        listed = list(entries)
        free = dict(like) if isinstance(like, Entries) else {}
        keys: dict[int, str] = {}
        for feature in (lambda entry: entry), _identity:
            for at, entry in enumerate(listed):
                matches = (key for key, old in free.items() if feature(old) == feature(entry))
                if at not in keys and (key := next(matches, None)):
                    keys[at] = key
                    del free[key]
        return cls({keys.get(at) or new_key(): entry for at, entry in enumerate(listed)})


def _identity(entry: Parts) -> list[Any]:
    return [entry.get(name) for name in ("type", "name", "source", "layer")]


def new_key() -> str:
    """Return a key that no entry has had."""
    return f"#{next(_serial)}"


def plain(value: Any) -> Any:
    """Return a value as plain data."""
    return value.plain() if isinstance(value, Parts) else value


def part_at(whole: Any, path: Sequence[str]) -> Any:
    """Return a part, or `ABSENT`."""
    for name in path:
        whole = whole.get(name, ABSENT) if isinstance(whole, dict) else ABSENT
    return whole


def put(whole: Any, path: Sequence[str], value: Any) -> Any:
    """Return a copy of `whole` with another value at `path`, or without it if that is `ABSENT`."""
    if not path:
        return value
    copy = type(whole)(whole)
    copy[path[0]] = put(whole.get(path[0]), path[1:], value)
    if copy[path[0]] is ABSENT:
        del copy[path[0]]
    return copy


def differences(old: Any, new: Any, path: Path = ()) -> Iterator[tuple[Path, Any, Any]]:
    """Yield the path of each smallest part that differs, with both its values."""
    if isinstance(old, Parts) and type(old) is type(new):
        for name in old | new:
            yield from differences(old.get(name, ABSENT), new.get(name, ABSENT), (*path, name))
    elif old != new:
        yield path, old, new


def merged(old: Any, new: Any, own: Any) -> Any:
    """Return `own` after a three-way merge: what it shares with `old` becomes as in `new`."""
    if own == old:
        return new
    if not (isinstance(own, Parts) and type(old) is type(new) is type(own)):
        return own
    parts = {n: merged(*(one.get(n, ABSENT) for one in (old, new, own))) for n in new | own}
    return type(own)({name: part for name, part in parts.items() if part is not ABSENT})


def spelt(values: Parts, path: Sequence[str]) -> str:
    """Return a path as a dotted key, in which an entry goes by its name or else by its number."""
    words = []
    whole: Any = values
    for key in path:
        word: Any = key
        if isinstance(whole, Entries) and key in whole:
            name = whole[key].get("name")
            word = name if isinstance(name, str) and name.isidentifier() else [*whole].index(key)
        words.append(str(word))
        whole = part_at(whole, [key])
    return ".".join(words)
