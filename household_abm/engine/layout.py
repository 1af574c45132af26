"""What the engine remembers: its record types, arrays and running totals."""

from typing import Any, cast

import numpy as np

NOBODY = -1
"""The source, and the layer, of an infection that came from outside the model."""
NOT_AN_INFECTION = -2
"""The layer in the notice of a timed change of state."""

EXTRAS = True
"""False where a subroutine is compiled for a plain memory, which leaves out the code behind it.

That is the code for isolation, added timers, profiles, seasons, weights, scales by source, rules
and clocks of households, and people who come, go or move.
"""

# How a layer limits who can be infected.
PAIRWISE = 0
"""Every pair in contact has its own rate."""
SHARED = 1
"""The rate is a source's total, shared among the housemates who are not infected."""
CLEAR_HOUSEHOLDS = 2
"""Only members of a household with nobody infected can be infected."""

# Among whom a layer of random mixing shares a source's rate, once the population has changed.
ANYONE, OUTSIDERS = 1, 2

# Each timer's slot in the queue is `timer * people + person` (or `+ household`).
PERSON_TIMER = 0
"""A person's next contact or change of state, whichever is first."""
RELEASE = 1
"""The end of a person's isolation."""
HOUSEHOLD_CLOCK = 2
"""The next exit from the state that has one clock for the whole household."""
ADDED = 3
"""The first of the timers that interventions add: one for each rule, and some for errands."""

# What an errand is for.
FREE, SEARCH, TRACE_CONTACT, PROTECT, WANE = range(5)


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


PERSON = _record(
    susceptibility="f8",
    infectivity="f8",
    entered="f8",  # when the present state began
    due="f8",  # when it ends
    contact_rate="f8",  # the rate at which the next contact was drawn
    household="i4",
    entry="i4",  # whom that contact is aimed at (see REACH)
    layer="i2",  # and in which layer
    rejections="u2",  # contacts in a row that infected nobody
    transition="i2",  # the transition that ends the state
    state="i1",
    kind="i1",
    isolated="?",
    watched="?",  # a focused source's rate counts on this person staying as they are
    exact_rate="?",
    own_duration="?",  # `due` was set from outside
    ever_infected="?",
    vaccinated="?",
    gone="?",  # the place is spare, or its person was removed
)
"""One person, in exactly one cache line."""

ADJACENCY_SPAN = _record(start="i4", count="i4", gap="i4", gap_size="i4")
"""One person's contacts in one layer.

They are `count` entries from `start`, passing over `gap_size` entries after the first `gap`
(oneself, or one's own household). The entries are those of `targets` in a listed layer, and else
the people themselves, in a ring.
"""

LAYER = _record(
    factor="f8",  # multiplies every rate; 0 while the layer is closed
    scale="f8",  # multiplies them too; where it differs by source it is in `scales` instead
    seasonal_max="f8",  # the most that its seasons multiply its rates by; 0 if it has none
    scaled="?",
    rule="i1",
    mixes="i1",  # ANYONE, OUTSIDERS or 0
    listed="?",
    weighted="?",
    at_home="?",  # isolation leaves it open
    spares_immune="?",  # no contact is aimed at the immune, who are few enough to count each time
    well_mixed="?",  # too many contacts for each source to list them
    most_listed="i8",  # in a wide layer, the most entries that any one person has
    infections="i8",
)

STATE = _record(
    susceptibility="f8",
    infectivity="f8",
    count="i8",
    entries="i8",  # how often it has been entered
    first_knot="i4",  # knots first_knot, ..., last_knot - 1 are its profile, if it has one
    last_knot="i4",
    first_exit="i2",  # transitions first_exit, ..., last_exit - 1 compete to end the state
    last_exit="i2",
    infected="?",
    immune="?",  # neither it nor any state that can follow can be infected
    absent="?",  # the place is empty: entering the state is a death, and leaving it a birth
)

KNOT = _record(age="f8", height="f8", area="f8")
"""A point of a profile: a time since the state began, the factor then, and its integral so far."""

SEASON = _record(amplitude="f8", period="f8", peak="f8", layer="i4")
"""A factor on a layer's rates: 1 + amplitude * cos(2 pi (time - peak) / period)."""

_RESPONSE = {
    "duration": "f8",  # of the isolation that follows
    "least": "f8",  # from this long into it, whoever is not infected is let out
    "adherence": "f8",  # the chance that a person does as they are asked
    "opens": "f8",  # it applies to detections from this time on
    "closes": "f8",  # and before this one
}

DETECTION_RULE = _record(
    **_RESPONSE,
    chance="f8",  # that a case is detected when its delay ends
    timer="i4",
    draws="i2",  # the row of `periods` with uniform numbers; the next row has the delays
    by_state="?",  # the delay begins in `rule_states`, and else with infectiousness
    household="?",  # the whole household is isolated
)

TRACING_RULE = _record(
    **_RESPONSE,
    chance="f8",  # that a contact is reached
    delay="f8",  # until then, unless it is drawn from the row `delay_row` of `periods`
    delay_row="i4",
    layer="i4",
    offers_dose="?",  # of the vaccine whose number is one more than this lead's
)
"""How the contacts of detected cases are traced in one layer."""

CASE_STATUS = _record(
    isolation_limit="f8",  # when their isolation ends if they are still infected
    isolation_extended="?",  # only their infection keeps them in it
    detected="?",  # in their present infection
    traced="?",
)
"""What detection and tracing know of a person."""

VACCINE = _record(
    susceptibility="f8",
    infectivity="f8",
    efficacy="f8",
    interval="f8",  # the least time since the dose before
    delay="f8",  # until protection; this and `lasts` are drawn instead if they have a row
    lasts="f8",
    delay_row="i4",
    lasts_row="i4",
    dose="i4",  # which of a person's doses it is; 0 for whichever is next
)
"""A dose on offer. The first is the one that Python is giving."""

VACCINE_PROTECTION = _record(
    susceptibility="f8",  # the vaccine's factors
    infectivity="f8",
    own_susceptibility="f8",  # the person's, before those
    own_infectivity="f8",
    dosed="f8",  # the time of the last dose
    doses="i4",
    dose="i4",  # the last whose protection has begun; 0 if none, when the factors are unset
)
"""A person's doses, and the protection that they have from them."""

POOLED_EVENT = _record(
    began="f8",
    susceptibility="f8",  # this and the next three describe the protection to come
    infectivity="f8",
    lasts="f8",
    lasts_row="i4",
    row="i4",  # of `periods`, from which its wait was drawn, or NOBODY
    id="i8",  # of the person, whose place may have gone to another by then
    who="i4",  # in an idle errand, the next idle one
    number="i4",  # of a lead, or of a dose
    position="i4",  # the contact with which a search goes on
    task="i1",
)
"""Something to do for a person at a time. Any number can wait for one person."""

DELAY = _record(began="f8", ends="f8", draw="f8")
"""A case's wait for one rule; `ends` is -inf if there is none.

It ends in detection, and so has a timer, only if `draw` is below the rule's chance.
"""

INFECTION = _record(source="i4", target="i4", layer="i4")
TRANSMISSION = _record(
    time="f8", source="i8", target="i8", household="i4", layer="i2", kind="i1", state="i1"
)
"""An infection. People are ids. The rest is the target's at that time, with the state entered."""
MILESTONE = _record(time="f8", person="i8", infections="i4", state="i4")
"""A case enters a state other than by infection, or is DETECTED.

`person` is an id. Their case is the last of theirs among the first `infections` of the log.
"""
DETECTED = -1
ENTRY = _record(time="f8", slot="i8")
BUFFER_SIZE = 32
"""Room in the line of timers: a power of two."""
BUCKET_SIZE = 16
"""Room in a bucket of the wheel of timers."""

ARRAYS: dict[str, tuple[np.dtype, int]] = {
    name: (np.dtype(cast(Any, dtype)), dimensions)
    for name, dtype, dimensions in [
        ("people", PERSON, 1),
        ("ids", "i8", 1),
        ("immune", "?", 1),  # [person], in a state that is
        ("household_start", "i4", 1),  # its members are these places; once `loose`, these `targets`
        ("household_end", "i4", 1),
        ("household_infected", "i4", 1),
        ("ever_infected", "i8", 1),  # [type]
        ("ever_lived", "i8", 1),  # [type]
        ("layers", LAYER, 1),
        ("adjacency", ADJACENCY_SPAN, 2),  # [person, layer]
        ("scales", "f8", 2),  # [person, layer]
        ("targets", "i4", 1),
        ("weights", "f8", 1),  # for each of `targets`, as a share of its person's largest
        ("detection_rules", DETECTION_RULE, 1),
        ("detection_states", "?", 2),  # [rule, state]
        ("tracing_rules", TRACING_RULE, 1),
        ("case_status", CASE_STATUS, 1),  # [person], once there is a rule
        ("vaccines", VACCINE, 1),
        ("vaccine_protection", VACCINE_PROTECTION, 1),  # [person], once there is a vaccine
        ("event_pool", POOLED_EVENT, 1),  # in blocks with one for each person
        ("pool_timers", "i4", 1),  # [block]
        ("timer_uses", "i4", 1),  # [timer - ADDED], a rule, or -1 - a block of errands
        ("delays", DELAY, 2),  # [rule, person]
        ("rates", "f8", 3),  # [layer, source type, target type]
        ("max_rates", "f8", 2),  # [layer, source type]
        ("states", STATE, 2),  # [type, state]
        ("knots", KNOT, 1),
        ("seasons", SEASON, 1),
        ("branches", "f8", 2),  # [transition, next state], cumulative probabilities
        ("variates", "f8", 2),  # [transition, draw], drawn ahead
        ("variates_used", "i8", 1),
        ("running_rates", "f8", 1),  # [layer], scratch: the sum of a source's rates up to it
        ("times_listed", "i4", 2),  # [person, layer], their entries in a wide, listed layer
        ("susceptible_index", "i4", 1),
        ("susceptible_index_positions", "i4", 1),  # [person]
        ("buffer", ENTRY, 1),
        ("calendar", ENTRY, 1),
        ("bucket_sizes", "i1", 1),  # [bucket]
        ("heap", ENTRY, 1),
        ("timer_locations", "i4", 1),  # [slot], where it is in one of those; 0 if unset
        ("pending", INFECTION, 1),
        ("log", TRANSMISSION, 1),
        ("history", MILESTONE, 1),
        ("cases", "i4", 1),  # this and the next three serve synchronous updates
        ("exposed", "i4", 1),
        ("strongest", "f8", 1),  # [person], the greatest strength of their sources
        ("draws", "f8", 1),
        ("notify_on", "?", 3),  # [type, old state, new state]
        ("has_chance_hook", "?", 1),  # [type]
        ("notification", "i8", 1),  # person, old state, new state, source, layer
    ]
}

FLOATS = (
    "now",
    "last_change",
    "peak_time",
    "max_susceptibility",  # nobody's susceptibility, state included, is above this
    "household_clock_rate",
    "isolation_time",  # person-time in isolation, up to `isolation_counted`
    "isolation_counted",
    "calendar_origin",
    "buckets_per_time",
    "last_review",
)

INTEGERS = (
    "synchronous",
    "extras",  # something behind `EXTRAS` is in use, or has been
    "household_rules",  # some layer's rates depend on who else in a household is infected
    "infection_state",
    "household_clock_state",
    "household_clock_exit",
    "mortal",
    "mutable_population",  # the population has changed (`changes.py`)
    "used",  # places; the others are spare
    "present",  # places that are not `gone`
    "in_heap",
    "in_calendar",
    "buckets",
    "next_bucket",
    "buckets_since_review",
    "events_since_review",
    "susceptible_index_size",
    "susceptible_index_in_use",
    "susceptible_index_capacity",
    "susceptible_index_stale",
    "only_clear_households",  # every wide layer reaches clear households alone
    "mixing_rejections",
    "contacts_scanned",  # contacts that focused sources have gone through in this call
    "prefetching",
    "buffer_start",
    "buffer_length",
    "pending_count",
    "pending_done",
    "recording",
    "logged",
    "milestones",
    "case_count",
    "cases_to_check",
    "last_id",
    "infected",
    "peak",
    "infected_households",
    "infections",
    "isolated",
    "changes",
    "has_notification",
    "doses",
    "detections",
    "traced",
    "tracing_rng_state",  # the state of the generator that decides who is traced, and who adheres
    "pool_in_use",
    "pool_high_water",  # those from here on have never been out
    "pool_first_free",
    "alarm_above",  # the alarm rings when this many are infected, or more
    "alarm_below",
    "alarm",
    "needs_attention",  # periods have run out, the log is full, or the alarm rang
)
