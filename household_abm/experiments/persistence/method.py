"""Which kind of trial suits a model, and what that kind cannot vouch for."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from household_abm.bridge.gateway import Gateway
from household_abm.bridge.people.classes import outside_formulas
from household_abm.distributions import Period
from household_abm.distributions.periods import Exponential
from household_abm.experiments.persistence.course import courses
from household_abm.experiments.persistence.decay import Decay
from household_abm.experiments.persistence.invasion import Invasion, keywords_needed
from household_abm.experiments.persistence.lineage import closed_layers
from household_abm.experiments.persistence.trial import PersistenceTrial
from household_abm.interventions import (
    CaseIsolation,
    ContactTracing,
    HouseholdQuarantine,
    Treatment,
)
from household_abm.interventions.scaling import ScaleLayer
from household_abm.model import HouseholdModel
from household_abm.values.by_type import per_type
from household_abm.values.parameters import describe

_FEWEST_PERIODS = 10  # in a run, for prevalence to decay in
_PERIODS_TO_FORGET = 50  # in a run, for cases that began together to be out of step in its windows
_HEAVY_TAIL = 4  # the variance of a period over its squared mean
_SURVIVING = 0.5
_SHIFT = 4
"""Among n households, chance ends an infection up to a factor exp(this / √n) past its threshold."""
_EARLY = "the threshold is that of the first generations of cases, and"


class Caveat(NamedTuple):
    """A reason to distrust a result, and the factor by which each bound may be out."""

    message: str
    dying: float = 1
    persisting: float = 1


def periods(gateway: Gateway) -> list[Period]:
    """Return every period of the disease."""
    ways = gateway.disease._timed
    return [period for way in ways for period in per_type(way.period, gateway.kinds)]


def _is_plain_sis(gateway: Gateway) -> bool:
    """Return whether people are only susceptible or infected, with no memory of for how long."""
    disease = gateway.disease
    return (
        len(set(disease.states) - {disease._absent}) == 2
        and not disease.profile
        and all(
            isinstance(one, Exponential) or one.isf(0.5) == math.inf for one in periods(gateway)
        )
        and not outside_formulas(gateway.classes[1:])
    )


def _forgets(gateway: Gateway) -> bool:
    """Return whether a first wave through everyone soon leaves no trace."""
    tails = [one.variance / one.mean**2 for one in periods(gateway) if 0 < one.mean < math.inf]
    return max(tails, default=0) <= _HEAVY_TAIL and all(
        one.rest[gateway.states[0]]
        and not one.lost
        and one.immune_time <= 1.001 * one.infected_time
        for one in courses(gateway.disease, gateway.kinds)
        if not any(one.rest[state] for state in gateway.disease.infected_states)
    )


def _infected_time(gateway: Gateway) -> float:
    return max(one.infected_time for one in courses(gateway.disease, gateway.kinds))


def _is_spatial(gateway: Gateway) -> bool:
    """Return whether people are many contacts apart, as on a ring or a lattice."""
    local = {*gateway.lasting_layers, *closed_layers(gateway)}
    others = set(range(len(gateway.layers))) - local
    if not gateway.lasting_layers or any(gateway.rates(layer).any() for layer in others):
        return False
    people = gateway.population.people
    seen = np.zeros(people, bool)
    for start in np.linspace(0, people - 1, 5).astype(int):  # some may be cut off from the rest
        front = np.array([start])
        for _ in range(math.ceil(1.5 * math.log2(people))):
            seen[front] = True
            met = np.concatenate([gateway.contacts(front, layer)[1] for layer in local])
            if not len(front := np.unique(met[~seen[met]])):
                break
        else:
            return True
    return False


def _changes_with_time(model: Any) -> bool:
    def is_steady(one: Any) -> bool:
        rule = type(one) in (CaseIsolation, ContactTracing, HouseholdQuarantine)
        rule |= type(one) is Treatment and not one._in_rounds
        constant = type(one) is ScaleLayer and isinstance(one.factor, Real)
        at_once = one.start.kind == "at" and one.start.value == 0
        return (rule or constant) and at_once and one.stop is None

    plan = model._model_description.checked[HouseholdModel]["vaccination"]
    wanes = plan is not None and not plan._vaccine._is_plain
    return wanes or not all(map(is_steady, model._programme.all))


def _has_own_rules(model: Any) -> bool:
    steps = type(model).step is not model._package_class().step
    others = model._others_act()
    return bool(steps or others or outside_formulas(model._gateway.classes[1:]))


class Method:
    """Decay where a heavy start does no harm and is of use, and otherwise invasion.

    Args:
        examples: The model at each end of the range.
        until: The longest that a run may be.
    """

    def __init__(self, examples: Sequence[Any], until: float) -> None:
        model, gateways = examples[-1], [example._gateway for example in examples]
        self._model, cycle = model, model._cycle
        self.until = math.ceil(until / (27 * cycle)) * 27 * cycle if cycle else until
        plain = not model._discrete and all(map(_is_plain_sis, gateways))
        # Otherwise everyone might recover together, with nobody left to infect.
        self._share = math.nextafter(1, 0) if plain else 0.5
        self._lacks: list[str] = []
        self._decays = model._discrete or not model._gateway.disease.reinfects
        if self._decays:
            return
        length = until / (min(map(_infected_time, gateways)) or math.inf)
        if all(map(_forgets, gateways)):
            if plain:
                self._decays = length >= _FEWEST_PERIODS
            elif length >= _PERIODS_TO_FORGET:
                self._decays = _changes_with_time(model) or all(map(_is_spatial, gateways))
        if not self._decays:
            taken = describe(type(model))
            self._lacks = [name for name in keywords_needed(model._gateway) if name not in taken]
            self._decays = bool(self._lacks)

    @property
    def scope(self) -> str:
        """Words that limit a verdict to the start of a run, if that is all it covers."""
        return " at first" if not self._decays and _changes_with_time(self._model) else ""

    @property
    def caveat(self) -> str | None:
        """Why no verdict that the infection dies out can be trusted, if none can."""
        if not self._lacks:
            return None
        return (
            f"{type(self._model).__name__} does not take {' or '.join(self._lacks)}, so runs start "
            "with a wave of infection, which can end a disease that would persist; let its "
            "__init__ pass **keywords on"
        )

    def trial(self, example: Callable[[], Any]) -> PersistenceTrial:
        """Return a trial without runs, for the value of which `example` makes a model."""
        if self._decays:
            return Decay(self.until, self._share, discrete=bool(self._model._cycle))
        return Invasion(self.until, example()._gateway)

    def advice(self, trials: Iterable[PersistenceTrial], otherwise: str) -> str:
        """Say what would make unclear verdicts clear."""
        if any(isinstance(one, Invasion) and one.cut_short for one in trials):
            return "use a later until, since runs end before their cases do"
        return f"use {otherwise}"

    def caveats(
        self, trials: Sequence[PersistenceTrial], model: Any, surviving: float
    ) -> Iterator[Caveat]:
        """Yield what is amiss, given the model at the estimate and the runs that last there."""
        gateway = model._gateway
        if self.caveat:
            yield Caveat(self.caveat, dying=math.inf)
        if any(0 < one.lost < 1 for one in courses(gateway.disease, gateway.kinds)):
            yield Caveat(
                "some cases can never be infected again, so no infection lasts for ever; the "
                "threshold is that of a population which has lost nobody yet"
            )
        if self._decays:
            plateau = any(isinstance(one, Decay) and one.falls_from_a_plateau for one in trials)
            if surviving < _SURVIVING or plateau:
                yield Caveat(
                    f"runs near the threshold die out by chance before time {self.until:g}, which "
                    "biases it; use a larger population or an earlier until",
                    dying=math.exp(_SHIFT / math.sqrt(gateway.population.households)),
                )
            if not model._discrete and self.until < _FEWEST_PERIODS * _infected_time(gateway):
                message = "runs last only a few infectious periods; use a later until"
                yield Caveat(message, math.inf, math.inf)
        elif _changes_with_time(model):
            message = (
                f"{_EARLY} a schedule, a vaccine or an intervention may move it later; give the "
                "rates that hold in the long run"
            )
            yield Caveat(message, math.inf, math.inf)
        elif _is_spatial(gateway):
            message = (
                "the threshold is that of spreading from a few cases; on a ring or a lattice the "
                "infection may need more to persist, since it can be hemmed in by the immune"
            )
            yield Caveat(message, persisting=math.inf)
        if not self._decays and _has_own_rules(model):
            yield Caveat(f"{_EARLY} misses whatever the model's own code changes later")
