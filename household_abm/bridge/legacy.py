"""Guesses about users' code that released programs rely on. Add nothing new here.

A program needs none of them if it declares `keep_alive` and `step_by_hand`, and gives its own
fields their own names.
"""

import re
from collections.abc import Callable, Collection, Sequence
from types import FunctionType
from typing import Any

from household_abm.agents import Household, Person
from household_abm.bridge.people.everyone import Column, Everyone
from household_abm.errors import InputError, excerpt
from household_abm.interventions import ImportedCases
from household_abm.values.annotations import annotated_names
from household_abm.values.bytecode import statements
from household_abm.values.code import Reachable, methods
from household_abm.values.copying import snapshot
from household_abm.values.equality import same
from household_abm.values.origins import is_users, members
from household_abm.values.parameters import describe

# Whether a run waits for a call or an intervention that does not declare `keep_alive`.

_WAYS_TO_PEOPLE = {"agents", "agents_by_type", "members", "everyone", "add_person", "grid"}
_ARRAY_WRITES = {"fill", "__setitem__", "setitem"}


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
    code = Reachable(calls, context)
    starts = "add_intervention" in code.called or {"active", "start"} & code.stored
    if starts or "add_person" in code.called:
        inits = [cls.__init__ for cls in gateway.classes[1:] if "add_person" in code.called]
        code = Reachable([*calls, *inits], context, ["on_start"] if starts else [])
    imports = any(issubclass(cls, ImportedCases) for cls in code.classes)
    imports |= "ImportedCases" in code.loaded or "imported_cases" in code.texts | code.data
    retimes = {"active", "start", "stop", "rate"} & (code.stored | (code.texts & code.called))
    if (
        "infect" in code.called
        or (imports and starts)
        or (retimes and any(isinstance(one, ImportedCases) for one in model.interventions))
        or ("add_person" in code.called and _adds_a_case(code, gateway))
        or _sets_a_state(code, gateway, {*states})
    ):
        return True
    return False if code.complete else None


def may_prompt_a_step(calls: Sequence[Any], model: Any, states: Collection[str]) -> bool:
    """Return whether code sets an attribute that is read by a `step` that may infect."""
    context = model._gateway.users_objects()
    code = Reachable(calls, context)
    steps = [one for one in methods(context) if getattr(one, "__name__", "") == "step"]
    read = [one for one in steps if Reachable([one], context).loaded & (code.stored | code.texts)]
    return bool(read and may_infect(read, model, states))


def _adds_a_case(code: Reachable, gateway: Any) -> bool:
    named = (code.texts | code.data) & {*gateway.states}
    named |= {cls.state for cls in gateway.classes[1:] if isinstance(cls.state, str)}
    return bool(named & {*gateway.disease.infected_states}) or ("state" in code.texts and not named)


def _sets_a_state(code: Reachable, gateway: Any, states: set[str]) -> bool:
    named = code.texts & {*gateway.states}
    people = any(issubclass(cls, Person | Household | Everyone | Column) for cls in code.classes)
    if not (named or people or code.loaded & _WAYS_TO_PEOPLE):
        return False  # Any state that it sets is some other object's.
    by_name = "state" in code.texts and {"set", "setattr"} & code.loaded
    return bool(
        (by_name and (named & states or not named))
        or (code.loaded & _ARRAY_WRITES and named & states)
        or any(_assigns_state(one, code, gateway.classes[1:], states) for one in code.functions)
    )


def _assigns_state(
    function: FunctionType, code: Reachable, people: Sequence[type], states: set[str]
) -> bool:
    """Return whether a function assigns `person.state`, or entries of `everyone.state`."""
    owner, aliases = code.owners.get(function), {"state"}
    of_other = owner is not None and not any(issubclass(cls, owner) for cls in people)
    own = (*function.__code__.co_varnames[:1], "state") if of_other else None
    for one in statements(function):
        *path, last = one.target or ("",)
        if not path and "state" in one.reads:
            aliases.add(last)
        named = (last == "state" and path) or (last == "[]" and aliases & {*path[-1:]})
        assigns = (named and one.target[:2] != own) or (last == "[]" and Column in code.classes)
        if assigns and (one.constants is None or one.constants & states):
            return True
    return False


# An agent without `step_by_hand` that the user steps only now and then.


def is_left_to_own_step(model: Any) -> bool:
    """Return whether an agent that is now assigned to a model is for its own `step` to call.

    That is how `model.clinic = Clinic(model)` behaved in 0.1.0, which stepped only people.
    """
    return is_users(type(model).step) and not (model._building or model._stepping)


# A subclass of `CaseIsolation` from 0.1.0 that has its own `adherence` or `release_after`.

_OUTPUT = {"print", "write", "debug", "info", "warn", "warning"}
_ACTIONS = {"isolate", "quarantine", "release", "infect", "vaccinate", "scale_layer", "call_later"}
_ACTIONS |= {"add_intervention", "rng", "random"}
_SETTINGS = {"detection", "duration", "delay", "susceptibility", "infectivity", "rates"}


def applies_field_itself(cls: type, name: str) -> bool:
    """Return whether a class defines a field, and lets its value act on the epidemic.

    The value is followed through the variables, attributes and functions that it passes.
    """
    functions = [one for _, one in members(cls) if isinstance(one, FunctionType)]
    starts = [one for one in functions if one.__name__ in ("__init__", "__post_init__")]
    declared = any(name in annotated_names(one) for one in cls.__mro__ if is_users(one))
    if not (declared or name in dict(members(cls)) or name in Reachable(starts).stored):
        return False
    own = (one for key, one in members(cls) if key != name and not key.startswith("__"))
    code, known, carriers = Reachable(own, [cls]), 0, {name}
    while len(carriers) > known:
        known = len(carriers)
        if any(_acts_on(function, carriers, code) for function in code.functions):
            return True
    return False


def _acts_on(function: FunctionType, carriers: set[str], code: Reachable) -> bool:
    """Return whether a function acts on a value. Add to `carriers` the names that it gets."""
    tested, own = False, [*function.__code__.co_varnames[:1]]
    for one in statements(function):
        acts = one.reads & _ACTIONS or _SETTINGS & {*one.target[1:]}
        if tested and acts:
            return True
        if not one.reads & carriers or one.reads & _OUTPUT:
            continue
        path = [part for part in one.target if part != "[]"]
        leaves = len(path) > 1 and path[:-1] != own and "[]" not in one.target
        if acts or (leaves and one.computes):
            return True
        tested |= one.tests
        carriers.update([function.__name__] if one.returns else path[-1:])
        for called in (other for other in code.functions if other.__name__ in one.reads):
            parameters = called.__code__.co_varnames[: called.__code__.co_argcount]
            carriers.update(parameters[called in code.owners :])
    return False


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
