"""A policy's values, and the changes that it makes to them in mid-run.

A change never touches the values that the run began with. It reaches the model as a
`ParameterChange`, so that a scenario can repeat it.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

from household_abm.errors import InputError
from household_abm.interventions import ParameterChange
from household_abm.values.calendar import Calendar
from household_abm.values.dates import as_date
from household_abm.viz.app.parts import (
    ABSENT,
    Entries,
    Parts,
    Path,
    differences,
    part_at,
    put,
    spelt,
)

FROM_THE_START = "let edits hold from time 0"
_LIST = "interventions"


class Change(NamedTuple):
    """A value that one part has from some time on."""

    time: float
    path: Path
    value: Any


@dataclass(frozen=True)
class Arm:
    """One of the policies that are compared, with every value and not only those that differ."""

    name: str
    values: Parts
    changes: tuple[Change, ...] = ()

    def is_like(self, other: "Arm") -> bool:
        """Return whether two give the same runs."""
        return (self.values, self.changes) == (other.values, other.changes) and all(
            [*part] == [*other.values[name]]
            for name, part in self.values.items()
            if isinstance(part, Entries)
        )

    def at(self, now: float) -> Parts:
        """Return the values that are in force at a time."""
        values = self.values
        for change in self.changes:
            values = put(values, change.path, change.value) if change.time <= now else values
        return values

    def starting_with(self, values: Parts) -> "Arm":
        """Return this with other first values, and without the changes to entries that are gone."""
        kept = (one for one in self.changes if isinstance(part_at(values, one.path[:-1]), Parts))
        return replace(self, values=values, changes=tuple(kept))

    def changed(self, wanted: Parts, now: float) -> "Arm":
        """Return this with the `wanted` values in force from now on, and with the same past."""
        if not isinstance(self.values.get(_LIST), Entries):
            raise InputError(
                "a change in mid-run is an intervention, and this model takes none here; "
                f"{FROM_THE_START}"
            )
        arm = self
        for path, old, new in differences(self.at(now), wanted):
            if path[0] == _LIST and path[1:]:
                arm = arm._intervening(path, old, new, now)
            elif len(path) == 1 or (path[0], *path[2:]) == ("layers", "rate"):
                arm = arm._with(Change(now, path, new))
            else:
                raise only_rates()
        return arm

    def _with(self, change: Change) -> "Arm":
        """Return this with a change, in place of any other to that part at that time."""
        others = tuple(one for one in self.changes if one[:2] != change[:2])
        arm = replace(self, changes=others)
        if change.value is ABSENT:
            raise InputError(f"{change.path[-1]} needs a value from now on")
        if part_at(arm.at(change.time), change.path) == change.value:
            return arm
        return replace(arm, changes=tuple(sorted([*others, change], key=lambda one: one.time)))

    def _intervening(self, path: Path, old: Any, new: Any, now: float) -> "Arm":
        """Edit an intervention that is yet to start, and change or stop any other."""
        at, is_whole = path[:2], len(path) == 2
        touched = any(one.path[:2] == at and one.time <= now for one in self.changes)
        if (is_whole and old is ABSENT) or not (touched or _may_start_before(self.values, at, now)):
            new = Parts({"start": now} | new) if is_whole and old is ABSENT else new
            values = put(self.values, path, new)
            if part_at(values, at) is not ABSENT and _may_start_before(values, at, now):
                raise InputError(
                    f"the start must be a time from {now:g} on, or the past would change; for "
                    f"another start, {FROM_THE_START}"
                )
            return self.starting_with(values)
        if not is_whole:
            return self._with(Change(now, path, new))
        if (stop := _time(self.values, old.get("stop"))) is not None and stop <= now:
            raise InputError(f"this has stopped, at time {stop:g}; to remove it, {FROM_THE_START}")
        arm = self._with(Change(now, (*at, "repeat"), False)) if old.get("repeat") else self
        return arm._with(Change(now, (*at, "stop"), now))

    def parameter_changes(self) -> list[dict[str, Any]]:
        """Return the interventions that make the changes."""
        return [
            {
                "type": ParameterChange._type,
                "start": time,
                "values": {spelt(self.values, one.path): one.value for one in changes},
            }
            for time, changes in groupby(self.changes, lambda one: one.time)
        ]

    def with_own_changes(self) -> "Arm":
        """Return this with the last interventions as changes, where that is all that they are."""
        entries = self.values.get(_LIST)
        if not (isinstance(entries, Entries) and entries):
            return self
        last = entries[key := [*entries][-1]]
        time, given = last.get("start", 0), last.get("values")
        if last.get("type") != ParameterChange._type or not isinstance(time, int | float):
            return self
        values = put(self.values, (_LIST, key), ABSENT)
        paths = [_path_of(values, dotted) for dotted in given]
        if not all(paths):
            return self
        found = [Change(time, *pair) for pair in zip(paths, given.values(), strict=True)]
        changes = sorted([*found, *self.changes], key=lambda one: one.time)
        return Arm(self.name, values, tuple(changes)).with_own_changes()


def only_rates() -> InputError:
    """Return the error for what cannot change in mid-run."""
    return InputError(f"only a rate or an intervention can change from now; {FROM_THE_START}")


def _may_start_before(values: Parts, at: Path, now: float) -> bool:
    start = _time(values, part_at(values, at).get("start", 0))
    return start is None or start < now


def _time(values: Parts, trigger: Any) -> float | None:
    """Return the time that a number or a date stands for, and None for any other trigger."""
    with suppress(InputError):
        return Calendar(as_date(values.get("start_date"))).time_of(trigger)
    return None


def _path_of(values: Parts, dotted: str) -> Path:
    """Return the path that `spelt` gives a dotted key for, or else an empty one."""
    path: Path = ()
    for word in dotted.split("."):
        if not isinstance(whole := part_at(values, path), Parts):
            return ()
        if isinstance(whole, Entries):
            keys = (
                key
                for at, (key, entry) in enumerate(whole.items())
                if word in (str(at), entry.get("name", entry.get("type")))
            )
            word = next(keys, "")
        path = (*path, word)
    return path
