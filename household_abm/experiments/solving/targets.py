"""The values to be met, and what is said when one cannot be."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from household_abm.errors import InputError, excerpt
from household_abm.values import checks

_SHARES = (
    *("secondary_attack_rate", "household_share", "final_size", "attack_rate", "p_major"),
    *("prevalence", "critical_coverage"),
)


class Target(NamedTuple):
    """A quantity, and the value that it should have."""

    name: str
    value: float

    def __str__(self) -> str:
        return f"{self.name} = {self.value:g}"

    @property
    def quantity(self) -> str:
        """What is worked out. The growth rate, unlike a doubling time, is smooth through 0."""
        return "growth_rate" if self.name == "doubling_time" else self.name

    @property
    def goal(self) -> float:
        """The value that `quantity` should have."""
        return math.log(2) / self.value if self.name == "doubling_time" else self.value

    def shown(self, found: float) -> float:
        """Return a value of `quantity` in the target's own terms."""
        if self.name != "doubling_time":
            return found
        return math.log(2) / found if found > 0 else math.inf

    def all_shown(self, found: Iterable[float]) -> list[float]:
        """Return, in the target's own terms, the values that exist."""
        return [self.shown(value) for value in found if not math.isnan(value)]


def parse_targets(given: Any) -> list[Target]:
    """Check a mapping from quantities to numbers."""
    if not isinstance(given, Mapping) or not given:
        raise InputError(
            f"targets must map quantities to values, as in {{'r0': 2.5}}, not be {excerpt(given)}"
        )
    if {"growth_rate", "doubling_time"} <= given.keys():
        raise InputError("growth_rate and doubling_time say the same; give one of them")
    targets = []
    for name, value in given.items():
        with checks.naming("a target's name"):
            checks.name(name)
        with checks.naming(name):
            if name in _SHARES:
                number = checks.probability(value)
            elif name in ("doubling_time", "r0", "r_star"):
                number = checks.positive(value)
            elif not math.isfinite(number := checks._real(value)):
                raise InputError(f"must be a number, not {excerpt(value)}")
        targets.append(Target(name, number))
    return targets


def unreachable(
    target: Target,
    shown: Iterable[float],
    spans: Iterable[str],
    held: Iterable[Target] = (),
    digits: int = 4,
) -> InputError:
    """Return the error for a target outside the values `shown`, with the others `held`."""
    ends = sorted(shown)
    low, high = (f"{end:.{digits}g}".replace("inf", "infinity") for end in (ends[0], ends[-1]))
    others = " and ".join(map(str, held))
    return InputError(
        f"{target} cannot be reached{f' together with {others}' if others else ''}: with "
        f"{' and '.join(spans)}, {target.name} "
        + (f"stays at {low}" if low == high else f"ranges from {low} to {high}")
    )


def not_found(
    targets: list[Target], nearest: Iterable[float], advice: str | None = None
) -> InputError:
    """Return the error for a search that failed without showing that it had to."""
    ended = (f"{t.name} = {value:.4g}" for t, value in zip(targets, nearest, strict=True))
    return InputError(
        f"no values were found that give {' and '.join(map(str, targets))}; the search ended at "
        f"values that give {' and '.join(ended)}. {advice or 'Start elsewhere, or vary others'}"
    )
