"""The `inspect` command."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from household_abm.cli import files, matrices, options, terminal
from household_abm.cli.settings import apply_settings, parse_settings
from household_abm.errors import InputError, LimitError

if TYPE_CHECKING:
    from household_abm.population.composition import Composition
    from household_abm.population.people import Population


class Form(StrEnum):
    """What a file can be taken for."""

    PEOPLE = "people"
    CONTACTS = "contacts"
    COMPOSITION = "composition"
    MATRIX = "matrix"


_TITLES = {
    "people": "a table of people",
    "contacts": "contacts alone",
    "composition": "a household composition table",
    "folder": "a saved population",
}
_CHOICES = "--as people, --as contacts or --as composition"
_OF_PEOPLE = {"id", "type", "age", "age_bands", "groups", "size"}
_OF_COMPOSITIONS = {"bins", "matrix", "sheet"}
_ROWS = 15


def inspect(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="People, household sizes, contacts, a graph or a saved folder."
        ),
    ] = None,
    contacts: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME=]FILE", help="A contact list or a graph; repeat for more."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="OPTION=VALUE", help="An option of read_population: household=hhid"
        ),
    ] = None,
    form: Annotated[
        Form | None, typer.Option("--as", help="What FILE is. By default its columns decide.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Save the population in a new folder.")
    ] = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Show what is understood from files of people, households and contacts."""
    layers = _layers(contacts or [])
    if file is None and not layers:
        raise InputError("give a FILE, or --contacts FILE, or both")
    if file is None and form not in (None, Form.CONTACTS):
        raise InputError(f"--as {form} says what FILE is, but there is no FILE")
    keywords = apply_settings(parse_settings(settings or []), {})
    if keywords.keys() & {"people", "contacts"}:
        raise InputError("--set takes no files; give people as FILE, and contacts with --contacts")
    files.check_output("--plot", plot, files.FIGURE_FORMATS)

    if file and form is Form.MATRIX:
        if layers or out or plot:
            raise InputError("a contact matrix lists no people; drop --contacts, --out and --plot")
        matrices.show(file, keywords, as_json=as_json)
        return

    from household_abm.networks.graph_files import is_graph_file
    from household_abm.population.composition import read_composition
    from household_abm.population.reading import parse_population

    taken = str(form or _recognise(file, bool(layers), keywords))
    if taken == "composition" and (layers or keywords.keys() - _OF_COMPOSITIONS or out):
        raise InputError(
            "a composition table lists no people, so drop --contacts, --out and every --set but "
            "bins, matrix and sheet"
        )
    if file and taken == "contacts":
        layers.setdefault("network", []).insert(0, str(file))
        if is_graph_file(file) and "household" not in keywords:
            terminal.tell("note: a graph has no households, so everyone is shown as living alone")
            keywords["household"] = False
    try:
        if file and taken == "composition":
            summary = _of_composition(read_composition(file, **keywords))
        else:
            people = None if taken == "contacts" else file
            population = parse_population(
                {"people": people, "contacts": layers or None, **keywords}
            )
            summary = _of_population(population)
    except InputError as error:
        if form or not file or not os.path.isfile(file) or isinstance(error, LimitError):
            raise
        raise InputError(f"{error} (taken for {_TITLES[taken]}; --as changes that)") from None

    summary = {"taken_for": taken, **summary}
    title = f"{file.name or file if file else 'The files'}: taken for {_TITLES[taken]}"
    try:
        if out:
            population.write(out)
            terminal.tell(f"Saved {out}")
        if plot:
            from household_abm.viz.figures.population_summary import distributions

            files.save_figure(distributions(summary, title), plot)
    finally:
        if as_json:
            terminal.print_json(summary)
        else:
            _report(title, summary)


def _layers(given: list[str]) -> dict[str, list[str]]:
    layers: dict[str, list[str]] = {}
    for text in given:
        named = not os.path.exists(text) and re.fullmatch(r"([^=/\\]+)=(.+)", text)
        name, path = named.groups() if named else ("network", text)
        layers.setdefault(name, []).append(os.path.expanduser(path))
    return layers


def _recognise(file: Path | None, has_contacts: bool, keywords: Mapping[str, Any]) -> str:
    """Tell what a file is from the other options, or else from its columns."""
    from household_abm.files.reader import read_table
    from household_abm.files.vocabulary import SIDES, usual
    from household_abm.networks.contact_lists import has_both_sides
    from household_abm.networks.graph_files import is_graph_file
    from household_abm.population.composition import read_composition
    from household_abm.population.readers.composition_tables import role_of

    if file and os.path.isdir(file):
        return "folder"
    if not file or (is_graph_file(file) and not has_contacts):
        return "contacts"
    if has_contacts or keywords.keys() & _OF_PEOPLE:
        return "people"
    if keywords.keys() & {"source", "target", "weight"}:
        return "contacts"
    if keywords.keys() & {"bins", "matrix"}:
        return "composition"
    if isinstance(sheet := keywords.get("sheet"), dict):
        return "people"
    of_people = usual("person", "household")
    table = read_table(file, {*of_people, *SIDES}, sheet=sheet)
    if has_both_sides(set(table.keys)):
        return "contacts"
    if of_people.intersection(table.keys) or "household" in keywords:
        return "people"
    roles = set(map(role_of, table.names))
    if len(table.names) == 1 or roles & {"size", "share", "percent", "count"}:
        return "composition"
    try:
        with warnings.catch_warnings(action="ignore"):
            read_composition(file, sheet=sheet)
    except InputError as error:
        if not re.search("bins=|matrix=", str(error)):
            cause = f"cannot tell what this is; say {_CHOICES}. There are {table.listing()}"
            raise table.error(None, cause) from None
    return "composition"


def _of_composition(composition: "Composition") -> dict[str, Any]:
    sizes = composition.untyped()
    shares = dict(sorted(zip(sizes.counts[:, 0].tolist(), sizes.shares.tolist(), strict=True)))
    of_type = (composition.mean_counts / composition.mean_size).tolist()
    return {
        "household_kinds": len(composition.shares),
        "household_sizes": {"mean": composition.mean_size, "shares": shares},
        "types": {k: {"share": s} for k, s in zip(composition.kinds, of_type, strict=True)},
        "networks": {},
        "household_networks": {},
        "groups": {},
        "attributes": [],
        "notes": list(composition.notes),
    }


def _of_population(population: "Population") -> dict[str, Any]:
    import numpy as np

    def distribution(values: np.ndarray) -> dict[str, Any]:
        distinct, counts = (x.tolist() for x in np.unique(values, return_counts=True))
        return {
            "mean": float(values.mean()) if len(values) else None,
            "counts": dict(zip(distinct, counts, strict=True)),
            "shares": {x: n / len(values) for x, n in zip(distinct, counts, strict=True)},
        }

    def networks(layers: Mapping[str, Any]) -> dict[str, Any]:
        return {
            name: {
                "edges": network.edges,
                "weighted": network.weights is not None,
                "degrees": distribution(network.degrees),
            }
            for name, network in layers.items()
        }

    def groups(numbers: np.ndarray) -> dict[str, Any]:
        sizes = np.unique(numbers[numbers >= 0], return_counts=True)[1]
        return {"groups": len(sizes), "people": int(sizes.sum()), "sizes": distribution(sizes)}

    types = population.summary()["types"]
    return {
        "people": population.people,
        "households": population.households,
        "household_sizes": distribution(population.sizes),
        "types": {k: {"people": n, "share": n / population.people} for k, n in types.items()},
        "networks": networks(population.networks),
        "household_networks": networks(population.household_networks),
        "groups": {name: groups(numbers) for name, numbers in population.groups.items()},
        "attributes": list(population.attributes),
        "notes": list(population.notes),
    }


def _report(title: str, summary: Mapping[str, Any]) -> None:
    terminal.heading(title)
    if "people" in summary:
        terminal.say(f"  {summary['people']:,} people in {summary['households']:,} households")
    else:
        terminal.say(f"  {summary['household_kinds']:,} kinds of household")
    if summary["attributes"]:
        terminal.say(f"  Attributes: {', '.join(summary['attributes'])}")
    _distribution("Households", summary["household_sizes"], "size", "households")
    if len(summary["types"]) > 1:
        terminal.heading("\nTypes")
        terminal.table(
            (name, *([f"{one['people']:,}"] if "people" in one else []), f"{one['share']:.1%}")
            for name, one in summary["types"].items()
        )
    for key, unit in ("networks", "people"), ("household_networks", "households"):
        for name, one in summary[key].items():
            edges = f"{one['edges']:,} {'weighted ' * one['weighted']}edges"
            _distribution(f"Network '{name}': {edges}", one["degrees"], "degree", unit)
    for name, one in summary["groups"].items():
        held = f"{one['people']:,} people in {one['groups']:,} groups"
        _distribution(f"Groups '{name}': {held}", one["sizes"], "size", "groups")
    if summary["notes"]:
        terminal.heading("\nHow it was read")
    for note in summary["notes"]:
        terminal.say(f"  {note}")


def _distribution(title: str, found: Mapping[str, Any], what: str, unit: str) -> None:
    if not found["shares"]:
        terminal.heading(f"\n{title}")
        return
    terminal.heading(f"\n{title}, mean {what} {found['mean']:,.2f}")
    terminal.table(_rows(found), header=(what, *[unit] * ("counts" in found), "share"))


def _rows(found: Mapping[str, Any]) -> Iterator[tuple[str, ...]]:
    """Give a row a value, or with many values a row for each of some equal ranges."""
    values = list(found["shares"])
    width = 1 if len(values) <= _ROWS else (values[-1] - values[0]) // _ROWS + 1
    for low in sorted({x - (x - values[0]) % width for x in values}):
        inside = [x for x in values if low <= x < low + width]
        high = min(low + width - 1, values[-1])
        count = [f"{sum(found['counts'][x] for x in inside):,}"] if "counts" in found else []
        share = sum(found["shares"][x] for x in inside)
        label = f"{low}-{high}" if high > low else str(low)
        yield label, *count, f"{share:.1%}" if share >= 0.001 else "<0.1%"
