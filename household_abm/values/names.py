"""Classes in a table, as text that can be sorted, grouped and drawn."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any


class Name(str):
    """The name of a class, or of one for each type. It also equals what it names, its `value`."""

    value: Any
    __name__: str
    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        return str(self) == other if isinstance(other, str) else self.value == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def classes_in(value: Any) -> list[type]:
    """Return the classes of a value that is a class or a mapping to classes, and else none."""
    items = value.values() if isinstance(value, Mapping) else [value]
    return list(items) if all(isinstance(item, type) for item in items) else []


class Names:
    """Names that tell apart the classes among some values."""

    def __init__(self, values: Iterable[Any]) -> None:
        classes = {cls for value in values for cls in classes_in(value)}
        self._uses = Counter(cls.__name__ for cls in classes)

    def of(self, value: Any) -> Any:
        """Return the `Name` of a class or a mapping to classes, and any other value as it is."""
        if not classes_in(value):
            return value
        if isinstance(value, type):
            name = Name(value.__qualname__ if self._uses[value.__name__] > 1 else value.__name__)
        else:
            entries = sorted(f"{kind} = {self.of(cls)}" for kind, cls in value.items())
            name = Name("{" + ", ".join(entries) + "}")
        name.value, name.__name__ = value, str(name)
        return name
