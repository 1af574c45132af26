"""A population from a table of people and lists of their contacts."""

import os
from collections.abc import Mapping
from typing import Any

from household_abm.errors import InputError
from household_abm.files.keys import Report
from household_abm.networks.contact_lists import read_contacts
from household_abm.networks.reading import network_among
from household_abm.population.people import Population
from household_abm.population.readers import folders
from household_abm.population.readers.people_tables import people_from_keys, read_people
from household_abm.values import checks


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
    networks = {
        name: network_among(found.keys, found.key_width, some, report)
        for name, some in lists.items()
    }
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
