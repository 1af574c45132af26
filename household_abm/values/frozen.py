"""Values that never change, which models and their copies therefore share."""

from typing import Self


class Frozen:
    """A deep copy of this is itself."""

    __slots__ = ()

    def __deepcopy__(self, memo: dict) -> Self:
        return self


def is_frozen(value: object) -> bool:
    """Return whether nobody can change `value`."""
    if type(value) is tuple:
        return all(map(is_frozen, value))
    return value is None or isinstance(value, Frozen | int | float | str | type)
