"""What every tab starts from: the models on offer, their first settings, and the limits."""

import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from typing import Any

from household_abm import limits
from household_abm.bridge.building.description import build_model
from household_abm.model import HouseholdModel
from household_abm.models import MODELS
from household_abm.scenario.code import GENERAL, Code
from household_abm.values.parameters import describe
from household_abm.viz.app.starter import TOWN

SIZES: dict[str, Any] = {
    "PEOPLE": 200_000,
    "CONTACTS": 5_000_000,
    "FILE_BYTES": 100_000_000,
    "ROWS": 5_000_000,
    "GRAPH_BYTES": 10_000_000,
    "STEPS": 10_000,
    "AGENT_RECORDS": 2_000_000,
    "CALLS": 200_000,
    "EVENTS": 1_000_000,
    "TRANSMISSIONS": 2_000_000,
}
HOUSEHOLD_SIZE = 100
SECONDS = 20
"""Processor time for one build or one step."""
BACKGROUND_SECONDS = 600
"""Processor time for the many runs, or for a search for rates."""

RECORDED = {"record_transmissions": True}
_FIRST_VIEW: dict[str, dict[str, Any]] = {
    "ball-sir": {"households": 300, "initial_infected": 10, "step_size": 0.25},
    "multitype-ball-sir": {"households": 300, "initial_infected": 20, "step_size": 0.1},
    "liu-sis": {"households": 300, "initial_infected": 120, "step_size": 0.5},
    "alternating-sis": {"people": 1200, "initial_infected": 10},
    "ghoshal-sis": {"households": 300, "initial_infected": 30, "step_size": 0.5},
    "vital-sis": {"sites": 600, "initial_infected": 20, "step_size": 0.5},
}


@dataclass(frozen=True)
class Offer:
    """An entry of the model chooser."""

    model_class: type[HouseholdModel]
    keywords: Mapping[str, Any]
    policies: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Launch:
    """What the command line asked for.

    Attributes:
        offers: The models, by the name shown.
        first: The name of the one that a new tab shows.
        seed: The seed that a new tab starts with.
        code: The Python files that typed values may name.
        local: Whether only this computer can reach the page.
    """

    offers: Mapping[str, Offer]
    first: str
    seed: int
    code: Code
    local: bool

    def limited(self, *, background: bool = False) -> AbstractContextManager[None]:
        """Return the context for anything that a visitor sets going."""
        files = None
        if not self.local:
            given = self.offers[self.first]
            defaults = {name: p.default for name, p in describe(given.model_class).items()}
            files = list(_texts([defaults | dict(given.keywords), given.policies]))
        seconds = BACKGROUND_SECONDS if background else SECONDS
        return limits.lowered(seconds=seconds, files=files, **SIZES)


def build(model_class: type[HouseholdModel], keywords: Mapping[str, Any]) -> HouseholdModel:
    """Return a new model, unless a household is too large to draw and to solve for."""
    model = build_model(model_class, keywords)
    largest = int(model._gateway.population.sizes.max())
    limits.require(largest, HOUSEHOLD_SIZE, "people in a household")
    return model


def prepare(
    name: str,
    model_class: type[HouseholdModel],
    keywords: Mapping[str, Any],
    *,
    seed: int | None = None,
    code: Code | None = None,
    scenario: bool = False,
    local: bool = True,
    policies: Mapping[str, Any] | None = None,
) -> Launch:
    """Return the launch for a model, having built it once to see that it can be.

    A scenario keeps its own sizes. Any other model gets the page's, where `keywords` are silent.
    """
    seed = 1 if seed is None else seed
    declared = describe(model_class)
    wanted = RECORDED | ({} if scenario else _first_view(model_class))
    wanted = {key: value for key, value in wanted.items() if key in declared}
    given = {**keywords, "rng": seed}
    with limits.lowered(**SIZES):
        if model_class not in MODELS.values():
            wanted = _accepted(model_class, wanted, given)
        model = build(model_class, wanted | given)
    # This compiles the kernels before a tab waits for them. The page reports a step that fails.
    with suppress(Exception), limits.lowered(seconds=SECONDS, **SIZES):
        model.step()
    offers = {GENERAL: Offer(HouseholdModel, RECORDED | TOWN)}
    offers |= {key: Offer(cls, RECORDED | _first_view(cls)) for key, cls in MODELS.items()}
    offers[name] = Offer(model_class, wanted | dict(keywords), policies)
    return Launch(offers, name, seed, code or Code(), local)


def _first_view(model_class: type) -> dict[str, Any]:
    """Return the page's settings for a model, but for those to which a subclass gives a default."""
    own = describe(model_class)
    for name, published in MODELS.items():
        if issubclass(model_class, published) and name in _FIRST_VIEW:
            return {
                key: value
                for key, value in _FIRST_VIEW[name].items()
                if key in own and own[key].default == describe(published)[key].default
            }
    return {}


def _accepted(model_class: type, wanted: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Leave out the settings that clash with what a subclass passes to its parent."""
    accepted: dict[str, Any] = {}
    for key, value in wanted.items():
        with suppress(TypeError, ValueError):
            build_model(model_class, accepted | {key: value} | given)
            accepted[key] = value
    return accepted


def _texts(value: Any) -> Iterator[str]:
    """Yield all that could be a path within a value."""
    if isinstance(value, str | os.PathLike):
        yield os.fspath(value)
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)
