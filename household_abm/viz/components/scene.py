"""What the population view draws: an arrangement of households, and their present state."""

import math
from bisect import bisect_right
from typing import Any

import numpy as np
from scipy import sparse

from household_abm.engine.layout import NOBODY
from household_abm.viz import style

MOST_HOUSEHOLDS = 600
MOST_PEOPLE = 2400
MOST_MEMBERS = 100
MOST_LINKS = 10_000
MOST_ARROWS = 1000
_ASPECT = 1.15


class Scene:
    """The households that are drawn, each in its own cell of a grid. It builds no agents."""

    def __init__(self, model: Any) -> None:
        self.model, self.gateway = model, model._gateway
        self.homes = np.empty(0, int)
        self._revision = -1
        self._order: dict[int, int] = {}
        self.follow()

    def follow(self) -> int:
        """Take in any change to the population, and return a number that rises with each."""
        gateway = self.gateway
        if self._revision != gateway.revision:
            self._revision, self.census = gateway.revision, gateway.census
            self.homes = self._sample()
            members = [gateway.members_of(home)[:MOST_MEMBERS] for home in self.homes.tolist()]
            self.sizes = np.array(list(map(len, members)))
            self.people = np.array([who for some in members for who in some], np.int32)
            self.links = self._links()
            self.columns = max(math.ceil(math.sqrt(_ASPECT * len(self.homes))), 1)
        return self._revision

    def _is_ring(self) -> bool:
        """Whether neighbours in number are neighbours in contact, or there are no links at all."""
        return not self.gateway.of_layers("listed")[self.gateway.lasting_layers].any()

    def _sample(self) -> np.ndarray:
        first, census = self.gateway.population.households, self.census
        count = min(first, MOST_HOUSEHOLDS)
        homes = np.arange(count)
        if not self._is_ring():
            homes = np.random.default_rng(0).choice(first, count, replace=False)
        # New households are drawn in the same proportion, and the others keep their turn.
        homes = np.append(homes, np.arange(first, census.households, round(first / count)))
        fit = np.minimum(census.sizes[homes], MOST_MEMBERS).cumsum() <= MOST_PEOPLE
        return np.sort(homes[fit][: 2 * MOST_HOUSEHOLDS])

    def _links(self) -> np.ndarray:
        """Return each pair of drawn households in lasting contact, as places in `homes`."""
        home_of = self.census.household_of
        found = [np.empty((0, 2), np.int64)]
        for layer in self.gateway.lasting_layers:
            pairs = home_of[np.array(self.gateway.contacts(self.people, layer))]
            pairs = pairs[:, (pairs[0] < pairs[1]) & np.isin(pairs[1], self.homes)]
            found.append(self.homes.searchsorted(pairs).T)
        return np.unique(np.concatenate(found), axis=0)

    def _cells(self) -> list[list[int]]:
        """Return a column and a row for each household, with linked ones near where they can be."""
        count = len(self.homes)
        order = np.arange(count)
        if self._order:  # Households stay in their order, and new ones follow.
            order = np.argsort(np.argsort([self._order.get(h, count + h) for h in self.homes]))
        elif not self._is_ring() and len(self.links):
            x, y = _smooth_positions(count, self.links)
            row = np.argsort(np.argsort(y)) // self.columns
            order = np.argsort(np.lexsort((np.where(row % 2, -x, x), row)))
        self._order = dict(zip(self.homes.tolist(), order.tolist(), strict=True))
        row, column = np.divmod(order, self.columns)
        return np.column_stack([np.where(row % 2, self.columns - 1 - column, column), row]).tolist()

    def arrangement(self) -> dict[str, Any]:
        """Return what stays the same until the population changes."""
        links = self.links
        if len(links) > MOST_LINKS:
            links = np.random.default_rng(0).permutation(links)[:MOST_LINKS]
        kinds = self.gateway.population.kinds
        # Grown-ups are circles, whichever column of the composition they are in.
        by_shape = sorted(kinds, key=lambda kind: kind not in ("adult", "person"))
        return {
            "columns": self.columns,
            "rows": math.ceil(len(self.homes) / self.columns),
            "cells": self._cells(),
            "sizes": self.sizes.tolist(),
            "shapes": np.array([by_shape.index(k) for k in kinds])[
                self.census.kind[self.people]
            ].tolist(),
            "kinds": by_shape if len(kinds) > 1 else [],
            "links": links.tolist(),
            "states": [
                {"name": name, "color": color, "absent": name == self.gateway.disease._absent}
                for name, color in style.colors(self.gateway.states).items()
            ],
            "caption": self._caption(),
        }

    def _caption(self) -> str:
        population, shown, notes = self.census, len(self.homes), []
        if shown < population.households:
            which = "The first" if self._is_ring() else "A random sample of"
            notes.append(
                f"{which} {shown:,} of {population.households:,} households, with the links and "
                "transmissions among them. The charts cover everyone."
            )
        if population.sizes[self.homes].max() > MOST_MEMBERS:
            notes.append(f"At most {MOST_MEMBERS} members of a household are drawn.")
        if len(self.links) > MOST_LINKS:
            notes.append(f"{MOST_LINKS:,} of {len(self.links):,} links are drawn.")
        if self.gateway.log is None:
            notes.append("Set record_transmissions=True to see who infected whom.")
        return " ".join(notes)

    def frame(self) -> dict[str, Any]:
        """Return the present state, and the infections of the latest step."""
        people = self._drawn()
        times = self.model._records.columns()["time"]
        since = times[-2] if len(times) > 1 else -1
        fresh, arrows = self._infections(since)
        return {
            "states": people["state"].tolist(),
            "vaccinated": np.flatnonzero(people["vaccinated"]).tolist(),
            "isolated": np.flatnonzero(people["isolated"]).tolist(),
            "fresh": fresh,
            "arrows": arrows,
            **self._phase(),
        }

    def compared(self, name: str, other: Any) -> dict[str, Any]:
        """Return who is a case in another policy's run and not in this one, and the reverse.

        A case is anyone who has been infected or, if the infection can return, who is so now.
        """
        gateways, now = (self.gateway, other._gateway), self.model.endemic or other.endemic
        homes, kinds = ([one.people[field] for one in gateways] for field in ("household", "kind"))
        if not (np.array_equal(*homes) and np.array_equal(*kinds)):
            return {"spared": [], "added": [], "caption": f"{name!r} has other people."}
        ours, theirs = (
            (one.of_state("infected") if now else one.people["ever_infected"]).astype(bool)
            for one in gateways
        )
        spared, added = theirs & ~ours, ours & ~theirs
        return {
            "spared": np.flatnonzero(spared[self.people]).tolist(),
            "added": np.flatnonzero(added[self.people]).tolist(),
            "counts": [int(spared.sum()), int(added.sum())],
            "caption": f"The spared {'are now' if now else 'have been'} infected under {name!r}, "
            "on this seed, and not here.",
        }

    def _drawn(self) -> dict[str, np.ndarray]:
        return {field: values[self.people] for field, values in self.gateway.people.items()}

    def _infections(self, since: float) -> tuple[list[int], list[list[int]]]:
        """Return those infected after `since`, and pairs (source, target), by place drawn."""
        if (log := self.gateway.log) is None:
            people = self._drawn()
            fresh = (people["state"] == 1) & (people["entered"] > since)  # infection leads to 1
            return np.flatnonzero(fresh).tolist(), []
        rows = log[bisect_right(log["time"], since) :]
        ids = self.gateway.ids[self.people]
        rows = rows[np.isin(rows["target"], ids)]
        index = {unique_id: number for number, unique_id in enumerate(ids.tolist())}
        pairs = [[index.get(s), index[t]] for s, t in rows[["source", "target"]].tolist()]
        arrows: Any = [pair for pair in pairs if pair[0] is not None]
        return sorted({index[t] for t in rows["target"].tolist()}), arrows[-MOST_ARROWS:]

    def _phase(self) -> dict[str, Any]:
        """Say which layers are active, in a model where that changes."""
        model = self.model
        factors = dict(zip(self.gateway.layers, self.gateway.of_layers("factor"), strict=True))
        if hasattr(model, "active_layer"):
            words = {"public": "publics", "household": "families"}
            last = model._layer_at(model.clock - 1) if model.clock else None
            just = f"This step: {words[last]}. " if last else ""
            phase = f"{just}Next step: {words[model.active_layer]}."
            return {"phase": phase, "at_home": last == "household"}
        changed = [
            f"{n} closed" if f == 0 else f"{n} × {f:.3g}" for n, f in factors.items() if f != 1
        ]
        lasting = [factors[self.gateway.layers[layer]] for layer in self.gateway.lasting_layers]
        return {"phase": ", ".join(changed), "at_home": not any(lasting)}

    def details(self, number: int) -> dict[str, Any]:
        """Describe the members of one drawn household, and who last infected each."""
        gateway = self.gateway
        home = int(self.homes[number])
        members = []
        for who in gateway.occupied(gateway.members_of(home)[:MOST_MEMBERS]):
            person = {field: values[who] for field, values in gateway.people.items()}
            marks = [mark for mark in ("vaccinated", "isolated") if person[mark]]
            members.append(
                {
                    "name": f"{self.gateway.population.kinds[person['kind']]} {gateway.ids[who]}",
                    "state": ", ".join([self.gateway.states[person["state"]], *marks]),
                    "origin": self._origin(who) if person["ever_infected"] else "never infected",
                }
            )
        return {"number": number, "title": f"Household {home}", "members": members}

    def _origin(self, who: int) -> str:
        gateway, people = self.gateway, self.gateway.people
        if (log := gateway.log) is None:
            return "source not recorded"
        rows = log[log["target"] == gateway.ids[who]]
        time, source, layer = rows[["time", "source", "layer"]].item(-1)
        when = (
            f"{'last ' if len(rows) > 1 else ''}infected at {gateway.calendar.spell(time, '.4g')}"
        )
        if source == NOBODY:
            return f"{when} from outside" if time else "a first case"
        indices, name = (
            np.flatnonzero((gateway.ids == source) & ~people["gone"]),
            gateway.layers[layer],
        )
        if not len(indices):
            return f"{when} by person {source}, who has died or left ({name})"
        kind, home = people["kind"][indices[0]], people["household"][indices[0]]
        where = "" if home == people["household"][who] else f" of household {home}"
        return f"{when} by {gateway.kinds[kind]} {source}{where} ({name})"


def _smooth_positions(count: int, links: np.ndarray) -> np.ndarray:
    """Return two coordinates that vary little along links, by averaging over neighbours."""
    joined = sparse.coo_array((np.ones(len(links)), tuple(links.T)), shape=(count, count))
    joined = (joined + joined.T).tocsr()
    degrees = joined.sum(axis=1)[:, None]
    points = np.random.default_rng(0).standard_normal((count, 2))
    for _ in range(300):
        points = (joined @ points + (degrees + 1) * points) / (2 * degrees + 1)
        points = np.linalg.qr(points - points.mean(axis=0))[0]
    return points.T
