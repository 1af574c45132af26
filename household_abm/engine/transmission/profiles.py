"""Infectiousness that varies with the time since a state began.

A source with a profile makes contacts as an inhomogeneous Poisson process. This is sampled by
inversion: the source's clocks run on the integral of the profile in place of time, and
`time_of_area` finds when that integral reaches a contact. Unlike thinning, this rejects no contact.

The integral is a table of knots (`layout.KNOT`).
"""

import math

import numpy as np

from household_abm.engine.memory import Memory
from household_abm.numerics.compiled import rare_subroutine, subroutine


@subroutine
def has_profile(m: Memory, who: int) -> bool:
    """Return whether a person's present state has a profile."""
    return len(m.knots) > 0 and m.states[m.people[who].kind, m.people[who].state].last_knot > 0


@rare_subroutine
def area_at(m: Memory, who: int, time: float) -> float:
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
    return left.area + (right.area - left.area) * along * (1 + left.tilt * (along - 1))


@rare_subroutine
def age_at(knots: np.ndarray, first: int, last: int, area: float) -> float:
    """Return the age at which `knots[first:last]` reach an area, or infinity."""
    knot, count = first, last - 1 - first
    if not area < knots[knot + count].area:
        return math.inf
    while count > 1:
        half = count >> 1
        knot += half * (knots[knot + half].area <= area)
        count -= half
    left, right, tilt = knots[knot], knots[knot + 1], knots[knot].tilt
    share = (area - left.area) / (right.area - left.area)
    # This form of the quadratic's root avoids cancellation when the density is nearly flat.
    root = math.sqrt(max((1 - tilt) ** 2 + 4 * tilt * share, 0.0))
    along = 2 * share / (1 - tilt + root) if share > 0 else 0.0
    return left.age + along * (right.age - left.age)


@subroutine
def time_of_area(m: Memory, who: int, area: float) -> float:
    """Return when the integral of a person's profile reaches an area, or infinity."""
    person = m.people[who]
    state = m.states[person.kind, person.state]
    return max(m.now, person.entered + age_at(m.knots, state.first_knot, state.last_knot, area))
