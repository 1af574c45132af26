"""What happens around every model's `__init__`, the user's subclasses included."""

from functools import partial, wraps
from typing import Any

from household_abm.bridge import legacy
from household_abm.bridge.building.description import Description, as_given
from household_abm.bridge.legacy import FixedParameter as FixedParameter
from household_abm.bridge.mesa import batch
from household_abm.errors import InputError
from household_abm.numerics.progress import Task
from household_abm.values.annotations import signature_of
from household_abm.values.copying import snapshot
from household_abm.values.parameters import REQUIRED, check_all, describe, keywords_of
from household_abm.values.signatures import documented


def wrap_init(cls: type) -> None:
    """Make a class's `__init__` note and check its keywords. The outermost one starts the model.

    The first cases' hooks and the first row wait until then, so that they can use whatever a
    subclass sets up after `super().__init__()`.
    """
    init = vars(cls)["__init__"]
    ours = cls.__module__.startswith("household_abm.")
    _, *declared = signature_of(init).parameters.values()
    positional = [p.name for p in declared if p.kind is p.POSITIONAL_OR_KEYWORD]
    open_ended = any(p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL) for p in declared)
    named = keywords_of(cls).values() if ours else declared
    names = {p.name for p in named}
    defaults = {p.name: p.default for p in named if p.default is not REQUIRED}

    def by_name(args: tuple, keywords: dict[str, Any]) -> dict[str, Any]:
        if not args:
            return keywords
        if ours and len(args) > len(positional):
            raise InputError(f"give the parameters of {cls.__name__} by name, as in rng=1")
        return dict(zip(positional, args, strict=False)) | keywords

    def enter(model: Any, args: tuple, keywords: dict[str, Any]) -> None:
        noted, given = model._model_description, by_name(args, keywords)
        if noted.passed is None:
            if ours:
                given = type(model)._rates_in_body() | given
                if given.get("rng") is None and noted.given.get("rng") is not None:
                    given["rng"] = noted.given["rng"]  # A subclass did not pass it on.
            kept = snapshot(given)
            received = defaults | {name: one for name, one in kept.items() if name in names}
            noted = noted.noting(received=received | noted.received, passed=kept if ours else None)
            vars(model)["_model_description"] = noted
        if ours:
            # A `Recipe` leaves these with the model, from the last one that it made.
            args, keywords = (), vars(model).pop("_checked_before", None) or check_all(cls, given)
            vars(model)["_model_description"] = noted.noting(
                checked=noted.checked | {cls: keywords}
            )
        elif not open_ended:
            check_all(cls, given)
        init(model, *args, **keywords)

    @wraps(init)
    def construct(model: Any, *args: Any, **keywords: Any) -> None:
        if "_model_description" in vars(model):
            enter(model, args, keywords)
            return
        keywords = as_given(type(model), keywords)
        given = snapshot(by_name(args, keywords))
        vars(model).update(_model_description=Description(type(model), given), _warned=set())
        with (
            batch.explaining_mistakes(model._warned),
            Task(lambda: f"building {type(model).__name__}"),
        ):
            keywords = _with_seed(cls, given, keywords)
            legacy.call_init(model, partial(enter, model), args, keywords)
        model._start()

    cls.__init__ = construct  # type: ignore[misc]
    if ours:
        documented(cls)


def _with_seed(cls: type, given: dict[str, Any], keywords: dict[str, Any]) -> dict[str, Any]:
    """Let every model take `rng`, as sweeps need. One that takes `seed` gets it as that."""
    declared = describe(cls)
    if "rng" in declared or "rng" not in keywords:
        return keywords
    keywords = dict(keywords)
    rng = keywords.pop("rng")
    by_position = "seed" in given and "seed" not in keywords
    if "seed" in declared and rng is not None and keywords.get("seed") is None and not by_position:
        keywords["seed"] = rng
    return keywords
