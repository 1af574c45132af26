"""The declaration of all the engine's state: its record types, arrays and running totals.

`memory.py` builds the `Memory` from `ARRAYS`, `FLOATS` and `INTEGERS`, so a name that is added to
one of them becomes an attribute in Python and in the kernels alike. In the comments, brackets say
what indexes an array.
"""

from typing import Any, cast

import numpy as np

NOBODY = -1
"""The source, and the layer, of an infection that came from outside the model."""
NOT_AN_INFECTION = -2
"""What stands for the layer when a change of state is not an infection."""

EXTRAS = True
"""A compile-time flag, which guards the code that simple models do not need.

That is the code for isolation, added timers, profiles, seasons, weights, scales by source, factors
by layer, vaccines against severe disease, rules and clocks of households, and people who come, go
or move. The main loop is compiled with the flag True and, separately, with it False
(`memory.plain_memory_at`). The faster, plain version runs until the memory's `extras` is set.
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

# The kinds of timer. A timer's slot in the queue is `kind * len(people) + person`, or `+ household`
# for a household's clock.
PERSON_TIMER = 0
"""A person's next contact or change of state, whichever is first."""
RELEASE = 1
"""The end of a person's isolation."""
HOUSEHOLD_CLOCK = 2
"""The next exit from the state that has one clock for the whole household."""
ADDED = 3
"""The first of the timers that interventions add, for detection rules and the event pool."""

# The task of a pooled event: none, to resume the search for a case's contacts, to reach one of
# them, to begin a vaccine's protection, to end it, or to treat a case or a household.
FREE, SEARCH, TRACE_CONTACT, PROTECT, WANE, TREAT = range(6)

# Whom a treatment reaches.
CASE, HOUSEHOLD, EVERYONE = range(3)

# The two sides of a person's factors: their susceptibility and their infectivity.
INCOMING, OUTGOING = range(2)


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


PERSON = _record(
    susceptibility="f8",
    infectivity="f8",
    entered="f8",  # when the present state began
    due="f8",  # when it ends
    household="i4",
    clocks="i4",  # their row of `clocks`, or NOBODY before they are infectious and after recovery
    target="i4",  # whom their next contact is aimed at, for prefetching
    infections="u4",  # how many they have had; this and `steps` key their draws
    steps="u2",  # their changes of state since the last
    channel="u2",  # that of their next contact
    transition="i2",  # the transition that ends the state; once cured, -1 - the next state
    state="i1",
    kind="i1",
    entered_as="i1",  # their type when the state began, whose periods time it
    isolated="?",
    watched="?",  # an exact-rate source must be updated if they become easier to infect
    exact_rate="?",  # one of their clocks has the method EXACT_RATE
    own_duration="?",  # `due` was set from outside
    ever_infected="?",
    vaccinated="?",
    gone="?",  # the row is spare, or its person was removed
)
"""One person, in exactly one cache line."""

CHANNEL = _record(
    label="i8",  # of its draws; the channels of one layer and band share it
    floor="f8",  # it takes the part of a target's susceptibility from here
    height="f8",  # and this far up
    layer="i4",
    first_kind="i4",  # it takes only targets with this value in `first_kinds`, unless it is NOBODY
)
"""A part of a layer's contacts, for which each source has a clock (`transmission/channels.py`)."""

# How a clock finds the target of a contact.
UNSET = 0
"""It has yet to be given a list of contacts."""
AIMED = 1
"""The target is part of the list, and so is known in advance."""
PICKED = 2
"""The target is picked when the contact is made, from those who can be infected then."""
EXACT_RATE = 3
"""So it is here, and the clock runs at the sum of the true rates in place of a bound."""

CLOCK = _record(
    time="f8",  # of the next contact; while the rate is 0, the hazard that is left until then
    rate="f8",
    stream="u8",  # the draws of the next contact
    target="i4",  # negative if it is not known yet
    rejections="u2",  # how many contacts in a row have failed
    skipped="u1",  # how many were passed over, without an event, to reach the next
    method="i1",
)
"""Where one source is in its list of contacts for one channel (`transmission/clocks.py`).

In a state with a profile, `time` is a value of the profile's integral.
"""

CLOCK_OWNER = _record(
    person="i4",
    restarts="i4",  # how often they were given new lists of contacts
)
"""Whose a row of `clocks` is, or last was."""

ADJACENCY_SPAN = _record(start="i4", count="i4", gap="i4", gap_size="i4")
"""Where one person's contacts in one layer are, much as in a compressed sparse row matrix.

They are `count` entries from `start`, skipping `gap_size` entries after the first `gap`. The gap
leaves out the person, or their household, so that a whole group can share one list. In a `listed`
layer the entries are positions in `targets`. In any other they are the indices of the people
themselves, and wrap around at the end of the population.
"""

LAYER = _record(
    factor="f8",  # multiplies every rate; 0 while the layer is closed
    scale="f8",  # multiplies them too, unless the layer is `scaled`
    seasonal_max="f8",  # the most that its seasons multiply its rates by; 0 if it has none
    scaled="?",  # each source has its own scale, in `scales`
    rule="i1",  # PAIRWISE, SHARED or CLEAR_HOUSEHOLDS
    mixes="i1",  # ANYONE, OUTSIDERS or 0
    listed="?",  # its adjacency spans point into `targets`
    weighted="?",  # its entries have `weights`
    at_home="?",  # isolation leaves it open
    well_mixed="?",  # each source has too many contacts to go through them one by one
    most_listed="i8",  # in a well-mixed layer, the most times that one person is in `targets`
    infections="i8",
    closed="?",  # an intervention has closed it, at a time when it would otherwise be open
    attendance="i8",  # while it is, how many `attends` it
    closure_time="f8",  # their person-time, up to the time `closure_counted`
    closure_counted="f8",
)
"""One layer of contacts. Its rates are in the array `rates`."""

STATE = _record(
    susceptibility="f8",
    infectivity="f8",
    count="i8",
    entries="i8",  # how often it has been entered
    peak="i8",  # the highest `count` so far
    label="i8",  # of the draws that end it
    first_knot="i4",  # knots first_knot, ..., last_knot - 1 are its profile, if it has one
    last_knot="i4",
    first_exit="i2",  # transitions first_exit, ..., last_exit - 1 compete to end the state
    last_exit="i2",
    infected="?",
    immune="?",  # neither it nor any state that can follow can be infected
    absent="?",  # the site is empty: entering the state is a death, and leaving it a birth
    dead="?",  # it is `absent`, or was declared to be a death
)
"""One state of the disease, for one type of person."""

OCCUPANCY = _record(
    count="i8",
    peak="i8",
    peak_time="f8",
    alarm_above="i8",  # the alarm is raised when `count` rises to this
    alarm_below="i8",  # or falls to this
)
"""How many people of all types are in one state."""

KNOT = _record(age="f8", tilt="f8", area="f8")
"""A point of a profile's integral, or of a distribution function (`distributions.tables.Table`)."""

CONSTANT, EXPONENTIAL, GAMMA, LOGNORMAL, WEIBULL, TABULATED = range(6)
DISTRIBUTION = _record(
    location="f8",
    scale="f8",
    shape="f8",
    first_knot="i4",  # knots first_knot, ..., last_knot - 1 of `quantiles`, if it is TABULATED
    last_knot="i4",
    family="i4",
)
"""The distribution of a period or a delay (`progression/variates.py`)."""

SEASON = _record(amplitude="f8", period="f8", peak="f8", layer="i4")
"""A factor on a layer's rates: 1 + amplitude * cos(2 pi (time - peak) / period)."""

_RESPONSE = {
    "label": "i8",  # of the rule's draws
    "duration": "f8",  # of the isolation that follows
    "least": "f8",  # from this long into it, whoever is not infected is let out
    "adherence": "f8",  # the chance that a person does as they are asked
    "opens": "f8",  # it applies to detections from this time on
    "closes": "f8",  # and before this one
}

DETECTION_RULE = _record(
    **_RESPONSE,
    chance="f8",  # that a case is detected when its delay ends
    timer="i4",  # the kind of timer that its detections use
    delay_row="i4",  # of `distributions`
    by_state="?",  # the delay begins in one of `detection_states`, not with infectiousness
    household="?",  # the whole household is isolated
)
"""How cases are detected, and the isolation that follows (`progression/detection.py`)."""

TRACING_RULE = _record(
    **_RESPONSE,
    chance="f8",  # that a contact is reached
    delay="f8",  # until then, unless it is drawn from the row `delay_row` of `distributions`
    delay_row="i4",
    layer="i4",
    offers_dose="?",  # of the vaccine whose number is one more than this rule's
)
"""How the contacts of detected cases are traced in one layer."""

TREATMENT_RULE = _record(
    label="i8",  # this and the next two are as in a detection rule
    opens="f8",
    closes="f8",
    coverage="f8",  # the chance that a person who is reached takes a course
    efficacy="f8",  # and that it then ends their infection
    delay="f8",  # until the course, unless it is drawn from the row `delay_row` of `distributions`
    delay_row="i4",
    to="i4",  # the state that follows a cure
    reach="i4",  # CASE, HOUSEHOLD or EVERYONE
)
"""Who is treated, and to what effect (`progression/treatment.py`)."""

CASE_STATUS = _record(
    isolation_limit="f8",  # when their isolation ends if they are still infected
    isolation_extended="?",  # only their infection keeps them in it
    detected="?",  # in their present infection
    traced="?",
)
"""What detection, tracing and isolation know of a person."""

VACCINE = _record(
    susceptibility="f8",
    infectivity="f8",
    efficacy="f8",
    interval="f8",  # the least time since the dose before
    delay="f8",  # until protection; this and `lasts` are drawn instead if they have a row
    lasts="f8",
    delay_row="i4",
    lasts_row="i4",
    chances_row="i4",  # of `protected_branches`; 0 if it changes no chance
    dose="i4",  # which of a person's doses it is; 0 for whichever is next
)
"""A dose on offer. Row 0 is the one that Python is giving, and row n + 1 is tracing rule n's."""

VACCINE_PROTECTION = _record(
    dosed="f8",  # the time of the last dose
    doses="i4",
    dose="i4",  # the last whose protection has begun; 0 if none
    chances_row="i4",  # as in VACCINE, while that protection lasts
    wanes="?",  # it has yet to end, and will
)
"""A person's doses, and the protection that they have from them."""

FACTOR_PARTS = _record(own="f8", vaccine="f8", named="f8")
"""What multiplies to a person's susceptibility or infectivity (`progression/factors.py`)."""

POOLED_EVENT = _record(
    began="f8",
    susceptibility="f8",  # this and the next four describe the protection to come
    infectivity="f8",
    lasts="f8",
    lasts_row="i4",
    chances_row="i4",
    row="i4",  # the row of `distributions` from which its wait was drawn, or NOBODY
    label="i8",  # of its draws
    id="i8",  # the person's id, to tell them from a newborn who has since taken their index
    who="i4",  # the person's index; in a free record, the next free record
    number="i4",  # of a tracing rule, a treatment rule or a dose
    position="i4",  # the contact with which a search goes on, or the household to be treated
    task="i1",
)
"""A task that is scheduled for a person (`scheduling/event_pool.py`)."""

DELAY = _record(began="f8", ends="f8", draw="f8")
"""A case's wait for detection under one rule; `ends` is -inf if there is none.

It ends in detection, and so has a timer, only if the uniform `draw` is below the rule's chance.
"""

INFECTION = _record(source="i4", target="i4", layer="i4")
"""An infection that is yet to be carried out. People are indices."""
TRANSMISSION = _record(
    time="f8", source="i8", target="i8", household="i4", layer="i2", kind="i1", state="i1"
)
"""An infection in the log. People are ids.

`household` and `kind` are the target's at that time, and `state` is the one that they entered.
"""
MILESTONE = _record(time="f8", person="i8", infections="i4", state="i4")
"""A row of `history`: a case enters a state other than by infection, or is DETECTED.

`person` is an id. `infections` is the length of the log at that time, so the row belongs to the
person's last infection before that point of the log.
"""
DETECTED = -1
ENTRY = _record(time="f8", slot="i8")
"""A timer in the queue."""
BUFFER_SIZE = 32
"""The capacity of the sorted buffer of timers. It must be a power of two."""
BUCKET_SIZE = 16
"""The capacity of a bucket of the calendar queue."""

ARRAYS: dict[str, tuple[np.dtype, int]] = {
    name: (np.dtype(cast(Any, dtype)), dimensions)
    for name, dtype, dimensions in [
        ("people", PERSON, 1),
        ("ids", "i8", 1),  # [person], their `unique_id`
        ("immune", "?", 1),  # [person], whether their state is `immune`; compact, for fast scans
        # [household], the first of a range of people, or of `targets` in a mutable population
        ("household_start", "i4", 1),
        ("household_end", "i4", 1),
        ("household_infected", "i4", 1),
        ("household_draws", "u4", 1),  # [household], how often its clock was set, if it has one
        ("ever_infected", "i8", 1),  # [type]
        ("ever_lived", "i8", 1),  # [type]
        ("layers", LAYER, 1),
        ("adjacency", ADJACENCY_SPAN, 2),  # [person, layer]
        ("scales", "f8", 2),  # [person, layer]
        ("layer_factors", "f8", 3),  # [person, layer, side], once a named factor is for one layer
        ("attends", "?", 2),  # [person, layer], of the living with a contact in a closed layer
        ("targets", "i4", 1),  # the adjacency lists of all the listed layers, end to end
        ("weights", "f8", 1),  # for each of `targets`, as a share of its person's largest
        ("detection_rules", DETECTION_RULE, 1),
        ("detection_states", "?", 2),  # [rule, state]
        ("tracing_rules", TRACING_RULE, 1),
        ("treatment_rules", TREATMENT_RULE, 1),
        ("case_status", CASE_STATUS, 1),  # [person], once there is a detection rule
        ("vaccines", VACCINE, 1),
        ("vaccine_protection", VACCINE_PROTECTION, 1),  # [person], once there is a vaccine
        ("factor_parts", FACTOR_PARTS, 2),  # [person, side], with a vaccine or a named factor
        ("event_pool", POOLED_EVENT, 1),  # in blocks, each as long as `people`
        ("pool_timers", "i4", 1),  # [block], the kind of timer that its events use
        ("timer_uses", "i4", 1),  # [timer - ADDED], a detection rule, or -1 - a block of the pool
        ("delays", DELAY, 2),  # [rule, person]
        ("rates", "f8", 3),  # [layer, source type, target type]
        ("channels", CHANNEL, 1),
        ("max_rates", "f8", 2),  # [source type, channel], a bound on `rates` for thinning
        ("first_kinds", "i1", 1),  # [person], once some layer has a channel for each type
        ("clocks", CLOCK, 2),  # [row, channel], with a row for each source
        ("clock_owners", CLOCK_OWNER, 1),  # [row]
        ("free_clocks", "i4", 1),  # a stack of the rows that were given back
        ("states", STATE, 2),  # [type, state]
        ("occupancy", OCCUPANCY, 1),  # [state]
        ("knots", KNOT, 1),
        ("seasons", SEASON, 1),
        ("branches", "f8", 2),  # [transition, next state], cumulative probabilities
        # [row, transition, next state], the probabilities under a vaccine; in row 0, without one
        ("protected_branches", "f8", 3),
        ("distributions", DISTRIBUTION, 1),  # [row]; the first rows are those of the transitions
        ("quantiles", KNOT, 1),
        ("times_listed", "i4", 2),  # [person, layer], their entries in a well-mixed, listed layer
        ("susceptible_index", "i4", 1),  # people who can be infected, in no order
        ("susceptible_index_positions", "i4", 1),  # [person]
        ("bucket_times", "f8", 1),  # scratch, for sorting a bucket
        ("buffer", ENTRY, 1),  # this and the next four are the queue of timers
        ("calendar", ENTRY, 1),
        ("bucket_sizes", "i1", 1),  # [bucket]
        ("heap", ENTRY, 1),
        ("timer_locations", "i4", 1),  # [slot], where in the queue the timer is; 0 if it is not set
        ("pending", INFECTION, 1),  # a batch of infections, or of people, for a kernel to work on
        ("log", TRANSMISSION, 1),
        ("history", MILESTONE, 1),
        ("cases", "i4", 1),  # this and the next three serve synchronous updates
        ("exposed", "i4", 1),
        ("strongest", "f8", 1),  # [person], the greatest strength of their sources
        ("draws", "f8", 1),
        # [type, old state, new state], the changes that the listener hears of
        ("notify_on", "?", 3),
        ("has_chance_hook", "?", 1),  # [type]
        ("notification", "i8", 1),  # person, old state, new state, source, layer
    ]
}

FLOATS = (
    "now",
    "last_change",  # when somebody last entered or left an infected state
    "peak_time",
    "max_susceptibility",  # nobody's susceptibility, state included, is above this
    "max_layer_susceptibility",  # nor is any incoming one of `layer_factors`; it is at least 1
    "household_clock_rate",
    "hook_draw",  # the uniform number that a contact's chance from a hook is compared with
    "isolation_time",  # person-time in isolation, up to the time `isolation_counted`
    "isolation_counted",
    "calendar_origin",  # the time at which bucket 0 of the calendar queue begins
    "buckets_per_time",
    "last_review",  # when `tune_calendar` last measured the rate of events
)

INTEGERS = (
    "seed",  # as `keyed.key_of` gives it
    "synchronous",
    "extras",  # something behind `EXTRAS` is in use, or has been
    "household_rules",  # some layer's rates depend on who else in a household is infected
    "infection_state",  # the state that infection leads to
    "household_clock_state",  # the state that a household's clock ends, or NOBODY
    "household_clock_exit",  # and the state that follows it
    "mortal",  # the disease has an `absent` state, and so its own births and deaths
    "mutable_population",  # people or contacts have been edited (`editing/changes.py`)
    "founders",  # how many people the model began with
    "used",  # rows of `people`; the others are spare
    "present",  # rows that are not `gone`
    "in_heap",  # how many timers are in the heap
    "in_calendar",  # and in the calendar queue
    "buckets",  # how many buckets are in use: a power of two, or 0 before the first review
    "next_bucket",  # counted from `calendar_origin`, without wrapping around
    "buckets_since_review",
    "events_since_review",
    "susceptible_index_size",
    "susceptible_index_in_use",
    "susceptible_index_capacity",
    "susceptible_index_stale",  # Python must build it anew
    "only_clear_households",  # every well-mixed layer has the rule CLEAR_HOUSEHOLDS
    "mixing_rejections_left",  # in well-mixed layers, until the index is built
    "clocks_high_water",  # the rows of `clocks` from this one on have never been used
    "free_clock_count",
    "skips_immune",  # some state is `immune`
    "channels_stale",  # `max_susceptibility` has risen, and Python must fit the channels to it
    "contacts_scanned",  # by exact-rate sources and tracing in this call of the kernel
    "prefetching",
    "buffer_start",
    "buffer_length",
    "pending_count",
    "pending_done",
    "recording",  # whether `log` and `history` are kept
    "logged",  # rows of `log` in use
    "milestones",  # rows of `history` in use
    "case_count",
    "cases_to_check",
    "last_id",
    "infected",
    "peak",
    "infected_households",
    "infections",
    "isolated",
    "changes",  # of state, so far
    "has_notification",
    "doses",
    "detections",
    "traced",
    "courses",
    "pool_in_use",
    "pool_high_water",  # the records from this one on have never been used
    "pool_first_free",  # the head of the linked list of free records
    "alarm_above",  # the alarm is raised when this many are infected, or more
    "alarm_below",  # or this many, or fewer
    "alarm",
    "needs_attention",  # Python must enlarge an array, fit the channels, or answer the alarm
)
