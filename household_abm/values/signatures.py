"""What `help` says of a class whose parameters are declared in annotations."""

import inspect
import textwrap
from typing import Any, TypeVar

from household_abm.values.parameters import Parameter, describe, keywords_of

Class = TypeVar("Class", bound=type)


def documented(cls: Class) -> Class:
    """Give `__init__` a signature of names and defaults, and a docstring of what they mean."""
    init: Any = vars(cls)["__init__"]
    me = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    given = keywords_of(cls).values()
    meanings = "\n".join(map(_line, describe(cls).values()))
    init._declared = inspect.Signature([me, *given])
    init.__signature__ = inspect.Signature([me, *(p.replace(annotation=p.empty) for p in given)])
    init.__doc__ = f"Check the parameters, and build.\n\nArgs:\n{meanings}"
    return cls


def _line(one: Parameter) -> str:
    notes = ", ".join(filter(None, (one.symbol, one.unit)))
    text = f"{one.name}: {one.meaning}" + (f" ({notes})" if notes else "")
    return textwrap.fill(text, 88, initial_indent=" " * 4, subsequent_indent=" " * 8)
