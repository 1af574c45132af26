"""What happens around every model's `__init__`, the user's subclasses included."""

import inspect
import sys
from collections.abc import Callable
from functools import wraps
from typing import Any

from household_abm.bridge import mesa_compat
from household_abm.errors import InputError
from household_abm.values.parameters import REQUIRED, check_all, describe, keywords_of


def wrap_init(cls: type) -> None:
    """Make a class's `__init__` check its parameters, and start the model if it is the outermost.

    The first cases' hooks and the first row wait until then, so that they can use whatever a
    subclass sets up after `super().__init__()`.
    """
    init = vars(cls)["__init__"]
    own = cls.__module__.startswith("household_abm.")
    _, *declared = inspect.signature(init).parameters.values()
    positional = [p.name for p in declared if p.kind is p.POSITIONAL_OR_KEYWORD]
    open_ended = any(p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL) for p in declared)

    def by_name(args: tuple, keywords: dict[str, Any]) -> dict[str, Any]:
        if own and len(args) > len(positional):
            raise InputError(f"give the parameters of {cls.__name__} by name, as in rng=1")
        return dict(zip(positional, args, strict=False)) | keywords

    def call(model: Any, args: tuple, keywords: dict[str, Any]) -> None:
        if own:
            checked = check_all(cls, by_name(args, keywords))
            model._checked[cls] = checked
            init(model, **checked)
            return
        if not open_ended:
            check_all(cls, by_name(args, keywords))
        init(model, *args, **keywords)

    @wraps(init)
    def construct(model: Any, *args: Any, **keywords: Any) -> None:
        if "parameters" in vars(model):
            call(model, args, keywords)
            return
        defaults = {name: p.default for name, p in describe(cls).items()}
        given = defaults | by_name(args, keywords)
        model.parameters = {name: value for name, value in given.items() if value is not REQUIRED}
        model._checked = {}
        _with_hints(lambda: call(model, args, keywords), sys._getframe(1))
        model._start()

    if own:
        me = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)
        construct.__signature__ = inspect.Signature([me, *keywords_of(cls).values()])  # type: ignore[attr-defined]
    cls.__init__ = construct  # type: ignore[misc]


def _with_hints(build: Callable[[], None], caller: Any) -> None:
    try:
        mesa_compat.refuse_swept_graph(caller)
        build()
    except InputError as error:
        error.args = mesa_compat.with_batch_hint(error, caller).args
        raise
