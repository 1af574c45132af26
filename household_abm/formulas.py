"""From a model's checked keywords to the theory of its outbreaks, or to why there is none."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from household_abm import heterogeneity, limits
from household_abm.disease import Disease, HouseholdTransition
from household_abm.errors import InputError, LimitError
from household_abm.layers import CommunityLayer, GroupLayer, HouseholdLayer, NetworkLayer
from household_abm.population import Population, initial_conditions, mixing
from household_abm.population.composition import Composition
from household_abm.population.random_households import RandomHouseholds
from household_abm.theory.ball.course import Course, State
from household_abm.theory.ball.degrees import Degree, degree_of
from household_abm.theory.ball.inputs import TYPES, ball, require_covered
from household_abm.theory.ball.results import BallTheory
from household_abm.theory.ball.setting import Setting, Start, ratio
from household_abm.theory.base import NoTheory, NoTheoryError, Theory
from household_abm.vaccination import protected_chances, require_branches
from household_abm.values import checks
from household_abm.values.by_type import per_pair, per_type
from household_abm.values.points import Points

_SIMULATE = "; estimate_growth and final_sizes simulate it"
_NO_EDGES = Degree(0.0, 0.0, lambda chance: (0 * chance, 0 * chance))
WITHOUT_WANING = "an approximation for the start of an outbreak, before immunity wanes"


def _or_reason(make: Callable[[], Theory]) -> Theory:
    try:
        return make()
    except (NoTheoryError, LimitError) as error:
        return NoTheory(str(error))


def ball_theory(p: Mapping[str, Any], **overrides: Any) -> Theory:
    """Return the theory of one of Ball's models."""
    if p["population"] is not None:
        return NoTheory("the formulas are for a random network, not for a given population")
    if p.get("links", "people") != "people":
        return NoTheory("with households on the nodes they can be reinfected, which has no formula")

    def make() -> Theory:
        names = (ball.__annotations__.keys() & p.keys()) - {"initial_infected"}
        setting = ball(**{name: p[name] for name in names} | overrides)._setting
        people = p["households"] * setting.composition.mean_size
        return BallTheory(_with_people(setting, p, Disease.sir(1), people))

    return _or_reason(make)


def general_theory(p: Mapping[str, Any]) -> Theory:
    """Return the theory of a `HouseholdModel`."""
    return _or_reason(lambda: _general(p))


def _general(p: Mapping[str, Any]) -> Theory:
    population, disease = p["population"], p["disease"]
    if not isinstance(population, RandomHouseholds | Population):
        raise NoTheoryError(f"no formula covers a population that a function makes{_SIMULATE}")
    if disease._absent or any(isinstance(t, HouseholdTransition) for t in disease.transitions):
        raise NoTheoryError("no formula covers this disease outside its published model")
    require_covered(plan := p["vaccination"])
    composition = population.composition
    kinds = composition.kinds
    limits.require(len(kinds), TYPES, "types for theory", "merge some types, or simulate")
    for kind in (plan and plan.among) or ():
        checks.index("type", kind, kinds)
    at_home, networks, casual = _layers(p["layers"], composition)
    rates = [rate for rate, _ in networks] or [np.zeros(())]
    if len(rates) > 1:
        rates = [np.array([np.broadcast_to(rate, (len(kinds),) * 2) for rate in rates])]
    states = tuple(_states(disease, kinds, kind) for kind in range(len(kinds)))
    setting = Setting(
        composition,
        [[degree for _, degree in networks] or [_NO_EDGES]] * len(kinds),
        [_course(disease, own) for own in states],
        tuple(at_home),
        rates[0],
        casual,
        plan,
        None,
        [],
        by_type=False,
        reinfects=disease.reinfects,
        states=tuple(disease.states),
    )
    setting = _with_people(setting, p, disease, population.households * composition.mean_size)
    if plan and plan._chances:
        with checks.naming("vaccination: chances"):
            require_branches(plan._chances, disease)
            protected = [_states(disease, kinds, n, plan._chances) for n in range(len(kinds))]
        for course, own in zip(setting.courses, protected, strict=True):
            _require_same_spread(course, own, disease.reinfects)
        setting = replace(setting, protected=tuple(_course(disease, own) for own in protected))
    if not _leaves_out_waning(setting, states):
        return BallTheory(setting)
    theory = BallTheory(replace(setting, reinfects=True, all_states=states))
    theory.basis = WITHOUT_WANING
    return theory


def _require_same_spread(usual: Course, protected: Mapping[str, State], reinfects: bool) -> None:
    """Decline a vaccine's chances, unless they matter only after a case has ceased to transmit."""
    for name, state in usual.states.items():
        for (_, before), (_, after) in zip(state.exits, protected[name].exits, strict=True):
            changed = {s for s in {*before, *after} if before.get(s) != after.get(s)}
            if changed & usual.active.keys() or (changed and reinfects):
                raise NoTheoryError(
                    f"no formula covers a vaccine whose chances after {name} change who can infect "
                    f"or be infected{_SIMULATE}"
                )


def _layers(
    layers: Sequence[Any], composition: Composition
) -> tuple[list[tuple[np.ndarray, float]], list[tuple[np.ndarray, Degree]], np.ndarray]:
    """Return the rates at home with their exponents, those along edges, and the casual ones."""
    at_home, networks, casual = [], [], np.zeros(())
    for layer in layers:
        with checks.naming(f"{layer.name}_rate"):
            given = layer.rate
            rate = np.array(
                given if isinstance(given, float) else per_pair(given, composition.kinds)
            )
        if type(layer) is HouseholdLayer:
            at_home.append((rate, layer.size_exponent))
        elif type(layer) is CommunityLayer:
            if layer.contacts is not None:
                with checks.naming(f"layer {layer.name}: contacts"):
                    contacts = mixing.in_order(layer.contacts, composition.kinds)
                rate = rate * ratio(contacts * composition.mean_size, composition.mean_counts)
            casual = casual + rate
        elif type(layer) is NetworkLayer:
            fixed = layer.network and layer.network.unclustered and not layer.annealed
            distribution = layer.network.degree_law if fixed else None
            if not distribution or math.isinf(distribution.mean):
                raise NoTheoryError(
                    f"the formulas cover a fixed random network with a finite mean degree, which "
                    f"the layer {layer.name} is not{_SIMULATE}"
                )
            networks.append((rate, degree_of(distribution)))
        else:
            what = "groups" if isinstance(layer, GroupLayer) else f"a {type(layer).__name__}"
            raise NoTheoryError(
                f"no formula covers {what}, as in the layer {layer.name}{_SIMULATE}"
            )
    return at_home, networks, casual


def _exits(
    disease: Disease, state: str, kinds: Sequence[str], kind: int, factors: Mapping[str, float]
) -> tuple:
    exits = []
    for way in disease._timed:
        if way.source == state:
            with checks.naming(f"the transition from {state}"):
                chances = {name: per_type(one, kinds)[kind] for name, one in way.target.items()}
                if abs((total := sum(chances.values())) - 1) > 1e-6:
                    raise InputError(f"the chances of the next states sum to {total:g}, not to 1")
                chances = {name: chance / total for name, chance in chances.items()}
                chances = protected_chances(state, chances, factors)
                targets = {name: chance for name, chance in chances.items() if chance}
                exits.append((per_type(way.period, kinds)[kind], targets))
    return tuple(exits)


def _states(
    disease: Disease, kinds: Sequence[str], kind: int, factors: Mapping[str, float] | None = None
) -> dict[str, State]:
    """Return every state, as it is for one type, under a vaccine's `factors` on chances."""
    states = {}
    for name in disease.states:
        profile = (disease.profile or {}).get(name)
        if not (profile is None or isinstance(profile, Points)):
            profile = per_type(profile, kinds)[kind]
        infectivity = per_type(disease.infectivity.get(name, 0.0), kinds)[kind]
        exits = _exits(disease, name, kinds, kind, factors or {})
        states[name] = State(infectivity, exits, profile, name in disease.infected_states)
    return states


def _course(disease: Disease, states: Mapping[str, State]) -> Course:
    """Return the states that a case can pass before it can be infected again."""
    names = [disease.states[1]]
    for name in names:
        state = states[name]
        endless = all(period.mean == math.inf for period, _ in state.exits)
        if state.infectivity and state.profile is None and endless:
            raise NoTheoryError(f"no formula covers a case that is {name} for ever, on average")
        later = (target for _, targets in state.exits for target in targets)
        names += [n for n in dict.fromkeys(later) if n not in (*names, *disease.susceptibility)]
    return Course({name: states[name] for name in names})


def _with_people(
    setting: Setting, p: Mapping[str, Any], disease: Disease, people: float
) -> Setting:
    """Return a setting with the model's first cases, prior immunity and differences."""
    composition = setting.composition
    kinds, given = composition.kinds, p["initial_states"] or {}
    distributions = dict.fromkeys(
        heterogeneity.FACTORS, [1.0] * len(kinds)
    ) | heterogeneity.from_keywords(p, kinds)
    with checks.naming("initial_states"):
        for state in given:
            checks.index("state", state, disease.states)
        shares = {
            state: initial_conditions.shares_by_type(share, kinds) for state, share in given.items()
        }
    starts = []
    for kind in range(len(kinds)):
        own = {state: share[kind] for state, share in shares.items() if share[kind]}
        if (total := sum(own.values())) > 1 + 1e-9:
            raise InputError(f"initial_states: the shares sum to {total:g}, more than everyone")
        if own.keys() & {*disease.infected_states}:
            raise NoTheoryError("no formula covers people who start infected but are no cases")
        first = disease.states[0]
        own = {first: 0.0} | own | {first: own.get(first, 0) + max(1 - total, 0)}
        factors = {
            state: per_type(one, kinds)[kind] for state, one in disease.susceptibility.items()
        }
        starts.append(Start(own, factors, distributions["susceptibility"][kind]))
    among = people
    if setting.initial_type:
        among *= composition.mean_counts[kinds.index(setting.initial_type)] / composition.mean_size
    return replace(
        setting,
        courses=[
            replace(course, factor=factor)
            for course, factor in zip(setting.courses, distributions["infectivity"], strict=True)
        ],
        starts=starts,
        first_share=min(initial_conditions.count_of(p["initial_infected"], among) / people, 1.0),
    )


def _leaves_out_waning(setting: Setting, states: Sequence[Mapping[str, State]]) -> bool:
    """Return whether susceptibility changes in a way that the equations leave out."""
    waits = []
    for own, start, course in zip(states, setting.starts, setting.courses, strict=True):
        waits += [own[name].exits for name, share in start.shares.items() if share]
        for name, state in course.states.items() if setting.meets_again else ():
            if any(targets.keys() - course.states.keys() for _, targets in state.exits):
                if name in course.active:
                    raise NoTheoryError(
                        "no general formula covers infection without immunity, in households or "
                        "on a network; estimate_threshold simulates it"
                    )
                waits.append(state.exits)
    return any(period.isf(0.999) < math.inf for exits in waits for period, _ in exits)
