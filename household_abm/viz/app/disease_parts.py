"""A disease as the page holds it, and the changes to its shape.

Transitions know states by their lasting keys, so a state can be renamed. The last branch of a
transition has no chance of its own: it takes the rest.
"""

from typing import Any

from household_abm.disease import Disease
from household_abm.errors import InputError
from household_abm.values import checks
from household_abm.values.by_type import each, per_type
from household_abm.viz.app.parts import ABSENT, Entries, Parts, new_key, put

BY_STATE = ("infectivity", "susceptibility", "profile")


class DiseaseParts(Parts):
    """`states`, `transitions`, and as `infection` the key of the state that infection leads to."""

    @classmethod
    def of(cls, data: dict[str, Any], like: Any = None) -> "DiseaseParts":
        """Take the plain data of a checked `Disease`, with the keys of `like` where they fit."""
        like = like if isinstance(like, cls) else {}
        dead = checks.names(data["dead"]) if data.get("dead") else ()
        states = Entries.of(
            (
                Parts(
                    name=name, dead=name in dead, **{n: data.get(n, {}).get(name) for n in BY_STATE}
                )
                for name in data["states"]
            ),
            like.get("states"),
        )
        key = {state["name"]: key for key, state in states.items()}
        transitions = (
            Parts(
                source=key[way["source"]],
                target=_with_rest({key[name]: chance for name, chance in way["target"].items()}),
                period=way.get("period"),
            )
            for way in data["transitions"]
        )
        ways = Entries.of(transitions, like.get("transitions"))
        return cls(states=states, transitions=ways, infection=[*states][1])

    def plain(self) -> dict[str, Any]:
        """Return the fields of the `Disease`."""
        states, names = self["states"], self.names
        used = {
            key for way in self["transitions"].values() for key in (way["source"], *way["target"])
        }
        if not {self["infection"], *used} <= states.keys():
            raise InputError("a transition uses a state that has been removed")
        order = dict.fromkeys([next(iter(states)), self["infection"], *states])
        found: dict[str, Any] = {"states": [names[key] for key in order], "transitions": []}
        for way in self["transitions"].values():
            chances = {names[key]: chance for key, chance in chances_of(way).items()}
            target = chances if len(chances) > 1 else next(iter(chances))
            found["transitions"].append(dict(way, source=names[way["source"]], target=target))
        for part in BY_STATE:
            found[part] = {s["name"]: s[part] for s in states.values() if s[part] is not None}
        found["dead"] = [state["name"] for state in states.values() if state["dead"]]
        return {n: one for n, one in found.items() if one or n not in ("profile", "dead")}

    @property
    def names(self) -> dict[str, str]:
        """Each state's name by its key."""
        return {key: state["name"] for key, state in self["states"].items()}

    def shape(self) -> Any:
        """Return what stays the same when only numbers change."""
        names, ways = self.names, self["transitions"].values()
        steps = {(names[way["source"]], names[key]) for way in ways for key in way["target"]}
        return set(names.values()), names[self["infection"]], steps

    def with_periods_of(self, other: "DiseaseParts") -> "DiseaseParts":
        """Return this with the periods that `other` has for states of the same names."""
        known = {other.names[way["source"]]: way["period"] for way in other["transitions"].values()}
        found = self
        for key, way in self["transitions"].items():
            if (period := known.get(self.names[way["source"]])) is not None:
                found = put(found, ("transitions", key, "period"), period)
        return found

    def with_state(self) -> "DiseaseParts":
        """Return this with one more state, to which nothing leads yet."""
        names = (f"state{n}" for n in range(1, len(self["states"]) + 2))
        name = next(name for name in names if name not in self.names.values())
        state = Parts(dict.fromkeys(BY_STATE), name=name, dead=False)
        return put(self, ("states", new_key()), state)

    def without_state(self, key: str) -> "DiseaseParts":
        """Return this without a state. What led only there now leads to where that state led."""
        ways = self["transitions"]
        after = [to for way in ways.values() if way["source"] == key for to in way["target"]]
        following = next((to for to in reversed(after) if to != key), None)
        kept = Entries()
        for name, way in ways.items():
            target = {to: chance for to, chance in way["target"].items() if to != key}
            if not target and following not in (None, way["source"]):
                target = {following: None}
            if target and way["source"] != key:
                kept[name] = put(way, ["target"], _with_rest(target))
        found = put(put(self, ["transitions"], kept), ("states", key), ABSENT)
        if key != self["infection"]:
            return found
        if following in (None, next(iter(self["states"]))):
            raise InputError("infection leads to this state; first choose another for that")
        return put(found, ["infection"], following)

    def with_transition(self, source: str, disease: Disease) -> "DiseaseParts":
        """Return this with a way out of a state, to recovery or else back to the first state."""
        first, *others = self["states"]
        left = {source, *(way["source"] for way in self["transitions"].values())}
        ends = (
            key
            for key in others
            if key not in left
            and not self["states"][key]["dead"]
            and self.names[key] not in disease.infected_states
        )
        target = next(ends, others[-1] if source == first else first)
        way = Parts(source=source, target={target: None}, period="exponential(mean=5)")
        return put(self, ("transitions", new_key()), way)


def _with_rest(target: dict[str, Any]) -> dict[str, Any]:
    return target | {[*target][-1]: None}


def chances_of(way: Parts) -> dict[str, Any]:
    """Return the chance of each branch, with the last one's worked out."""
    *keys, last = way["target"]
    given = [checks.checked("the chance", each(checks.probability), way["target"][k]) for k in keys]

    def rest(chances: list[float]) -> float:
        if (left := round(1 - sum(chances), 12)) < 0:
            raise InputError(f"the chances add up to {sum(chances):g}, which is more than 1")
        return left + 0.0

    by_type = next((one for one in given if isinstance(one, dict | list)), None)
    remaining: Any
    if by_type is None:
        remaining = rest(given)
    else:
        kinds = list(map(str, by_type if isinstance(by_type, dict) else range(len(by_type))))
        remaining = [rest([*row]) for row in zip(*(per_type(x, kinds) for x in given), strict=True)]
        if isinstance(by_type, dict):
            remaining = dict(zip(kinds, remaining, strict=True))
    return dict(zip(keys, given, strict=True)) | {last: remaining}
