"""What happens around every model's `__init__`, the user's subclasses included."""

import inspect
import re
import sys
from functools import wraps
from typing import Any

from household_abm.bridge import mesa_compat
from household_abm.bridge.calls import Call, Reached
from household_abm.errors import InputError, excerpt
from household_abm.numerics.progress import Task
from household_abm.values.equality import same
from household_abm.values.parameters import REQUIRED, check_all, describe, keywords_of
from household_abm.values.signatures import documented

_TWICE = re.compile(r"got multiple values for (?:keyword )?argument '(\w+)'")


class FixedParameter(InputError, TypeError):
    """A keyword was given that a subclass passes on by itself, with another value."""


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
    defaults = {p.name: p.default for p in (keywords_of(cls).values() if own else declared)}

    def by_name(args: tuple, keywords: dict[str, Any]) -> dict[str, Any]:
        if own and len(args) > len(positional):
            raise InputError(f"give the parameters of {cls.__name__} by name, as in rng=1")
        return dict(zip(positional, args, strict=False)) | keywords

    def enter(model: Any, args: tuple, keywords: dict[str, Any]) -> None:
        call, given = model._call, by_name(args, keywords)
        if own and not call.reached:
            given = type(model)._rates_in_body() | given
            if given.get("rng") is None and call.given.get("rng") is not None:
                given["rng"] = call.given["rng"]  # which a subclass did not pass on
            call.passed = given
        if not call.reached:
            received = {n: given.get(n, default) for n, default in defaults.items()}
            call.received = {n: v for n, v in received.items() if v is not REQUIRED} | call.received
        if not own:
            if not open_ended:
                check_all(cls, given)
            init(model, *args, **keywords)
            return
        call.reached = True
        if call.trial:
            raise Reached
        checked = model._checked[cls] = check_all(cls, given)
        init(model, **checked)

    @wraps(init)
    def construct(model: Any, *args: Any, **keywords: Any) -> None:
        call = vars(model).setdefault("_call", Call(type(model)))
        if call.begun:
            enter(model, args, keywords)
            return
        call.begin(cls, by_name(args, keywords))
        vars(model).update(_checked={}, _warned=set())
        caller = sys._getframe(1)
        try:
            mesa_compat.review_batch(caller, model._warned)
            with Task(lambda: f"building {type(model).__name__}"):
                _enter_outermost(enter, model, args, _with_seed(cls, call, keywords))
        except InputError as error:
            error.args = mesa_compat.with_batch_hint(error, caller).args
            raise
        model._start()

    cls.__init__ = construct  # type: ignore[misc]
    if own:
        documented(cls)


def _with_seed(cls: type, call: Call, keywords: dict[str, Any]) -> dict[str, Any]:
    """Let every model take `rng`, as sweeps need. One that takes `seed` gets it as that."""
    declared = describe(cls)
    if "rng" in declared or "rng" not in keywords:
        return keywords
    keywords = dict(keywords)
    rng = keywords.pop("rng")
    by_position = "seed" in call.given and "seed" not in keywords
    if "seed" in declared and rng is not None and keywords.get("seed") is None and not by_position:
        keywords["seed"] = rng
    return keywords


def _enter_outermost(enter: Any, model: Any, args: tuple, keywords: dict[str, Any]) -> None:
    """Call the first `__init__`, without the keywords that it turns out to pass on by itself.

    So `type(model)(**model.parameters)` works for a subclass that fixes some of its parent's.
    """
    call, before, fixed = model._call, dict(vars(model)), []
    while True:
        try:
            enter(model, args, {name: one for name, one in keywords.items() if name not in fixed})
            break
        except Reached:
            break
        except TypeError as error:
            twice = _TWICE.search(str(error))
            if call.reached or not twice or twice[1] not in keywords or twice[1] in fixed:
                raise
            fixed.append(twice[1])
            call.received = {}
            vars(model).clear()
            vars(model).update(before)
    for name in fixed:
        about, passed = describe(call.cls)[name], call.received.get(name)
        unset = name == "rng" and keywords[name] is None
        if not (
            unset
            or same(keywords[name], passed)
            or same(about.checked(keywords[name]), about.checked(passed))
        ):
            call.reached = False
            raise FixedParameter(
                f"{call.cls.__name__} sets {name} itself, to {excerpt(passed)}, so it cannot also "
                "be given; leave it out, or make it a parameter of that class"
            )
    if call.trial:
        raise Reached
