"""A population from a table of people and lists of their contacts."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from household_abm.errors import InputError, OptionNeeded
from household_abm.files.codes import Codes
from household_abm.files.keys import Report
from household_abm.files.memory import within_memory
from household_abm.files.reader import read_table
from household_abm.files.tables import warn
from household_abm.files.vocabulary import column_key, usual
from household_abm.networks.contact_lists import from_graph, read_contacts
from household_abm.networks.graph_files import as_graph, node_table
from household_abm.networks.reading import network_among
from household_abm.population.people import Population
from household_abm.population.readers import folders
from household_abm.population.readers.people_tables import Columns, people_from_keys, read_people
from household_abm.values import checks


@within_memory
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
    size: Any = None,
    missing: Any = None,
    codes: Mapping[Any, Any] | None = None,
    sheet: Any = None,
) -> Population:
    """Read people, their households, their groups and their contacts.

    A table is a file (text, a workbook, Parquet, Stata, SPSS or R, zipped or not) or a DataFrame.
    Usual column names are recognised. An option gives a column by name or by number from 1; False
    means none.

    Args:
        people: A table with a row a person or a household, a graph whose nodes have attributes, or
            a folder that `Population.write` made. With None, the people are those in `contacts`.
        contacts: A table with a row a contact, or a graph or its file; a list of these, which
            together make the network "network"; or a mapping from names of networks to either.
        id: The column that identifies a person, or a pair of columns.
        household: The column of households, or a list of columns. With False, all live alone.
        type: The column of types.
        age: The column of ages, for `age_bands`.
        age_bands: The lowest age of each type, such as `{"child": 0, "adult": 18}`.
        groups: Columns of classes, workplaces and the like, or a mapping from names to columns.
        source: The column, or pair of columns, of one person in a contact.
        target: That of the other.
        weight: A column to add up over the contacts of a pair, or "count" for their number.
        drop_bad_rows: Whether to warn of, and leave out, repeated people, people without an id, a
            household, a type or an age, and contacts of unknown people. By default, an error.
        size: Where a row is a household, the column that counts its people, or one for each type.
        missing: Values that stand for none, such as `["X", -9]`, or a mapping of those by column.
        codes: By column, what its values stand for, as in `{"type": {1: "child", 2: "adult"}}`.
        sheet: The sheet, or the file in a zip, by name or number. A mapping gives those of
            "people" and of each network.
    """
    columns = Columns(id, household, type, age, age_bands, groups, size)
    if isinstance(people, str | os.PathLike) and os.path.isdir(people):
        if any(option is not None for option in (contacts, *columns, missing, codes, sheet)):
            raise InputError(f"{people} is a saved population, which takes no other options")
        return folders.read(people)
    with checks.naming("drop_bad_rows"):
        report = Report(checks.flag(drop_bad_rows))
    recoding, layers = Codes(missing, codes), _by_layer(contacts)
    sheets = _sheets(sheet, ["people"] * (people is not None) + list(layers))
    graph = as_graph(people)
    defines = people is None
    lists = {}
    for name, sources in layers.items():
        try:
            lists[name] = [
                read_contacts(
                    x, source, target, weight, report, sheets.get(name), recoding, defines
                )
                for x in sources
            ]
        except OptionNeeded as needed:
            raise _for_table(needed, name, sheets) from None
    if graph and not lists:
        lists["network"] = [from_graph(*graph, weight, report)]
    graph = graph or (_describing_graph(layers, columns) if defines else None)
    if graph:
        table = read_table(node_table(graph[0]), (), codes=recoding)
        table = replace(table, source=graph[1], unit="node")
        found = read_people(table, columns._replace(id=id or "node"), report)
    elif people is not None:
        try:
            table = read_table(people, columns.known, sheet=sheets.get("people"), codes=recoding)
        except OptionNeeded as needed:
            raise _for_table(needed, "people", sheets) from None
        found = read_people(table, columns, report)
    elif not lists:
        raise InputError("give a table of people, or their contacts, or both")
    elif any(option is not None for option in (id, type, age, age_bands, groups, size)):
        raise InputError("id, type, age, age_bands and groups are columns of people; give people")
    else:
        found = people_from_keys([one for some in lists.values() for one in some], household)
    recoding.require_met()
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
        notes=list(map(str, report.notes)),
    )
    warn(report.notes)
    return population


def _describing_graph(layers: Mapping[str, list[Any]], columns: Columns) -> Any:
    """Return the first source of contacts, if it is a graph whose nodes say who people are."""
    asked = any(option not in (None, False) for option in columns)
    if not (asked or columns.household is None):
        return None
    if graph := next((as_graph(sources[0]) for sources in layers.values()), None):
        names = {column_key(str(name)) for _, own in graph[0].nodes(data=True) for name in own}
        return graph if asked or names & usual("household") else None
    return None


def _sheets(sheet: Any, tables: list[str]) -> dict[str, Any]:
    if not isinstance(sheet, Mapping):
        return dict.fromkeys(tables[:1], sheet)
    named = {"network" if k == "contacts" and k not in tables else k: v for k, v in sheet.items()}
    for name in named:
        checks.index("table in sheet", name, tables)
    return named


def _for_table(needed: OptionNeeded, table: str, sheets: Mapping[str, Any]) -> OptionNeeded:
    """Return the request for a sheet, with an example that says of which table it is."""
    if list(sheets) == [table]:
        return needed
    example = {k: v for k, v in sheets.items() if v is not None} | {table: needed.among[0]}
    cause = str(needed).rpartition(" sheet=")[0]
    return OptionNeeded(f"{cause} sheet={example}", needed.option, needed.among)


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
