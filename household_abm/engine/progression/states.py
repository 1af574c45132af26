"""Disease progression: how a person enters a state, and when and where they leave it.

On entering a state, a person draws a period for each transition out of it. These are competing
risks: the shortest sets the `due` time, and that transition's branches choose the next state. The
draws are keyed by the person, the state's name and the occasion (`occasion_of`).

One state may instead end by a *household clock*: a Poisson clock for the whole household, which
moves one random member out of that state each time it fires.

Every change of state passes through `change_state`, which keeps the counts, the log, the detection
rules and the notifications in step with it.
"""

import math

from household_abm.engine.keyed import Stream, exponential, key_of, later, stream_of, uniform
from household_abm.engine.layout import EXTRAS, HOUSEHOLD_CLOCK, NOBODY, NOT_AN_INFECTION, RELEASE
from household_abm.engine.memory import Memory
from household_abm.engine.progression.closures import update_attendance
from household_abm.engine.progression.counts import count_in, count_infected, count_out
from household_abm.engine.progression.isolation import end_isolation
from household_abm.engine.progression.variates import variate
from household_abm.engine.scheduling.queue import is_set, set_timer
from household_abm.engine.transmission.clocks import (
    alert_watchers,
    replan,
    return_clocks,
    stop_clocks,
    take_clocks,
)
from household_abm.engine.transmission.susceptible_index import member_at, update_susceptible_index
from household_abm.numerics.compiled import rare_subroutine, subroutine

_HOUSEHOLD_CLOCK_LABEL = key_of("household clock")
_MOST_STEPS = 2**16 - 1


@subroutine
def occasion_of(m: Memory, who: int) -> int:
    """Return what tells a person's present stay in a state from all their others.

    It is the number of their infection, and of their changes of state since it began. So it is the
    same in two runs, whenever and by whom they were infected.
    """
    return (m.people[who].infections << 32) + m.people[who].steps


@subroutine
def _stream_of_stay(m: Memory, who: int) -> Stream:
    """Return the stream whose first three draws pick a branch, and whose others give periods."""
    person = m.people[who]
    return stream_of(m.seed, m.states[person.kind, person.state].label, who, occasion_of(m, who))


@subroutine
def draw_exit(m: Memory, who: int) -> None:
    """Draw a period for each transition out of a person's state, and keep the shortest."""
    person = m.people[who]
    state = m.states[person.kind, person.state]
    person.due, person.entered_as = math.inf, person.kind
    person.transition = state.first_exit
    for transition in range(state.first_exit, state.last_exit):
        stream = later(_stream_of_stay(m, who), (1 + transition - state.first_exit) << 32)
        due = m.now + variate(m, transition, stream)
        if due < person.due:
            person.due, person.transition = due, transition


@subroutine
def _stream_of_household(m: Memory, household: int) -> Stream:
    return stream_of(m.seed, _HOUSEHOLD_CLOCK_LABEL, household, m.household_draws[household])


@subroutine
def set_household_clock(m: Memory, household: int) -> None:
    """Draw when a household's clock next fires."""
    m.household_draws[household] += 1
    wait = exponential(_stream_of_household(m, household), 0) / m.household_clock_rate
    set_timer(m, HOUSEHOLD_CLOCK * len(m.people) + household, m.now + wait)


@subroutine
def begin_delay(m: Memory, who: int, number: int) -> float:
    """Start a case's delay under a detection rule. Return when it is detected, or infinity."""
    delay, rule = m.delays[number, who], m.detection_rules[number]
    stream = stream_of(m.seed, rule.label, who, occasion_of(m, who))
    delay.began, delay.draw = m.now, uniform(stream, 0)
    delay.ends = m.now + variate(m, rule.delay_row, later(stream, 1))
    return delay.ends if delay.draw < rule.chance else math.inf


@rare_subroutine
def _time_detections(m: Memory, who: int, old: int, new: int) -> None:
    """Start the delay of each detection rule that this change of state triggers.

    When the infection ends or the person dies, cancel its delays, and end an isolation that only
    the infection had prolonged.
    """
    states = m.states[m.people[who].kind]
    turns_infectious = states[old].infectivity == 0 and states[new].infectivity > 0
    for number in range(len(m.detection_rules)):
        rule, time = m.detection_rules[number], math.inf
        triggers = m.detection_states[number]
        enters = triggers[new] and (old == new or not triggers[old])
        if (enters if rule.by_state else turns_infectious) and not states[new].dead:
            time = begin_delay(m, who, number)
        elif states[new].infected and not states[new].dead:
            continue
        else:
            m.delays[number, who].ends = -math.inf
        set_timer(m, rule.timer * len(m.people) + who, time)
    if not states[new].infected:
        m.case_status[who].detected = False
        if m.case_status[who].isolation_extended:
            set_timer(m, RELEASE * len(m.people) + who, m.now)


@rare_subroutine
def _fill_site(m: Memory, who: int) -> None:
    """Put a newborn in an empty site. They inherit only its type and its contacts."""
    person = m.people[who]
    person.susceptibility = person.infectivity = 1.0
    person.ever_infected = person.vaccinated = False
    if len(m.vaccine_protection):
        protection = m.vaccine_protection[who]
        protection.doses = protection.dose = protection.chances_row = 0
        protection.wanes = False
    for side in range(2):
        if len(m.factor_parts):
            parts = m.factor_parts[who, side]
            parts.own = parts.vaccine = parts.named = 1.0
        for layer in range(len(m.layers) if len(m.layer_factors) else 0):
            m.layer_factors[who, layer, side] = 1.0
    if len(m.case_status):
        m.case_status[who].traced = False
    m.ever_lived[person.kind] += 1
    m.last_id += 1
    m.ids[who] = m.last_id


@subroutine
def id_of(m: Memory, who: int) -> int:
    """Return the `unique_id` of the person at an index."""
    return m.ids[who] if EXTRAS and (m.mortal or m.mutable_population) else who + 1


@subroutine
def record_milestone(m: Memory, who: int, state: int) -> None:
    """Log that a case has entered a state, or was detected."""
    if m.recording:
        row = m.history[m.milestones]
        row.time, row.person, row.infections, row.state = m.now, id_of(m, who), m.logged, state
        m.milestones += 1
        if m.milestones == len(m.history):
            m.needs_attention = True


@subroutine
def change_state(m: Memory, who: int, new: int, source: int, layer: int) -> None:
    """Move a person to a state, draw when it ends, and keep every count true.

    This leaves the person's own timer alone, so synchronous updates can use it too. In continuous
    time, call `enter_state`.
    """
    person = m.people[who]
    old = person.state
    before, after = m.states[person.kind, old], m.states[person.kind, new]
    count_out(m, person.kind, old)
    count_in(m, person.kind, new)
    after.entries += 1
    if before.infected != after.infected:
        count_infected(m, person.household, 1 if after.infected else -1)
    m.changes += 1
    if before.infected or after.infected:
        m.last_change = m.now
        if layer == NOT_AN_INFECTION:
            record_milestone(m, who, new)
    elif person.ever_infected and before.susceptibility == 0 and not before.absent:
        record_milestone(m, who, new)
    person.entered = m.now
    person.state = new
    if EXTRAS and before.dead != after.dead:
        end_isolation(m, who)
        update_attendance(m, who)
        if before.absent:
            _fill_site(m, who)
    person.own_duration = False
    # A count of steps that is about to overflow is carried over, so that no draw comes twice.
    anew = (after.infected and not before.infected) or person.steps == _MOST_STEPS
    person.infections += anew
    person.steps = 0 if anew else person.steps + 1
    if before.immune != after.immune:
        m.immune[who] = after.immune

    draw_exit(m, who)
    if EXTRAS and len(m.detection_rules):
        _time_detections(m, who, old, new)
    if m.notify_on[person.kind, old, new]:
        m.has_notification = True
        notification = m.notification
        notification[0], notification[1], notification[2], notification[3], notification[4] = (
            who,
            old,
            new,
            source,
            layer,
        )


@subroutine
def enter_state(m: Memory, who: int, new: int, source: int, layer: int) -> None:
    """Change a person's state in continuous time, and update the clocks that this affects."""
    person = m.people[who]
    states, old = m.states[person.kind], person.state
    if not states[new].infected:
        return_clocks(m, who)
    elif EXTRAS and len(m.knots):
        stop_clocks(m, who)
    change_state(m, who, new, source, layer)
    update_susceptible_index(m, who)
    if person.clocks != NOBODY:
        replan(m, who, True)
    elif states[new].infectivity > 0 and not m.synchronous:
        take_clocks(m, who)
    elif not m.synchronous:
        person.target = who * states[new].infected
        set_timer(m, who, person.due)
    if EXTRAS and new == m.household_clock_state:
        slot = HOUSEHOLD_CLOCK * len(m.people) + person.household
        if not is_set(m, slot):
            set_household_clock(m, person.household)
    if states[new].susceptibility > states[old].susceptibility or (EXTRAS and m.household_rules):
        alert_watchers(m, who)


@subroutine
def record_infection(m: Memory, source: int, target: int, layer: int) -> None:
    """Count an infection, and log it. The target's state is still to be changed."""
    person = m.people[target]
    m.infections += 1
    if layer != NOBODY:
        m.layers[layer].infections += 1
    m.ever_infected[person.kind] += not person.ever_infected
    person.ever_infected = True
    if m.recording:
        row = m.log[m.logged]
        row.time, row.target, row.layer = m.now, id_of(m, target), layer
        row.household, row.kind, row.state = person.household, person.kind, m.infection_state
        row.source = NOBODY if source == NOBODY else id_of(m, source)
        m.logged += 1
        if m.logged == len(m.log):
            m.needs_attention = True


@subroutine
def take_pending(m: Memory) -> tuple[int, int, int]:
    """Record the next pending infection, and return its source, target and layer.

    The target is NOBODY if they are no longer in a susceptible state.
    """
    infection = m.pending[m.pending_done]
    m.pending_done += 1
    source, target, layer = infection.source, infection.target, infection.layer
    person = m.people[target]
    if m.states[person.kind, person.state].susceptibility == 0 or person.gone:
        return NOBODY, NOBODY, NOBODY
    record_infection(m, source, target, layer)
    return source, target, layer


@rare_subroutine
def _protected_branch(m: Memory, who: int, usual: int) -> int:
    """Return a person's next state under their vaccine, given what it would be without.

    They keep the `usual` one as often as its new chance allows, and otherwise go to one whose
    chance has risen. This maximal coupling sends nobody to a state that the vaccine makes rarer.
    """
    row, transition = m.vaccine_protection[who].chances_row, m.people[who].transition
    before, after = m.protected_branches[0, transition], m.protected_branches[row, transition]
    stream = _stream_of_stay(m, who)
    if uniform(stream, 1) * before[usual] < after[usual]:
        return usual
    risen = 0.0
    for state in range(len(after)):
        risen += max(after[state] - before[state], 0.0)
    point, new = uniform(stream, 2) * risen, usual
    for state in range(len(after)):
        if point > 0 and after[state] > before[state]:
            point, new = point - (after[state] - before[state]), state
    return new


@subroutine
def next_state(m: Memory, who: int) -> int:
    """Return a person's next state, drawing a branch of their transition if it has several."""
    person = m.people[who]
    if EXTRAS and person.transition < 0:
        return -1 - person.transition
    if EXTRAS and person.state == m.household_clock_state:
        return m.household_clock_exit
    transition, new = person.transition, 0
    while m.branches[transition, new] == 0:
        new += 1
    if m.branches[transition, new] < 1:
        point = uniform(_stream_of_stay(m, who), 0)
        while m.branches[transition, new] <= point:
            new += 1
    if EXTRAS and len(m.protected_branches) and m.vaccine_protection[who].chances_row:
        return _protected_branch(m, who, new)
    return new


@subroutine
def _waits_for_household(m: Memory, who: int) -> bool:
    person = m.people[who]
    return person.state == m.household_clock_state and not person.own_duration


@subroutine
def fire_household_clock(m: Memory, household: int) -> int:
    """Return a random member whose state this clock ends, or NOBODY if there is none.

    The clock is set again if other members are left waiting for it.
    """
    first, last = m.household_start[household], m.household_end[household]
    waiting = 0
    for entry in range(first, last):
        waiting += _waits_for_household(m, member_at(m, entry))
    to_pass = int(uniform(_stream_of_household(m, household), 1) * waiting)
    if waiting > 1:
        set_household_clock(m, household)
    for entry in range(first, last):
        if _waits_for_household(m, member_at(m, entry)):
            if to_pass == 0:
                return member_at(m, entry)
            to_pass -= 1
    return NOBODY
