"""All that a visitor has made of one model, at one moment. Undo goes back to an earlier one."""

from dataclasses import dataclass, replace
from itertools import count

from household_abm import limits
from household_abm.errors import InputError
from household_abm.values import checks
from household_abm.viz.app.blueprint import MOST_POLICIES
from household_abm.viz.app.changes import Arm, Change
from household_abm.viz.app.parts import Parts, merged

_LONGEST_NAME = 60


@dataclass(frozen=True)
class Setup:
    """A seed and some policies, of which the first is the baseline.

    Attributes:
        shown: The index of the policy on show, which is the one that is edited.
        replaced: That policy as it was before the latest edits from now.
        replaced_at: The time of those edits.
    """

    seed: int
    arms: tuple[Arm, ...]
    shown: int = 0
    replaced: Arm | None = None
    replaced_at: float = 0

    @property
    def arm(self) -> Arm:
        """The policy on show."""
        return self.arms[self.shown]

    @property
    def compared(self) -> tuple[Arm, ...]:
        """The policies and any replaced future. The others are set against the first."""
        old = self.replaced
        if old is None or any(map(old.is_like, self.arms)):
            return self.arms
        return (*self.arms, old) if self.shown else (old, *self.arms)

    @property
    def last_change(self) -> float:
        """The latest time at which a policy was edited from now."""
        return max([self.replaced_at, *(one.time for arm in self.arms for one in arm.changes)])

    def _with(self, arm: Arm) -> "Setup":
        arms = (*self.arms[: self.shown], arm, *self.arms[self.shown + 1 :])
        return replace(self, arms=arms)

    def _settled(self, arms: tuple[Arm, ...], shown: int) -> "Setup":
        return Setup(self.seed, arms, shown)

    def from_the_start(self, values: Parts) -> "Setup":
        """Return this with other first values. Policies inherit the baseline's edits."""
        arms = list(self._with(self.arm.starting_with(values)).arms)
        for at, other in enumerate(() if self.shown else arms[1:], 1):
            arms[at] = other.starting_with(merged(self.arm.values, values, other.values))
        return self._settled(tuple(arms), self.shown)

    def from_now(self, values: Parts, now: float) -> "Setup":
        """Return this with other values from now on, in the policy on show alone."""
        old = self.replaced if self.replaced and self.replaced_at == now else self.arm
        old = replace(old, name=self._free(f"no change at time {now:g}"))
        return replace(self._with(self.arm.changed(values, now)), replaced=old, replaced_at=now)

    def without_change(self, change: Change) -> "Setup":
        """Return this without one of the changes of the policy on show."""
        kept = tuple(one for one in self.arm.changes if one is not change)
        return self._settled(self._with(replace(self.arm, changes=kept)).arms, self.shown)

    def showing(self, index: int) -> "Setup":
        """Return this with another policy on show."""
        return self if index == self.shown else self._settled(self.arms, index)

    def with_copy_of(self, arm: Arm) -> "Setup":
        """Return this with one more policy, which is on show."""
        limits.require(len(self.arms) + 1, MOST_POLICIES, "policies", "remove one first")
        taken = {one.name for one in self.arms}
        name = next(name for n in count(1) if (name := f"policy {n}") not in taken)
        return self._settled((*self.arms, replace(arm, name=name)), len(self.arms))

    def without_shown(self) -> "Setup":
        """Return this without the policy on show, unless that is the only one."""
        arms = tuple(arm for arm in self.arms if arm is not self.arm)
        return self._settled(arms, max(self.shown - 1, 0)) if arms else self

    def renamed(self, text: str) -> "Setup":
        """Return this with another name for the policy on show."""
        name = checks.name(text.strip())
        limits.require(len(name), _LONGEST_NAME, "characters")
        others = [arm for arm in (*self.arms, self.replaced) if arm and arm is not self.arm]
        if name in (arm.name for arm in others):
            raise InputError(f"there is already a policy {name!r}")
        return self._with(replace(self.arm, name=name))

    def _free(self, name: str) -> str:
        return self._free(f"{name}′") if any(arm.name == name for arm in self.arms) else name
