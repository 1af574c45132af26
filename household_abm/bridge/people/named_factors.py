"""People's named factors, and the warnings for an assignment that undoes one or a vaccine.

The engine holds only their products: one for all layers, and one for each layer. The names are kept
here. A name that was set through `everyone` has arrays, and any other an entry for each person who
has it, so that a name for each case costs little.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from household_abm.errors import InputError, LimitError, excerpt
from household_abm.heterogeneity import FACTORS
from household_abm.values import checks

if TYPE_CHECKING:
    from household_abm.bridge.gateway import Gateway

Scope = frozenset[int | None]
"""The layers in which a factor acts; None stands for all at once."""
Entry = tuple[int, float, float]
"""The number of a scope, and the factors on susceptibility and infectivity."""

_UNSET: Entry = (0, 1.0, 1.0)
_INSTEAD = 'use set_factor, as in set_factor("careful", {}=0.5), which keeps each factor apart'


class _Arrays(NamedTuple):
    """One name's entries by index. One holds only while the person with that id is there."""

    ids: np.ndarray
    scopes: np.ndarray
    values: np.ndarray


class NamedFactors:
    """The named factors of one model's people."""

    def __init__(self, gateway: "Gateway") -> None:
        self._gateway = gateway
        self._scopes: list[Scope] = [frozenset()]
        self._arrays: dict[str, _Arrays] = {}
        self._entries: dict[int, dict[str, Entry]] = {}  # by id
        self._warned_of_writes = False

    def _scope(self, name: Any, layer: Any) -> int:
        """Check a name and its layers, and return the number of their scope."""
        if not isinstance(name, str):
            example = 'set_factor("mask", infectivity=0.5)'
            raise InputError(f"set_factor needs a name first, as in {example}, not {excerpt(name)}")
        scope: Scope = frozenset([None])
        if layer is not None:
            with checks.naming("layer"):
                names = checks.names(layer)
            scope = frozenset(checks.index("layer", one, self._gateway.layers) for one in names)
        if scope not in self._scopes:
            self._scopes.append(scope)
        return self._scopes.index(scope)

    def _changed_layers(self, name: str, old: int, new: int) -> Scope:
        """Return where a factor's move from one scope to another is felt."""
        before, after = self._scopes[old], self._scopes[new]
        if old and new and None not in before | after and before.isdisjoint(after):
            self._gateway.advise(
                f"setting the factor {name!r} in another layer lifts it where it was; to have it "
                "in several, give layer a list of them, or use a name for each"
            )
        return before | after

    # One person.

    def _of(self, who: int, person: int) -> dict[str, Entry]:
        found = {
            name: (arrays.scopes.item(who), arrays.values.item(who, 0), arrays.values.item(who, 1))
            for name, arrays in self._arrays.items()
            if who < len(arrays.ids) and arrays.ids.item(who) == person
        }
        return found | self._entries.get(person, {})

    def set_one(
        self, who: int | None, person: int, name: Any, layer: Any, incoming: float, outgoing: float
    ) -> None:
        """Set a factor of the person with an index and an id. Without an index, only check it."""
        scope, gateway = self._scope(name, layer), self._gateway
        if who is None:
            return
        new = _UNSET if incoming == outgoing == 1 else (scope, incoming, outgoing)
        entries = self._of(who, person)
        if (old := entries.get(name, _UNSET)) == new:
            return
        entries[name], products = new, {}
        for one in self._changed_layers(name, old[0], new[0]):
            products[one] = product = [1.0, 1.0]
            for own, susceptibility, infectivity in entries.values():
                if one in self._scopes[own]:
                    product[:] = product[0] * susceptibility, product[1] * infectivity
            _require_in_range(max(product))
        if (arrays := self._arrays.get(name)) and who < len(arrays.ids):
            arrays.ids[who], arrays.scopes[who], arrays.values[who] = person, new[0], new[1:]
        else:
            self._entries.setdefault(person, {})[name] = new
        for one, product in products.items():
            if one is None:
                gateway.set_named(who, None, product)
            else:
                gateway.set_named(np.array([who]), one, np.array([product]))

    # Everyone.

    def set_all(self, name: Any, layer: Any, values: np.ndarray) -> None:
        """Set a factor of each person who is in the model. `values` is indexed [person, side]."""
        scope, ids = self._scope(name, layer), self._gateway.ids
        new = _Arrays(ids.copy(), np.zeros(len(ids), np.int32), np.ones((len(ids), 2)))
        living = np.flatnonzero(~self._gateway.people["gone"])
        rows = slice(None) if len(living) == len(ids) else living
        new.scopes[rows], new.values[rows] = scope * _in_either(values != 1), values
        old = self._present(name)
        people = living[((old.scopes != new.scopes) | _in_either(old.values != new.values))[rows]]
        moves = np.bincount(old.scopes[people] * 2 + (new.scopes[people] > 0)).nonzero()[0].tolist()
        layers = {
            one for move in moves for one in self._changed_layers(name, move // 2, move % 2 * scope)
        }
        products = {one: self._products(people, one, name, new) for one in layers}
        self._arrays[name] = new
        for entries in self._entries.values():
            entries.pop(name, None)
        for one, product in products.items():
            self._gateway.set_named(people, one, product)

    def _present(self, name: str) -> _Arrays:
        """Return a name's entries for whoever is at each index now."""
        ids = self._gateway.ids
        found = _Arrays(ids, np.zeros(len(ids), np.int32), np.ones((len(ids), 2)))
        if arrays := self._arrays.get(name):
            same = arrays.ids == ids[: (size := len(arrays.ids))]
            np.copyto(found.scopes[:size], arrays.scopes, where=same)
            np.copyto(found.values[:size], arrays.values, where=same[:, None])
        having = [person for person, entries in self._entries.items() if name in entries]
        for who in np.flatnonzero(np.isin(ids, having)).tolist() if having else ():
            found.scopes[who], *found.values[who] = self._entries[ids.item(who)][name]
        return found

    def _products(self, people: np.ndarray, layer: int | None, name: str, new: _Arrays) -> Any:
        """Return people's products in a layer, as they will be once a name has `new` entries."""
        acts = np.array([layer in scope for scope in self._scopes])
        ids, products = self._gateway.ids[people], np.ones((len(people), 2))
        for arrays in (self._arrays | {name: new}).values():
            (at,) = (people < len(arrays.ids)).nonzero()
            at = at[(arrays.ids[people[at]] == ids[at]) & acts[arrays.scopes[people[at]]]]
            products[at] *= arrays.values[people[at]]
        for row in np.flatnonzero(np.isin(ids, [*self._entries])).tolist() if self._entries else ():
            for other, (scope, *values) in self._entries[ids.item(row)].items():
                if other != name and acts[scope]:
                    products[row] *= values
        _require_in_range(products.max())
        return products

    # Assignments.

    def review_write(self, field: str, indices: Any, values: Any) -> None:
        """Warn, once in a model, if assigning people's `field` may not do what is meant."""
        gateway = self._gateway
        parts = not self._warned_of_writes and gateway.factor_parts(indices, FACTORS.index(field))
        if not parts:
            return
        vaccine, named, wanes = parts
        present = gateway.people[field]
        present, any_of = (
            (present.item(indices), bool) if type(indices) is int else (present[indices], np.any)
        )
        # A value that was read and is written back may differ in its last digit.
        erases = (values > present * (1 + 1e-12)) & ((vaccine < 1) | (named < 1))
        lost = ((vaccine == 0) & wanes) | (named == 0)
        if not any_of(erases | lost):
            return
        self._warned_of_writes = True
        what = "vaccine" if any_of((erases | lost) & (vaccine < 1)) else "named factor"
        gateway.advise(
            f"{field} includes a person's {what}, so raising it undoes some of that protection, "
            f"and takes it higher still if the protection ends; {_INSTEAD.format(field)}"
            if any_of(erases)
            else f"{field} was assigned while a {what} holds it at 0, so the change is lost when "
            f"that protection ends; {_INSTEAD.format(field)}"
        )


def _in_either(by_side: np.ndarray) -> np.ndarray:
    return by_side[:, 0] | by_side[:, 1]


def _require_in_range(product: float) -> None:
    if not product <= checks.LARGEST:
        raise LimitError(f"a person's factors multiply past the limit of {checks.LARGEST:g}")
