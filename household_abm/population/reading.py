"""A population from a table of people and lists of their contacts."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from household_abm import checks, limits
from household_abm.errors import InputError
from household_abm.population import folders
from household_abm.population.contact_lists import Contacts, read_contacts
from household_abm.population.keys import Report, codes, shown
from household_abm.population.network import Network
from household_abm.population.people import Population
from household_abm.population.people_tables import People, people_from_keys, read_people


def read_population(
    people: Any,
    contacts: Any = None,
    *,
    id: Any = None,
    household: Any = None,
    type: Any = None,
    age: Any = None,
    age_bands: Mapping[str, float] | None = None,
    groups: Any = None,
    source: Any = None,
    target: Any = None,
    weight: Any = None,
    drop_bad_rows: bool = False,
) -> Population:
    """Read people, their households, their groups and their contacts.

    A table is a file (delimited text, gzip, xlsx or Parquet) or a DataFrame. Usual column names
    are recognised. An option gives a column by name or by number from 1; False means none.

    Args:
        people: A table with a row a person, or a folder that `Population.write` made. With None,
            the people are those in `contacts`.
        contacts: A table with a row a contact, or a graph or its file; a list of these, which
            together make the network "network"; or a mapping from names of networks to either.
        id: The column that identifies a person, or a pair of columns.
        household: The column of households. With False, everyone lives alone.
        type: The column of types.
        age: The column of ages, for `age_bands`.
        age_bands: The lowest age of each type, such as `{"child": 0, "adult": 18}`.
        groups: Columns of classes, workplaces and the like, or a mapping from names to columns.
        source: The column, or pair of columns, of one person in a contact.
        target: That of the other.
        weight: A column to add up over the contacts of a pair, or "count" for their number.
        drop_bad_rows: Whether to warn of, and leave out, repeated people, people without an id or
            a household, and contacts of unknown people. By default each is an error.
    """
    if isinstance(people, str | os.PathLike) and os.path.isdir(people):
        if any(v is not None for v in (contacts, id, household, type, age, age_bands, groups)):
            raise InputError(f"{people} is a saved population, which takes no other options")
        return folders.read(people)
    with checks.naming("drop_bad_rows"):
        report = Report(checks.flag(drop_bad_rows))
    lists = {
        name: [read_contacts(one, source, target, weight, report) for one in sources]
        for name, sources in _by_layer(contacts).items()
    }
    if people is not None:
        found = read_people(people, id, household, type, age, age_bands, groups, report)
    elif not lists:
        raise InputError("give a table of people, or their contacts, or both")
    elif any(option is not None for option in (id, type, age, age_bands, groups)):
        raise InputError("id, type, age, age_bands and groups are columns of people; give people")
    else:
        found = people_from_keys([one for some in lists.values() for one in some], household)
    networks = {name: _network(found, some, report) for name, some in lists.items()}
    population = Population(
        found.household_start,
        found.kind,
        found.kinds,
        networks,
        groups=found.groups,
        attributes=found.attributes,
        notes=report.notes,
    )
    report.warn()
    return population


def _by_layer(contacts: Any) -> dict[str, list[Any]]:
    if contacts is None:
        return {}
    layers = contacts if isinstance(contacts, Mapping) else {"network": contacts}
    listed = {name: list(s) if isinstance(s, list | tuple) else [s] for name, s in layers.items()}
    if not all(listed.values()):
        raise InputError("contacts holds an empty list")
    return listed


def _network(people: People, lists: Sequence[Contacts], report: Report) -> Network:
    ends, weights = [], []
    for one in lists:
        if len(one.key_columns) != people.key_width:
            raise InputError(
                f"{one.source}: a person is given by {len(one.key_columns)} column(s), but among "
                f"the people by {people.key_width}; name the columns with id, source and target"
            )
        places = pc.index_in(one.ends, people.keys).fill_null(-1).to_numpy().reshape(2, -1)
        unknown = np.flatnonzero((places < 0).any(axis=0))
        if len(unknown):
            first = unknown[0] + places.shape[1] * int(places[0, unknown[0]] >= 0)
            report.bad(one.place(unknown), f"nobody has the id {shown(one.ends[first])}")
        known = (places >= 0).all(axis=0)
        if len(loops := np.flatnonzero(known & (places[0] == places[1]))):
            report.dropped(one.place(loops), "a person is in contact with themself")
        ends.append(places[:, known])
        weights.append(None if one.weights is None else one.weights[known])
    weighted = [w for w in weights if w is not None]
    if weighted and len(weighted) < len(weights):
        raise InputError("only some contact lists of one network have weights; set weight=False")
    u, v = np.concatenate(ends, axis=1)
    network = Network.from_edges(
        len(people.keys), u, v, np.concatenate(weighted) if weighted else None
    )
    if repeats := network.dropped["parallel_edges"]:
        added = ", and their weights added" if weighted else ""
        names = " and ".join(one.source for one in lists)
        report.notes.append(
            f"{names}: {repeats:,} repeats of a pair were folded into its edge{added}"
        )
    return network


def read_network(path: Any) -> Network:
    """Read a graph or a contact list as a network of anything, without weights.

    Nodes keep their labels if those are exactly 0 to n - 1, and else are numbered as they appear.
    """
    report = Report(drop=False)
    contacts = read_contacts(path, None, None, False, report)
    keys = codes(contacts.nodes)[1]
    limits.require(len(keys), limits.PEOPLE, "nodes")
    numbered = pa.array(np.arange(len(keys))).cast(keys.type)
    keys = numbered if pc.all(pc.is_in(keys, numbered)).as_py() else keys
    network = _network(People(keys, len(contacts.key_columns)), [contacts], report)
    report.warn()
    return network


def parse_population(value: Any) -> Population:
    """Return a population, or read one from a path or a mapping of `read_population`'s options."""
    if isinstance(value, Population):
        return value
    if not isinstance(value, Mapping):
        return read_population(value)
    for option in value:
        checks.index("option", option, list(read_population.__annotations__)[:-1])
    options: dict[str, Any] = {"people": None, **value}
    return read_population(**options)
