"""People, their households and the networks between them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from household_abm import limits
from household_abm.errors import InputError, excerpt
from household_abm.networks.checks import integers, read_only
from household_abm.networks.network import Network
from household_abm.population.composition import Composition
from household_abm.values import checks
from household_abm.values.display import Shown
from household_abm.values.frozen import Frozen

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Population(Frozen, Shown):
    """People numbered from 0 in household order, with their types and contacts.

    The constructor checks and copies its arrays. Nothing can be changed afterwards, so many models
    can share one population.

    Attributes:
        household_start: Household h holds the people from `household_start[h]` up to, but not
            including, `household_start[h + 1]` (int32).
        kind: Each person's type, as an index into `kinds` (int8).
        kinds: The names of the types.
        networks: Networks of people, by layer name.
        household_networks: Networks of households, by layer name.
        groups: Other groupings by name, each as a group number a person, or -1 for none (int32).
        notes: How the population was read from files, and what was left out.
    """

    household_start: np.ndarray
    kind: np.ndarray
    kinds: tuple[str, ...]
    networks: Mapping[str, Network]
    household_networks: Mapping[str, Network]
    groups: Mapping[str, np.ndarray]
    notes: tuple[str, ...]
    _attributes: Any

    def __init__(
        self,
        household_start: "ArrayLike",
        kind: "ArrayLike",
        kinds: Sequence[str],
        networks: Mapping[str, Network] | None = None,
        household_networks: Mapping[str, Network] | None = None,
        groups: "Mapping[str, ArrayLike] | None" = None,
        attributes: "pd.DataFrame | None" = None,
        notes: Sequence[str] = (),
    ) -> None:
        kinds = _type_names(kinds)
        kind = integers(kind, "kind, an index into kinds,", 0, len(kinds) - 1)
        people = len(kind)
        limits.require(people, limits.PEOPLE, "people")
        if not people:
            raise InputError("a population needs at least one person")
        start = integers(household_start, "household_start", 0, people).astype(np.int32)
        if len(start) < 2 or start[0] or start[-1] != people or (start[1:] <= start[:-1]).any():
            raise InputError(
                f"household_start must rise from 0 to the number of people, {people:,}, "
                "with at least one person in each household"
            )
        networks = _layers(networks, "networks", people, "people")
        household_networks = _layers(
            household_networks, "household_networks", len(start) - 1, "households"
        )
        if shared := networks.keys() & household_networks.keys():
            raise InputError(f"two layers are named {min(shared)!r}; rename one")
        if attributes is not None and len(attributes) != people:
            raise InputError(f"attributes needs a row for each of the {people:,} people")
        self.__dict__.update(
            _attributes=None if attributes is None else attributes.reset_index(drop=True).copy(),
            notes=tuple(notes),
            household_start=read_only(start),
            kind=read_only(kind.astype(np.int8)),
            kinds=kinds,
            networks=MappingProxyType(networks),
            household_networks=MappingProxyType(household_networks),
            groups=MappingProxyType(_groups(groups, people)),
        )

    @classmethod
    def _trusted(
        cls, start: np.ndarray, kind: np.ndarray, kinds: tuple[str, ...], **networks: Network
    ) -> Self:
        """Return a population of arrays that we generated, and so need not check or copy."""
        made = object.__new__(cls)
        made.__dict__.update(
            _attributes=None,
            notes=(),
            household_start=read_only(start),
            kind=read_only(kind),
            kinds=kinds,
            networks=MappingProxyType(networks),
            household_networks=MappingProxyType({}),
            groups=MappingProxyType({}),
        )
        return made

    def __reduce__(self) -> tuple:
        mappings = map(dict, (self.networks, self.household_networks, self.groups))
        return type(self), (
            self.household_start,
            self.kind,
            self.kinds,
            *mappings,
            self._attributes,
            self.notes,
        )

    def _with(self, **additions: Mapping[str, Any]) -> "Population":
        """Return this population with more `networks` or `groups`."""
        names = ("networks", "household_networks", "groups")
        parts = {name: {**getattr(self, name), **additions.get(name, {})} for name in names}
        return type(self)(
            self.household_start,
            self.kind,
            self.kinds,
            attributes=self._attributes,
            notes=self.notes,
            **parts,
        )

    @cached_property
    def _indices_by_id(self) -> dict[str, int]:
        """Each person's index by their id as text, if a table of people gave ids."""
        if self._attributes is None or "id" not in self._attributes:
            return {}
        return {str(one): place for place, one in enumerate(self._attributes["id"].tolist())}

    def _of_types(self, names: Sequence[str] | None) -> np.ndarray:
        """Return the people of these types, or everyone for None."""
        kinds = [checks.index("type", name, self.kinds) for name in names or self.kinds]
        return np.flatnonzero(np.isin(self.kind, kinds))

    def __repr__(self) -> str:
        return f"Population(people={self.people}, households={self.households})"

    def _heading(self) -> str:
        return "Population"

    def _shown(self) -> dict[str, Any]:
        found = self.summary()
        types = found["types"] if len(self.kinds) > 1 else {}
        return (
            {"people": self.people, "households": self.households}
            | {"mean household size": self.people / self.households}
            | {f"people of type {kind}": count for kind, count in types.items()}
            | {f"links in {layer}": count for layer, count in found["edges"].items()}
            | {f"people in {name}": (of >= 0).sum() for name, of in self.groups.items()}
        )

    def _lines(self) -> list[str]:
        return list(self.notes)

    @property
    def people(self) -> int:
        """The number of people."""
        return len(self.kind)

    @property
    def households(self) -> int:
        """The number of households."""
        return len(self.household_start) - 1

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of people in each household (int32)."""
        return read_only(self.household_start[1:] - self.household_start[:-1])

    @cached_property
    def household_of(self) -> np.ndarray:
        """Each person's household (int32)."""
        return read_only(np.arange(self.households, dtype=np.int32).repeat(self.sizes))

    @property
    def attributes(self) -> "pd.DataFrame":
        """A copy of the other columns of a table of people, which agents get as attributes."""
        import pandas as pd

        known = self._attributes
        return pd.DataFrame(index=range(self.people)) if known is None else known.copy()

    @property
    def composition(self) -> Composition:
        """The kinds of household, with the share of each."""
        place = self.household_of * np.int64(len(self.kinds)) + self.kind
        members = np.bincount(place, minlength=self.households * len(self.kinds))
        counts, number = np.unique(members.reshape(self.households, -1), axis=0, return_counts=True)
        return Composition(self.kinds, counts, number / self.households)

    def write(self, folder: "str | os.PathLike[str]") -> None:
        """Save as CSV files in a new folder, which `read_population(folder)` reads back."""
        from household_abm.population.readers import folders

        folders.write(self, folder)

    def summary(self) -> dict[str, Any]:
        """Count `people`, `households`, `edges` and `dropped` by layer, and people of all `types`.

        The edges of the layer `household` are the pairs of housemates. Those of a network of
        households join households, not people.
        """
        layers = {**self.networks, **self.household_networks}
        sizes = self.sizes.astype(np.int64)
        of_type = np.bincount(self.kind, minlength=len(self.kinds)).tolist()
        return {
            "people": self.people,
            "households": self.households,
            "edges": {"household": int(sizes @ (sizes - 1)) // 2}
            | {name: network.edges for name, network in layers.items()},
            "dropped": {name: dict(network.dropped) for name, network in layers.items()},
            "types": dict(zip(self.kinds, of_type, strict=True)),
        }


def _type_names(kinds: Any) -> tuple[str, ...]:
    names = tuple(kinds) if isinstance(kinds, list | tuple | np.ndarray) else ()
    if not names or not all(isinstance(name, str) and name for name in names):
        raise InputError(f"kinds must be a list of names, such as ['person'], not {excerpt(kinds)}")
    limits.require(len(names), limits.TYPES, "types")
    if len(set(names)) < len(names):
        raise InputError(f"kinds must name each type once, not {excerpt(kinds)}")
    return tuple(map(str, names))


def _by_name(given: Any, what: str) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(key, str) and key for key in given):
        raise InputError(f"{what} must be a mapping whose keys are names, not {excerpt(given)}")
    return dict(given)


def _layers(given: Any, what: str, nodes: int, unit: str) -> dict[str, Network]:
    layers = _by_name(given, what)
    for name, network in layers.items():
        if name == "household":
            raise InputError(
                f"the layer name 'household' is kept for housemates; rename it in {what}"
            )
        if not isinstance(network, Network):
            raise InputError(
                f"{what}[{name!r}] must be a Network, not {excerpt(network)}; "
                f"parse_network(...).build({nodes}, rng) makes one from a string or a graph"
            )
        if network.nodes != nodes:
            raise InputError(
                f"{what}[{name!r}] has {network.nodes:,} nodes, but there are {nodes:,} {unit}"
            )
    return layers


def _groups(given: Any, people: int) -> dict[str, np.ndarray]:
    groups = {}
    for name, values in _by_name(given, "groups").items():
        numbers = integers(values, f"groups[{name!r}]", -1, people - 1)
        if len(numbers) != people:
            raise InputError(
                f"groups[{name!r}] has {len(numbers):,} entries, but there are {people:,} people"
            )
        groups[name] = read_only(numbers.astype(np.int32))
    return groups
