"""Fill a `Memory` from a population, a disease and layers of contacts.

The kernels have no code for any particular model. This file translates a model's description into
the tables that they read, which `layout.py` declares. It also builds the susceptible index when a
kernel asks for one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from household_abm.disease import Disease, HouseholdTransition
from household_abm.distributions import Period
from household_abm.distributions.profiles import knots
from household_abm.distributions.tables import tilts_of
from household_abm.engine.allocation import copy_of, zeros
from household_abm.engine.disease_tables import NO_ALARM as NO_ALARM
from household_abm.engine.disease_tables import disease_tables
from household_abm.engine.layout import (
    ADDED,
    ADJACENCY_SPAN,
    BUCKET_SIZE,
    BUFFER_SIZE,
    CLEAR_HOUSEHOLDS,
    LAYER,
    NOBODY,
    PAIRWISE,
)
from household_abm.engine.memory import Memory, memory_at
from household_abm.errors import InputError
from household_abm.networks.checks import require_contacts
from household_abm.numerics.compiled import kernel
from household_abm.population import Population
from household_abm.values import checks
from household_abm.values.by_type import per_type
from household_abm.values.points import Points

if TYPE_CHECKING:
    from household_abm.engine.editing.editors import Editor

_PEOPLE_IN_CACHE = 5000
_MOST_BUCKETS = 2**19
_SPAN_FIELDS = ADJACENCY_SPAN.names or ()
_BLANK_LAYER = dict.fromkeys(LAYER.names or (), 0)
_MIXING_REJECTIONS, _REJECTION_MARGIN = 50, 1000
"""The susceptible index is first built after so many rejections a person, and so many more."""


@dataclass(frozen=True)
class Contacts:
    """Whom each person meets in one layer, as a layer describes it to the engine.

    `layout.ADJACENCY_SPAN` and `layout.LAYER` explain most of the fields. An array has a value for
    each person, and a number holds for everyone. `scale` multiplies a source's rates. Contact must
    be mutual, unless the layer is `well_mixed`. The `editor` rewrites the layer when the population
    changes.
    """

    start: np.ndarray | int
    count: np.ndarray | int
    gap: np.ndarray | int = 0
    gap_size: np.ndarray | int = 0
    scale: np.ndarray | float = 1.0
    targets: np.ndarray | None = None
    weights: np.ndarray | None = None
    rule: int = PAIRWISE
    at_home: bool = False
    well_mixed: bool = False
    editor: "Editor | None" = None


@kernel
def _fill_people(address: int, kind: np.ndarray) -> None:
    m = memory_at(address)
    for home in range(len(m.household_end)):
        for who in range(m.household_start[home], m.household_end[home]):
            person = m.people[who]
            person.kind, person.household, m.ids[who] = kind[who], home, who + 1
            person.susceptibility = person.infectivity = 1
            person.due, person.clocks = np.inf, NOBODY
            m.ever_lived[kind[who]] += 1


def knots_of(ages: np.ndarray, tilts: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """Return a table as an array of `layout.KNOT`."""
    made = zeros("knots", len(ages))
    made["age"], made["tilt"], made["area"] = ages, tilts, areas
    return made


def buckets_for(people: int) -> int:
    """Return the most buckets that the calendar queue may have in a population of this size."""
    return min(1 << (people // 4).bit_length(), _MOST_BUCKETS)


def needs_prefetch(m: Memory) -> bool:
    """Return whether prefetching pays, which it does once the people outgrow the CPU's cache."""
    return len(m.people) > _PEOPLE_IN_CACHE and not m.synchronous


def fill_people(m: Memory, population: Population) -> None:
    """Put everyone in the first state, with no timer running."""
    size = population.people
    m.last_id = m.founders = m.used = m.present = size
    m.mixing_rejections_left = _MIXING_REJECTIONS * size + _REJECTION_MARGIN
    m.alarm_above, m.alarm_below = NO_ALARM
    buckets = buckets_for(size)
    for_updates = ("cases", "exposed", "strongest", "draws") if m.synchronous else ()
    m.attach(
        household_start=population.household_start, household_end=population.household_start[1:]
    )
    m.allocate(
        people=size,
        immune=size,
        ids=size,
        household_infected=population.households,
        ever_infected=len(population.kinds),
        ever_lived=len(population.kinds),
        heap=ADDED * size,
        calendar=buckets * BUCKET_SIZE,
        bucket_sizes=buckets,
        bucket_times=BUCKET_SIZE,
        buffer=BUFFER_SIZE,
        timer_locations=ADDED * size,
        pending=size,
        **dict.fromkeys(for_updates, size + 1),
        log=2 + size * m.recording,
        history=2 + size * m.recording,
        has_chance_hook=len(population.kinds),
        notification=5,
    )
    m.attach(delays=zeros("delays", 0, size))
    _fill_people(m.address, population.kind)
    m.prefetching = needs_prefetch(m)


def fill_disease(m: Memory, disease: Disease, population: Population) -> list[Period]:
    """Fill the tables of states and transitions, and return the period of each transition."""
    kinds, names = population.kinds, disease.states
    tables = disease_tables(disease, kinds)
    states, occupancy = copy_of(tables.states), copy_of(tables.occupancy)
    states["count"][:, 0], occupancy["count"][0] = m.ever_lived, m.present
    m.mortal = disease._absent is not None
    m.infection_state, m.skips_immune = 1, len(disease._ever_susceptible) < len(names)
    m.max_susceptibility, m.max_layer_susceptibility = tables.max_susceptibility, 1
    notify_on = zeros("notify_on", len(kinds), len(names), len(names))
    m.attach(states=states, occupancy=occupancy, notify_on=notify_on, branches=tables.branches)
    if disease.profile:
        _fill_profiles(m, disease, kinds)
    return fill_periods(m, disease, kinds, tables.exits)


def _fill_profiles(m: Memory, disease: Disease, kinds: Sequence[str]) -> None:
    """Fill in the knots of each profile, once however many types share it."""
    if m.synchronous:
        raise InputError("a profile needs continuous time, and this model moves in whole steps")
    parts, spans, count = [], {}, 0
    for name, given in disease.profile.items():
        with checks.naming(f"profile of {name}"):
            by_type = [given] * len(kinds) if isinstance(given, Points) else per_type(given, kinds)
        for kind, profile in enumerate(by_type):
            if id(profile) not in spans:
                ages, heights, areas = knots(profile)
                part = knots_of(ages, tilts_of(heights), areas)
                parts.append(part)
                spans[id(profile)] = count, count + len(part)
                count += len(part)
            state = m.states[kind, disease.states.index(name)]
            state["first_knot"], state["last_knot"] = spans[id(profile)]
    m.attach(knots=np.concatenate(parts))


def fill_periods(
    m: Memory, disease: Disease, kinds: Sequence[str], exits: Sequence[tuple[int, int]]
) -> list[Period]:
    """Set any household's clock, and return the period of each of `DiseaseTables.exits`."""
    m.household_clock_state, by_type = NOBODY, {}
    for number, transition in enumerate(disease._timed):
        if isinstance(transition, HouseholdTransition):
            m.household_clock_state = disease.states.index(transition.source)
            m.household_clock_exit = disease.states.index(*transition.target)
            m.household_clock_rate = 1 / transition.period.mean
            if not len(m.household_draws):
                m.attach(household_draws=zeros("household_draws", len(m.household_infected)))
        else:
            with checks.naming(f"the transition from {transition.source}"):
                by_type[number] = per_type(transition.period, kinds)
    return [by_type[number][kind] for number, kind in exits]


def _layer_record(layer: Contacts) -> tuple:
    """Return a layer as a `layout.LAYER`."""
    scaled, listed = isinstance(layer.scale, np.ndarray), layer.targets is not None
    fields = {
        "factor": 1,
        "scale": 0 if scaled else layer.scale,
        "scaled": scaled,
        "rule": layer.rule,
        "listed": listed,
        "weighted": listed and layer.weights is not None,
        "at_home": layer.at_home,
        "well_mixed": layer.well_mixed,
        "most_listed": 1,
    }
    return tuple((_BLANK_LAYER | fields).values())


def fill_layers(m: Memory, contacts: Sequence[Contacts], rates: np.ndarray) -> None:
    """Fill the tables of contacts. `rates` is indexed [layer, source type, target type]."""
    adjacency = zeros("adjacency", len(m.people), len(contacts))
    lists = [layer.targets for layer in contacts if layer.targets is not None]
    require_contacts(sum(map(len, lists)))
    listed_before = 0
    weighted = any(layer.weights is not None for layer in contacts)
    weights = np.ones(sum(map(len, lists))) if weighted else m.weights
    scaled = [isinstance(layer.scale, np.ndarray) for layer in contacts]
    scales = zeros("scales", len(m.people) * any(scaled), len(contacts))
    layers = zeros("layers", len(contacts))
    for number, layer in enumerate(contacts):
        spans = adjacency[:, number]
        for field in _SPAN_FIELDS:
            value = getattr(layer, field)
            if isinstance(value, np.ndarray) or value:
                spans[field] = value
        layers[number] = _layer_record(layer)
        if scaled[number]:
            scales[:, number] = layer.scale
        if layer.targets is not None:
            if listed_before:
                spans["start"] += listed_before
            if layer.weights is not None:
                weights[listed_before : listed_before + len(layer.weights)] = layer.weights
            listed_before += len(layer.targets)
    m.only_clear_households = all(
        layer.rule == CLEAR_HOUSEHOLDS for layer in contacts if layer.well_mixed
    )
    m.household_rules = any(layer.rule != PAIRWISE for layer in contacts)
    m.extras |= m.household_rules or m.mortal or m.household_clock_state != NOBODY
    m.attach(
        layers=layers,
        adjacency=adjacency,
        scales=scales,
        times_listed=zeros("times_listed", 0, len(contacts)),
        targets=lists[0] if len(lists) == 1 else np.concatenate([m.targets, *lists]),
        weights=weights,
        rates=rates,
    )


def add_layer(m: Memory, layer: Contacts) -> None:
    """Add a layer of random mixing, at rate 0."""
    assert layer.well_mixed
    assert layer.targets is None
    row, adjacency = np.array([_layer_record(layer)], LAYER), zeros("adjacency", len(m.people), 1)
    # In a mutable population, the layer's editor fills in the spans instead.
    for field in () if m.mutable_population else _SPAN_FIELDS:
        adjacency[field][:, 0] = getattr(layer, field)
    m.only_clear_households = False
    vars(m).pop("layer_infections", None)
    m.attach(
        layers=np.concatenate([m.layers, row], dtype=row.dtype),
        adjacency=np.concatenate([m.adjacency, adjacency], axis=1, dtype=adjacency.dtype),
        scales=np.pad(m.scales, ((0, 0), (0, 1))),
        layer_factors=np.pad(m.layer_factors, ((0, 0), (0, 1), (0, 0)), constant_values=1),
        attends=np.pad(m.attends, ((0, 0), (0, 1))),
        times_listed=np.pad(m.times_listed, ((0, 0), (0, 1))),
        rates=np.pad(m.rates, ((0, 1), (0, 0), (0, 0))),
    )


def build_susceptible_index(m: Memory) -> None:
    """Build the susceptible index afresh, with room for twice as many people as it holds.

    If more than about a quarter of the people can be infected, the index would save too little
    work, and it is turned off instead.
    """
    people = m.columns
    of_state = m.states["susceptibility"][people["kind"], people["state"]]
    belongs = (of_state > 0) & (people["susceptibility"] > 0)
    if m.only_clear_households:
        belongs &= m.household_infected[people["household"]] == 0
    who = np.flatnonzero(belongs)
    m.susceptible_index_stale = m.susceptible_index_capacity = m.susceptible_index_in_use = 0
    m.mixing_rejections_left = len(m.people) + _REJECTION_MARGIN
    if 2 * len(who) + 1 < len(m.people) / 2:
        # An empty index gets no capacity, so that no contact is drawn, whatever the rate.
        room = 2 * len(who) + 1 if len(who) else 0
        positions = np.full(len(m.people), NOBODY, np.int32)
        positions[who] = np.arange(len(who))
        m.attach(susceptible_index=np.resize(who, room), susceptible_index_positions=positions)
        if not len(m.times_listed):
            _count_listings(m)
        m.susceptible_index_size, m.susceptible_index_capacity, m.susceptible_index_in_use = (
            len(who),
            room,
            True,
        )


def _count_listings(m: Memory) -> None:
    """Count how often each person appears in the `targets` of each well-mixed, listed layer."""
    times = zeros("times_listed", len(m.people), len(m.layers))
    for number in np.flatnonzero(m.layers["well_mixed"] & m.layers["listed"]).tolist():
        spans = m.adjacency[m.adjacency["count"][:, number] > 0, number]
        if not len(spans) or spans["gap_size"].any():  # Households or groups list each member once.
            times[:, number] = 1
            continue
        ends = (spans["start"] + spans["count"] + spans["gap_size"]).max()
        entries = m.targets[spans["start"].min() : ends]
        times[:, number] = np.bincount(entries, minlength=len(m.people))
        m.layers["most_listed"][number] = times[:, number].max()
    m.attach(times_listed=times)
