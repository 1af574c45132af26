"""Users' changes to who exists, lives where and meets whom. Each is checked before any is made."""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from household_abm import limits
from household_abm.agents import Household, Person
from household_abm.engine.editing.editors import Annealed, Groups, HouseholdLinks, Housemates, Links
from household_abm.engine.layout import NOBODY
from household_abm.errors import InputError, excerpt
from household_abm.heterogeneity import FACTORS
from household_abm.values import checks

if TYPE_CHECKING:
    from household_abm.bridge.gateway import Gateway

_ONE_A_SITE = "a site holds one person, and somebody lives on site {}"
_HOW = {
    Links: "is a network; use link and unlink",
    Groups: "is made of groups; use set_group",
    Housemates: "is the household; use move_to",
}


class Edits:
    """Makes changes through the gateway, from users' objects and names."""

    def __init__(self, gateway: "Gateway") -> None:
        self._gateway = gateway

    # What users name.

    def _index_of(self, person: Any) -> int:
        if not isinstance(person, Person):
            raise InputError(f"expected a Person, not {excerpt(person)}")
        if person._gateway is not self._gateway:
            raise InputError(f"person {person.unique_id} belongs to another model")
        if not person._alive:
            raise InputError(f"person {person.unique_id} has been removed from the model")
        return person._index

    def home(self, household: Any) -> int:
        """Return the number of a household, which is given as itself or by its `pos`."""
        if isinstance(household, Household):
            if household._gateway is not self._gateway:
                raise InputError(f"household {household.pos} belongs to another model")
            return household._number
        count = self._gateway.household_count
        if isinstance(household, bool) or not isinstance(household, Integral):
            raise InputError(f"expected a Household or its pos, not {excerpt(household)}")
        if not 0 <= int(household) < count:
            raise InputError(
                f"there is no household {household}; they are numbered from 0 to {count - 1:,}, "
                "and model.add_household() makes a new one"
            )
        return int(household)

    def _editor(self, layer: str | None, wanted: type, what: str) -> Any:
        """Return the editor of a layer, which may go unnamed if it is the only one of its kind."""
        editors = dict(zip(self._gateway.layers, self._gateway.editors, strict=True))
        fitting = [name for name, editor in editors.items() if isinstance(editor, wanted)]
        if layer is None:
            if len(fitting) != 1:
                names = f"name one of {', '.join(fitting)}" if fitting else "add such a layer"
                raise InputError(f"this model has {len(fitting)} layers of {what}; {names}")
            return editors[fitting[0]]
        checks.index("layer", layer, self._gateway.layers)
        if layer not in fitting:
            how = (how for kind, how in _HOW.items() if isinstance(editors[layer], kind))
            raise InputError(f"{layer} {next(how, f'mixes people at random, and has no {what}')}")
        return editors[layer]

    def _home_of(self, who: int) -> int:
        return self._gateway.people["household"].item(who)

    @property
    def _has_sites(self) -> bool:
        return self._gateway.disease._absent is not None

    # Links and groups.

    def link(self, person: Person, other: Any, layer: str | None, weight: Any) -> bool:
        """Link two people, or part them if `weight` is None. Return whether they were linked."""
        one, two = self._index_of(person), self._index_of(other)
        if one == two:
            raise InputError(f"person {person.unique_id} cannot be linked to themselves")
        editor = self._editor(layer, Links, "links")
        weight = None if weight is None else self.weight(editor, weight)
        homes = self._home_of(one), self._home_of(two)
        linked = two in self._gateway.met(one, self._gateway.editors.index(editor))
        if weight is None and not linked:
            return False
        if isinstance(editor, HouseholdLinks):
            if homes[0] == homes[1]:
                raise InputError("this network joins households, and the two live together")
            one, two = homes
        self._gateway.changes()
        editor.link(one, two, weight)
        self._gateway.settle(homes[:1])
        return linked

    def weight(self, editor: Links, given: Any) -> float:
        """Check the weight of a link."""
        with checks.naming("weight"):
            weight = checks.non_negative(given)
        if weight != 1 and not editor.weighted:
            raise InputError(f"this layer uses no weights, so a link cannot have {weight:g}")
        return weight

    def group(self, person: Person, layer: str | None) -> int | None:
        """Return the number of a person's group."""
        group = self._editor(layer, Groups, "groups").group_of(person._index)
        return None if group == NOBODY else group

    def set_group(self, person: Person, group: Any, layer: str | None) -> None:
        """Put a person in a group, which is a number, a member of it, or None."""
        who, editor = self._index_of(person), self._editor(layer, Groups, "groups")
        if isinstance(group, Person):
            if (number := editor.group_of(self._index_of(group))) == NOBODY:
                raise InputError(f"person {group.unique_id} is in no group; give both a number")
        else:
            with checks.naming("group"):
                number = NOBODY if group is None else checks.whole(0)(group)
        if number != editor.group_of(who):
            self._gateway.changes()
            editor.put(who, number)
            self._gateway.settle([self._home_of(who)])

    # Edges of the grid.

    def household_network(self) -> HouseholdLinks:
        """Return the one network that joins households."""
        lasting = (self._gateway.editors[layer] for layer in self._gateway.lasting_layers)
        found = [one for one in lasting if isinstance(one, HouseholdLinks)]
        if len(found) != 1:
            raise InputError(
                f"this model has {len(found) or 'no'} networks that join households, so the grid "
                "cannot say who is to meet whom; use person.link(other, layer) or person.move_to"
            )
        return found[0]

    def connect(self, edges: Iterable[tuple[int, int, float]]) -> None:
        """Join households in their network, each pair with a weight."""
        editor = self.household_network()
        for one, other, weight in edges:
            self._gateway.changes()
            editor.link(one, other, weight)
            self._gateway.settle([one])

    def disconnect(self, edges: Iterable[tuple[int, int]]) -> None:
        """End every lasting contact between each pair of households."""
        for home, editor, one, other in [cut for edge in edges for cut in self._cuts(*edge)]:
            self._gateway.changes()
            editor.link(one, other, None)
            self._gateway.settle([home])

    def _cuts(self, home: int, other: int) -> Iterator[tuple[int, Links, int, int]]:
        gateway = self._gateway
        for layer in gateway.lasting_layers:
            if isinstance(editor := gateway.editors[layer], HouseholdLinks):
                if other in editor.neighbors(home)[0]:
                    yield home, editor, home, other
                continue
            for who in gateway.members_of(home):
                for met in gateway.met(who, layer):
                    if self._home_of(met) != other:
                        continue
                    if not isinstance(editor, Links):
                        raise InputError(
                            f"households {home} and {other} meet in a group of "
                            f"{gateway.layers[layer]}, from which no one pair can be cut; use "
                            "person.set_group, or close the layer"
                        )
                    yield home, editor, who, met

    # Homes.

    def _require_movable(self) -> None:
        for name, editor in zip(self._gateway.layers, self._gateway.editors, strict=True):
            if isinstance(editor, Annealed) and editor.of_households and not self._has_sites:
                raise InputError(
                    f"{name} is an annealed network of households, whose members are fixed; use a "
                    "network that is not annealed"
                )

    def add_household(self) -> Household:
        """Add a household in which nobody lives."""
        gateway = self._gateway
        limits.require(gateway.household_count + 1, limits.AGENTS, "Household objects")
        if self._has_sites:
            self._require_fixed_sites()
        changes = gateway.changes()
        home = changes.add_household()
        if self._has_sites:
            changes.add(home, 0, gateway.states.index(str(gateway.disease._absent)))
        gateway.settle([home])
        return gateway.homes.all[home]

    def _require_fixed_sites(self) -> None:
        if any(isinstance(editor, Annealed) for editor in self._gateway.editors):
            raise InputError("the sites of an annealed network are fixed; use annealed=False")

    def _move(self, people: list[int], homes: list[int]) -> None:
        if people:
            touched = {*homes, *map(self._home_of, people)}
            self._gateway.changes().move(people, homes)
            self._gateway.settle(sorted(touched))

    def _exchange(self, one: int, other: int) -> None:
        first, second = (list(self._gateway.members_of(home)) for home in (one, other))
        self._move(first + second, [other] * len(first) + [one] * len(second))

    def _rehome(self, people: list[int], old: int, new: int) -> None:
        self._require_movable()
        if not self._has_sites:
            self._move(people, [new] * len(people))
        elif people:
            self._require_fixed_sites()
            if self._gateway.occupied(self._gateway.members_of(new)):
                raise InputError(_ONE_A_SITE.format(new))
            self._exchange(old, new)

    def move(self, person: Person, household: Any) -> Household:
        """Move a person to a household, or to a new one for None."""
        who = self._index_of(person)
        if household is None:
            self._require_movable()
            household = self.add_household()
        if (new := self.home(household)) != (old := self._home_of(who)):
            self._rehome([who], old, new)
        return self._gateway.homes.all[new]

    def join(self, household: Household, other: Any) -> None:
        """Move all of another household into one, which takes on its links as well."""
        gateway, new, old = self._gateway, self.home(household), self.home(other)
        if new == old:
            raise InputError(f"household {new} cannot be joined to itself")
        self._rehome(list(gateway.occupied(gateway.members_of(old))), old, new)
        for editor in gateway.editors:
            if isinstance(editor, HouseholdLinks):
                for near, weight in zip(*(a.tolist() for a in editor.neighbors(old)), strict=True):
                    if near != new and near not in editor.neighbors(new)[0]:
                        gateway.changes()
                        editor.link(new, near, weight)
                        gateway.settle([new])

    def swap(self, household: Household, node: Any) -> None:
        """Let a household change places, in the network of households, with the one on a node."""
        one, other = self.home(household), self.home(node)
        if one != other:
            self.household_network()
            self._require_movable()
            self._exchange(one, other)
            self._gateway.homes.swap(one, other)

    # People.

    def add(self, household: Any, kind: Any, state: Any, attributes: Mapping[str, Any]) -> Person:
        """Add a person to a household, or to a new one for None."""
        gateway, attributes = self._gateway, dict(attributes)
        if kind is None and len(gateway.kinds) > 1:
            raise InputError(f"give the new person's kind: one of {', '.join(gateway.kinds)}")
        number = 0 if kind is None else checks.index("type", kind, gateway.kinds)
        if state is not None:
            checks.index(
                "state", state, [s for s in gateway.states if s != gateway.disease._absent]
            )
        for name in attributes:
            if name in FACTORS:
                with checks.naming(name):
                    attributes[name] = checks.non_negative(attributes[name])
            elif name in ("model", "unique_id", "pos") or isinstance(
                inspect.getattr_static(Person, name, None), property
            ):
                raise InputError(f"a new person's {name} cannot be given; change them afterwards")
        self._require_movable()
        home = None if household is None else self.home(household)
        gateway.agents(())
        limits.require(gateway.present + 1, limits.AGENTS, "agents")
        home = self.add_household()._number if home is None else home
        if not self._has_sites:
            who = gateway.changes().add(home, number)
            gateway.settle([home])
        elif gateway.is_taken(who := gateway.members_of(home)[0]):
            raise InputError(_ONE_A_SITE.format(home))
        return gateway.welcome(who, state, attributes)

    def remove(self, person: Person) -> None:
        """Take a person out of the model, unless that has been done."""
        if not person._alive:
            return
        gateway, who = self._gateway, person._index
        if self._has_sites:
            gateway.set_state(np.array([who]), gateway.states.index(str(gateway.disease._absent)))
            return
        gateway.agents(())
        changes = gateway.changes()
        gateway.dismiss(person)
        changes.remove(who)
        gateway.settle([self._home_of(who)])

    def set_kind(self, person: Person, kind: Any) -> None:
        """Change a person's type."""
        who, number = self._index_of(person), checks.index("type", kind, self._gateway.kinds)
        if number != person._read("kind"):
            self._gateway.set_kind(who, number)
