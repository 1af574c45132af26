"""Reading users' annotations, which from Python 3.14 are evaluated late.

They may then name something that does not exist at run time, such as an import that is only for
type checking. Such a name must stay unevaluated.
"""

import inspect
import sys
from collections.abc import Callable
from typing import Any

if sys.version_info >= (3, 14):
    from annotationlib import Format, get_annotations


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """Return the signature of a function that a user may have written."""
    if sys.version_info >= (3, 14):
        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)


def annotated_names(cls: type) -> list[str]:
    """Return the names that a class's own body annotates."""
    if sys.version_info >= (3, 14):
        return list(get_annotations(cls, format=Format.FORWARDREF))
    return list(vars(cls).get("__annotations__", ()))
