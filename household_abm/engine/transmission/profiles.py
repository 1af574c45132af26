"""Infectiousness that varies with the time since a state began.

A source with a profile makes contacts as an inhomogeneous Poisson process. This is sampled by
inversion: `contacts.py` draws an exponential wait, and `time_of_area` finds when the integral of
the profile will have grown by that much. Unlike thinning, this rejects no contact.

A profile is a table of knots (`layout.KNOT`). Between two knots the integral grows by the
difference of their areas, and that growth is spread as it would be under the straight line between
their heights.
"""

import math

from household_abm.engine.memory import Memory
from household_abm.numerics.compiled import rare_subroutine, subroutine


@subroutine
def has_profile(m: Memory, who: int) -> bool:
    """Return whether a person's present state has a profile."""
    return len(m.knots) > 0 and m.states[m.people[who].kind, m.people[who].state].last_knot > 0


@subroutine
def _tilt(m: Memory, knot: int) -> float:
    """Return the relative slope t of a profile between a knot and the next.

    The first share x of that interval holds the share x + t x (x - 1) of its area.
    """
    left, right = m.knots[knot].height, m.knots[knot + 1].height
    return (right - left) / (right + left) if right + left > 0 else 0.0


@subroutine
def _area(m: Memory, who: int, time: float) -> float:
    """Return the integral of a person's profile up to a time."""
    person = m.people[who]
    state, age = m.states[person.kind, person.state], time - person.entered
    knot, count = int(state.first_knot), state.last_knot - 1 - state.first_knot
    if age <= m.knots[knot].age:
        return 0.0
    if age >= m.knots[knot + count].age:
        return m.knots[knot + count].area
    while count > 1:
        half = count >> 1
        knot += half * (m.knots[knot + half].age <= age)
        count -= half
    left, right = m.knots[knot], m.knots[knot + 1]
    along = (age - left.age) / (right.age - left.age)
    return left.area + (right.area - left.area) * along * (1 + _tilt(m, knot) * (along - 1))


@rare_subroutine
def area_left(m: Memory, who: int) -> float:
    """Return the integral of a person's profile from now to the end of their state."""
    return _area(m, who, m.people[who].due) - _area(m, who, m.now)


@rare_subroutine
def time_of_area(m: Memory, who: int, more: float) -> float:
    """Return when the integral of a person's profile will have grown by `more`, or infinity."""
    person = m.people[who]
    state, area = m.states[person.kind, person.state], _area(m, who, m.now) + more
    knot, count = int(state.first_knot), state.last_knot - 1 - state.first_knot
    if not area < m.knots[knot + count].area:
        return math.inf
    while count > 1:
        half = count >> 1
        knot += half * (m.knots[knot + half].area <= area)
        count -= half
    left, right, tilt = m.knots[knot], m.knots[knot + 1], _tilt(m, knot)
    share = (area - left.area) / (right.area - left.area)
    # This form of the quadratic's root avoids cancellation when the profile is nearly flat.
    root = math.sqrt(max((1 - tilt) ** 2 + 4 * tilt * share, 0.0))
    along = 2 * share / (1 - tilt + root) if share > 0 else 0.0
    return max(m.now, person.entered + left.age + along * (right.age - left.age))
