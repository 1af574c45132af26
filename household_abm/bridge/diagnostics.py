"""Warnings about what a user wrote or gave, and the model will not use as they may expect.

Nothing here changes a result, so it may look at users' code and may be wrong.
"""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from types import FunctionType
from typing import Any

from household_abm.bridge.people.classes import HOOKS
from household_abm.interventions import Intervention
from household_abm.networks.generators import NetworkSpec
from household_abm.population import Population
from household_abm.population.builders import indices_of
from household_abm.values.bytecode import instructions
from household_abm.values.code import Reachable, called_by_caller, methods
from household_abm.values.equality import same
from household_abm.values.origins import is_users, members
from household_abm.values.parameters import checked_fields

_INTERVENTION_HOOKS = ("on_start", "on_stop", "step", "on_infected", "on_state_change")


def is_mentioned(name: str, model: Any) -> bool:
    """Return whether the code of a model, or the code that is building it, uses an attribute."""
    context = model._gateway.users_objects()
    roots = [*methods(context), model._model_description.passed, *model._scheduled_calls.pending()]
    code = Reachable(roots, context)
    return name in code.loaded | code.texts | called_by_caller()


def steps_agents(model_class: type) -> bool:
    """Return whether a model's own `step` seems to call another `step` than its parent's."""
    own = (one for name, one in members(model_class) if name == "step")
    steps = (
        step for one in own if type(one) is FunctionType for step in instructions(one.__code__)
    )
    names = [step.argval for step in steps if step.opname != "LOAD_CONST"]
    return (
        names.count("step") > max(names.count("super"), 1) or "do" in names or "shuffle_do" in names
    )


def class_warnings(model: Any) -> Iterator[str]:
    """Yield a warning for each method of a model or its people that is mistaken for a hook."""
    model_class, *people = model._gateway.classes
    if is_users(model_class):
        yield from _typos(model_class, ["step"], model)
    for cls in filter(is_users, people):
        own = dict(members(cls))
        guesses = {f"on_{state}": "use on_state_change" for state in model._gateway.states}
        yield from _typos(cls, HOOKS, model, {} if "on_state_change" in own else guesses)
        for name in own.keys() & {"infect", "contacts"}:
            yield (
                f"{cls.__name__}.{name} is not a hook, so the engine infects without calling it; "
                "override on_infected or transmission_chance, or give it another name"
            )


def bypass_warnings(method: str, people: Sequence[type]) -> Iterator[str]:
    """Yield a warning for each class that overrides a method that the engine goes past."""
    for cls in people:
        if method in dict(members(cls)):
            yield (
                f"{cls.__name__}.{method} is not a hook, so the model does its work without "
                "calling it; act in a hook or an Intervention, or give it another name"
            )


def intervention_warnings(given: Intervention, model: Any) -> Iterator[str]:
    """Yield a warning for each method or default of an intervention that will go unused."""
    cls: Any = type(given)
    yield from _typos(cls, _INTERVENTION_HOOKS, model)
    for name, value in members(cls):
        about, field = checked_fields(cls).get(name), cls.__dataclass_fields__.get(name)
        if not about or field.default is dataclasses.MISSING or same(value, field.default):
            continue
        if same(vars(given).get(name), about.checked(field.default)):
            yield (
                f"{cls.__name__}.{name} is hidden by the field's default, {field.default}; "
                f"make the class a dataclass and annotate {name}, or pass {name}="
            )


def _typos(
    cls: type, hooks: Sequence[str], model: Any, advice: Mapping[str, str] | None = None
) -> Iterator[str]:
    """Yield a warning for each method that is nearly named as a hook, and that nothing uses."""
    own = [name for name, one in members(cls) if isinstance(one, FunctionType)]
    for name in own:
        if name in hooks or name.startswith("_"):
            continue
        near = next((hook for hook in hooks if _is_near(name.lower(), hook)), None)
        remedy = f"did you mean {near}?" if near and near not in own else (advice or {}).get(name)
        if remedy and not is_mentioned(name, model):
            yield f"{cls.__name__}.{name} is not a hook, so only your own code calls it; {remedy}"


@lru_cache(maxsize=4096)
def _is_near(name: str, hook: str) -> bool:
    ratio = SequenceMatcher(None, name, hook).ratio()
    return ratio >= (0.78 if len(hook) > 8 else 0.85) or sorted(name) == sorted(hook)


def graph_warnings(
    checked: Mapping[str, Any], population: Population, discrete: bool
) -> Iterator[str]:
    """Yield a warning for each graph, weight or label that is passed over."""
    given = checked.get("population")
    replaced = isinstance(given, Population) and (given.networks or given.household_networks)
    layers = {f"layer {one.name}": one for one in checked.get("layers", ())}
    graphs = {name: getattr(layer, "network", None) for name, layer in layers.items()}
    for name, graph in (graphs | dict(checked)).items():
        if not (isinstance(graph, NetworkSpec) and graph.nodes):
            continue
        if replaced and name not in layers:
            yield f"the population has its own network, so {name} is not used; drop one of them"
            continue
        if graph.drops_weights and (name not in layers or layers[name].weighted):
            yield _WEIGHTS.format(name)
        if population._indices_by_id and indices_of(graph, population) is None:
            labels = {*(graph.labels or ())}
            if labels & {*population._indices_by_id} or labels != {*map(str, range(len(labels)))}:
                yield (
                    f"the labels of {name} are not the people's ids, so its nodes go to people by "
                    "position, in household order; label the nodes with the ids"
                )
    if discrete and population.networks["public"].weights is not None:
        yield _WEIGHTS.format("a synchronous update")


_WEIGHTS = (
    "the weights of the edges are not used in {}; for BallSIR or a NetworkLayer to use them, give "
    "the graph to read_population as contacts, or else remove them"
)
