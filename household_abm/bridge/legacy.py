"""Guesses about users' code that released programs rely on. Add nothing new here.

A program needs none of them if it declares `keep_alive` and `step_by_hand`, and gives its own
fields their own names.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import pairwise, takewhile
from types import FunctionType
from typing import Any

from household_abm.errors import InputError, excerpt
from household_abm.interventions import ImportedCases
from household_abm.values.annotations import annotated_names
from household_abm.values.code import ATTRIBUTE_LOADS, Reachable, instructions, is_within, methods
from household_abm.values.copying import snapshot
from household_abm.values.equality import same
from household_abm.values.origins import is_users, members
from household_abm.values.parameters import describe

# Whether a run waits for a call or an intervention that does not declare `keep_alive`.


def may_infect(calls: Sequence[Any], model: Any, states: Collection[str]) -> bool | None:
    """Return whether code may infect, import cases, or put somebody in one of `states`.

    Args:
        calls: Functions, with the arguments that they will be given.
        model: The model in which they will be called.
        states: The states of the disease that count.

    Returns:
        None if the code gives no sign of it, but cannot be followed to its end.
    """
    gateway, context = model._gateway, model._gateway.users_objects()
    code, people = Reachable(calls, context), gateway.classes[1:]
    starts = "add_intervention" in code.called or {"active", "start"} & code.stored
    if starts or "add_person" in code.called:
        inits = [cls.__init__ for cls in people if "add_person" in code.called]
        code = Reachable([*calls, *inits], context, ["on_start"] if starts else [])
    imports = any(issubclass(cls, ImportedCases) for cls in code.classes)
    imports |= "ImportedCases" in code.loaded or "imported_cases" in code.texts | code.data
    retimes = {"active", "start", "stop", "rate"} & (code.stored | (code.texts & code.called))
    named = code.texts & {*gateway.states}
    state_given = bool(named & {*states}) or not named
    if (
        "infect" in code.called
        or (imports and starts)
        or (retimes and any(isinstance(one, ImportedCases) for one in model.interventions))
        or ("add_person" in code.called and _adds_a_case(code, gateway))
        or ("state" in code.texts and {"set", "setattr"} & code.loaded and state_given)
        or ({"fill", "__setitem__"} & code.loaded and named & {*states})
        or any(_assigns_state(one, code, people, states) for one in code.functions)
    ):
        return True
    return False if code.complete else None


def _adds_a_case(code: Reachable, gateway: Any) -> bool:
    named = (code.texts | code.data) & {*gateway.states}
    named |= {cls.state for cls in gateway.classes[1:] if isinstance(cls.state, str)}
    return bool(named & {*gateway.disease.infected_states}) or ("state" in code.texts and not named)


def _assigns_state(
    function: FunctionType, code: Reachable, people: Sequence[type], states: Collection[str]
) -> bool:
    """Return whether a function assigns `person.state`, or entries of `everyone.state`."""
    steps, owner = instructions(function.__code__), code.owners.get(function)
    of_other = owner is not None and not any(issubclass(cls, owner) for cls in people)
    aliased = "everyone" in code.loaded and any(
        one.argval == "state" and "STORE_FAST" in then.opname for one, then in pairwise(steps)
    )
    for at, one in enumerate(steps):
        if one.opname not in ("STORE_ATTR", "STORE_SUBSCR"):
            continue
        # The target of an assignment is worked out last, so the value ends just before it.
        target = list(takewhile(partial(is_within, one), steps[at::-1]))[::-1]
        value, names = steps[at - len(target)], [step.argval for step in target]
        if one.opname == "STORE_ATTR":
            assigns = one.argval == "state"
        else:
            assigns = aliased or any(
                s.argval == "state" and s.opname == "LOAD_ATTR" for s in target
            )
        # From Python 3.13, one instruction may load both the value and `self`.
        variable = value.argval[-1:] if value.opname.count("LOAD_FAST") == 2 else ()
        own = of_other and [*variable, *names][:2] == [*function.__code__.co_varnames[:1], "state"]
        if assigns and not own and (value.opname != "LOAD_CONST" or value.argval in states):
            return True
    return False


# An agent without `step_by_hand` that the user steps only now and then.


def is_left_to_own_step(model: Any) -> bool:
    """Return whether an agent that is now assigned to a model is for its own `step` to call.

    That is how `model.clinic = Clinic(model)` behaved in 0.1.0, which stepped only people.
    """
    return is_users(type(model).step) and not (model._building or model._stepping)


# A subclass of `CaseIsolation` from 0.1.0 that has its own `adherence` or `release_after`.

_OUTPUT = {"print", "append", "write", "format", "debug", "info", "warn", "warning", "log"}
_ACTIONS = {"isolate", "quarantine", "release", "scale_layer", "call_later", "rng", "random"}


def applies_field_itself(cls: type, name: str) -> bool:
    """Return whether a class defines a field, and does more with it than show or record it."""
    functions = [one for _, one in members(cls) if isinstance(one, FunctionType)]
    starts = [one for one in functions if one.__name__ in ("__init__", "__post_init__")]
    declared = any(name in annotated_names(one) for one in cls.__mro__ if is_users(one))
    if not (declared or name in dict(members(cls)) or name in Reachable(starts).stored):
        return False
    code = Reachable(one for key, one in members(cls) if key != name and not key.startswith("__"))
    for function in code.functions:
        for statement in _statements(function):
            words = {one.argval for one in statement if isinstance(one.argval, str)}
            kinds = {one.opname.partition("_")[0] for one in statement}
            reads = any(one.opname in ATTRIBUTE_LOADS and one.argval == name for one in statement)
            if not reads or words & _OUTPUT or "FORMAT" in kinds:
                continue
            last = statement[-1].opname
            passes_on = last not in ("POP_TOP", "STORE_ATTR", "STORE_SUBSCR")
            computes = last == "STORE_ATTR" and kinds & {"BINARY", "COMPARE"}
            if words & _ACTIONS or computes or (passes_on and code.loaded & _ACTIONS):
                return True
    return False


def _statements(function: FunctionType) -> Iterator[list[Any]]:
    statement = []
    for one in instructions(function.__code__):
        statement.append(one)
        if one.opname.startswith(("POP_", "STORE_", "RETURN_")):
            yield statement
            statement = []


# Reporters and dataclasses of people.


def may_be_set_later(name: str, model: Any) -> bool:
    """Return whether users' code names an attribute, which a reporter is then not misspelling."""
    context = model._gateway.users_objects()
    code = Reachable(methods(context), context)
    return name in code.loaded | code.stored | code.texts


def attribute_read_by(reporter: Any) -> str | None:
    """Return the attribute that a reporter such as `lambda a: a.state` does nothing but read."""
    code, getter = getattr(reporter, "__code__", None), (lambda person: person.state).__code__
    matches = code and (code.co_code, code.co_argcount) == (getter.co_code, 1)
    return code.co_names[0] if code and matches else None


def is_generated(init: Any) -> bool:
    """Return whether `dataclass` wrote an `__init__`, which then does not call its parent's."""
    return init.__code__.co_qualname.startswith("__create_fn__")


# A keyword that a subclass passes on by itself, as scenario files from 0.2.0 give them.

_TWICE = re.compile(r"got multiple values for (?:keyword )?argument '(\w+)'")


class FixedParameter(InputError, TypeError):
    """A keyword was given that a subclass passes on by itself, with another value."""


def call_init(model: Any, init: Callable[..., None], args: tuple, keywords: dict[str, Any]) -> None:
    """Call the outermost `__init__`. If it fails on a keyword that it sets, leave that out."""
    before, fixed = dict(vars(model)), {}
    while True:
        try:
            init(args, keywords)
            break
        except TypeError as error:
            twice = _TWICE.search(str(error))
            if model._model_description.passed is not None or not twice or twice[1] not in keywords:
                raise
            vars(model).clear()
            vars(model).update(before)
            given = snapshot(
                model._model_description.given
            )  # The first call may have changed lists.
            fixed[twice[1]] = keywords[twice[1]]
            args = tuple(given.values())[: len(args)]
            keywords = keywords | {n: given[n] for n in keywords if given.get(n) is not None}
            del keywords[twice[1]]
    for name, value in fixed.items():
        about, passed = describe(type(model))[name], model._model_description.received.get(name)
        unset = name == "rng" and value is None
        if not (unset or same(value, passed) or same(about.checked(value), about.checked(passed))):
            raise FixedParameter(
                f"{type(model).__name__} sets {name} itself, to {excerpt(passed)}, so it cannot "
                "also be given; leave it out, or make it a parameter of that class"
            )
