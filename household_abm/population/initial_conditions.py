"""Who starts in which state: the first cases, and those with prior immunity or the like."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from household_abm.errors import InputError, excerpt
from household_abm.population.people import Population
from household_abm.values import checks
from household_abm.values.by_type import each, per_type
from household_abm.values.expressions import Call, build_call, register


def _one_per_household(households: float = math.inf) -> float:
    """Return the share of households if below 1, or else their number, which by default is all."""
    if households == math.inf:
        return households
    with checks.naming("one_per_household"):
        return _share_or_count(households, "households")


_DESIGNS = {"one_per_household": _one_per_household}
register(_DESIGNS)


def households_in(text: str) -> float:
    """Return the share or number of households that `one_per_household(...)` asks for."""
    name, bracket, rest = text.partition("(")
    name = re.sub(r"[-\s]+", "_", name.strip().lower())
    checks.index("choice", name, list(_DESIGNS))
    return build_call(name + bracket + rest, _DESIGNS, "choice")


def check_first_cases(value: Any) -> Any:
    """Check a share, a count, a list of people (as a tuple), or `one_per_household` (as text)."""
    if isinstance(value, str) and value.strip().lower().startswith("one"):
        households = households_in(value)
        return str(Call("one_per_household", () if households == math.inf else (households,), {}))
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    if checks.is_list(value) or getattr(value, "ndim", 0) == 1:
        with checks.naming("a person in the list"):
            people = [str(one) if isinstance(one, str) else checks.whole(0)(one) for one in value]
        if len(set(people)) < len(people):
            raise InputError(f"must name each person once, not be {excerpt(value)}")
        return tuple(people)
    return _share_or_count(value, "people")


def _share_or_count(value: Any, of: str) -> float:
    number = checks.non_negative(value)
    if number < 1:
        return number
    if not number.is_integer():
        raise InputError(f"must be a share below 1 or a whole number of {of}, not {number:g}")
    return int(number)


def check_shares(value: Any) -> dict[str, Any]:
    """Check a mapping from states to shares of people, each of which may be by type."""
    if not isinstance(value, Mapping):
        example = "{'recovered': 0.3}"
        raise InputError(f"must map states to shares, as in {example}, not be {excerpt(value)}")
    return each(each(checks.probability))(value)


def count_of(wanted: float, among: float) -> int:
    """Return the number that a share or a count stands for."""
    return max(round(wanted * among), 1) if 0 < wanted < 1 else int(wanted)


def grouped(states: np.ndarray | None) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each state but the first, with the people who start in it."""
    for state in () if states is None else np.unique(states[states > 0]).tolist():
        yield state, np.flatnonzero(states == state)


def named_people(
    people: Sequence[Any], population: Population, warn: Callable[[str], None]
) -> np.ndarray:
    """Return the indices of people given by `unique_id`, or as text by their id in a table."""
    by_id = population._indices_by_id
    numbers = [one for one in people if not isinstance(one, str)]
    spelt = [by_id.get(str(one)) for one in numbers]
    if None not in spelt and any(not 1 <= one <= population.people for one in numbers):
        people = [str(one) for one in people]
    elif None not in spelt and spelt != [one - 1 for one in numbers]:
        warn(
            "initial_infected takes numbers as unique_id, and in the table of people they are "
            f"the ids of others; for those, give text, as in [{str(numbers[0])!r}]"
        )
    indices = [by_id.get(one, -1) if isinstance(one, str) else one - 1 for one in people]
    for one, index in zip(people, indices, strict=True):
        if not 0 <= index < population.people:
            raise InputError(
                f"nobody has the id {excerpt(one)}; give each as a unique_id, from 1 to "
                f"{population.people:,}, or as text by the id in a table of people"
            )
    if len(set(indices)) < len(indices):
        raise InputError("must name each person once")
    return np.array(indices, int)


def draw_states(
    shares: Mapping[str, Any],
    states: Sequence[str],
    population: Population,
    spared: np.ndarray,
    shuffled: Callable[[np.ndarray], np.ndarray],
) -> dict[int, np.ndarray]:
    """Draw the people who start in each state, from all but those `spared`."""
    kinds = population.kinds
    found: dict[int, list[np.ndarray]] = {checks.index("state", s, states): [] for s in shares}
    if all(isinstance(share, float) for share in shares.values()):
        groups = [("", np.arange(population.people), list(shares.values()))]
    else:
        table = np.array([shares_by_type(share, kinds) for share in shares.values()]).T
        groups = [
            (f" of {k}", population._of_types([k]), s) for k, s in zip(kinds, table, strict=True)
        ]
    for of, members, parts in groups:
        if (total := sum(parts)) > 1 + 1e-9:
            raise InputError(f"the shares{of} sum to {total:g}, which is more than everyone")
        ends = np.round(np.cumsum(parts) * len(members)).astype(int)
        drawn = shuffled(np.setdiff1d(members, spared))
        for people, part in zip(found.values(), np.split(drawn, ends), strict=False):
            people.append(part)
    return {state: np.sort(np.concatenate(parts)) for state, parts in found.items()}


def shares_by_type(share: Any, kinds: Sequence[str]) -> list[float]:
    """Return a share for each type. One that is left out has none."""
    if isinstance(share, Mapping):
        for kind in share:
            checks.index("type", kind, kinds)
        share = dict.fromkeys(kinds, 0.0) | dict(share)
    return per_type(share, kinds)
