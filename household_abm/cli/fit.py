"""The `fit` command."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from household_abm.cli import files, options, terminal
from household_abm.cli.advice import advising_options, as_options
from household_abm.cli.settings import reading_options
from household_abm.errors import InputError

if TYPE_CHECKING:
    from household_abm.fitting import Fit

_of_onsets = partial(typer.Option, rich_help_panel="Fitting to onsets")


def fit(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A count table, a row a household or a row a person."),
    ],
    infectious_period: Annotated[
        str, typer.Option(metavar="DISTRIBUTION", help="Sets the rate's unit of time.")
    ] = "constant(1)",
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=NAME",
            help="Name the susceptible, size, infected, count, household, index, outcome, person, "
            "visit or type column; repeat for more. [A,B] names two. A type column "
            "fits relative susceptibility.",
        ),
    ] = None,
    index_cases: Annotated[
        int | None, typer.Option(metavar="N", help="Index cases in every household.")
    ] = None,
    includes_index: Annotated[
        bool | None,
        typer.Option("--includes-index/--excludes-index", help="Whether the table counts them."),
    ] = None,
    all_listed: Annotated[
        bool, typer.Option("--all-listed", help="The well are listed, whatever it seems.")
    ] = False,
    community: Annotated[
        bool | None, typer.Option(help="Infection from outside. By default if no index cases.")
    ] = None,
    size_dependent: Annotated[
        bool, typer.Option("--size-dependent", help="Fit a size exponent.")
    ] = False,
    reference: Annotated[
        str | None, typer.Option(metavar="TYPE", help="The type whose susceptibility is 1.")
    ] = None,
    level: Annotated[float, typer.Option(metavar="SHARE", help="Confidence level.")] = 0.95,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save observed and expected, as .csv.")
    ] = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
    missing: options.Missing = None,
    codes: options.Codes = None,
    sheet: options.Sheet = None,
    onsets: Annotated[
        bool,
        _of_onsets(
            "--onsets",
            help="Fit to onsets. Each option here implies it, as does "
            "--column onset=NAME; the other roles are end and follow_up.",
        ),
    ] = False,
    layer: Annotated[
        list[str] | None,
        _of_onsets(metavar="NAME", help="household, community, COLUMN or COLUMN=GROUP; repeat."),
    ] = None,
    serial_interval: Annotated[
        str | None,
        _of_onsets(
            metavar="DISTRIBUTION", help="A distribution, or gamma or lognormal to fit one."
        ),
    ] = None,
    start: Annotated[str | None, _of_onsets(metavar="TIME", help="When risk begins.")] = None,
    until: Annotated[str | None, _of_onsets(metavar="TIME", help="When follow-up ends.")] = None,
    outside: Annotated[bool | None, _of_onsets(help="Fit a rate from outside.")] = None,
    susceptibility: Annotated[
        list[str] | None, _of_onsets(metavar="COLUMN", help="A covariate; repeat for more.")
    ] = None,
    infectivity: Annotated[
        list[str] | None, _of_onsets(metavar="COLUMN", help="The same, of cases.")
    ] = None,
    whole_days: Annotated[bool | None, _of_onsets(help="Onsets are known only to the day.")] = None,
    day_first: options.DayFirst = None,
) -> None:
    """Fit transmission to a household study's final sizes, or to its dates of onset."""
    files.check_output("--out", out, files.TABLE_FORMATS)
    files.check_output("--plot", plot, files.FIGURE_FORMATS)
    files.check_not_input("--out", out, [file])
    reading = reading_options(column, missing, codes, sheet)
    timed: dict[str, Any] = {
        "layers": layer,
        "serial_interval": serial_interval,
        "start": start,
        "until": until,
        "outside": outside,
        "susceptibility": susceptibility,
        "infectivity": infectivity,
        "whole_days": whole_days,
        "day_first": day_first,
    }
    counted: dict[str, Any] = {
        "infectious_period": None if infectious_period == "constant(1)" else infectious_period,
        "includes_index": includes_index,
        "community": community,
        "reference": reference,
    }
    timed, counted = ({k: v for k, v in x.items() if v is not None} for x in (timed, counted))
    onsets = onsets or bool(timed) or "onset" in reading["columns"]
    if onsets and counted:
        raise InputError(f"--{min(counted).replace('_', '-')} is for final sizes, not for onsets")

    from household_abm.fitting import fit_final_sizes
    from household_abm.fitting.onsets.fit import fit_onsets

    method: Any = fit_onsets if onsets else fit_final_sizes
    shared = {"index_cases": index_cases, "all_listed": all_listed, **reading}
    with advising_options(), terminal.progress(lambda: "Fitting"):
        found = method(file, size_dependent=size_dependent, level=level, **shared | timed | counted)
    try:
        if out:
            files.save_table(found.table, out)
        if plot:
            files.save_figure(found.plot(), plot)
    finally:
        if as_json:
            terminal.print_json(_summary(found))
        elif onsets:
            _report_onsets(file, found)
        else:
            _report(file, found)


def _summary(found: Any) -> dict[str, Any]:
    more = ("rates", "outside_rate", "unidentified") if hasattr(found, "rates") else ()
    return vars(found) | {
        **{name: getattr(found, name) for name in more},
        "table": found.table.to_dict("records"),
        "goodness_of_fit": found.goodness_of_fit._asdict(),
    }


def _report_onsets(file: Path, found: Any) -> None:
    terminal.heading(f"{file.name}: {found.cases:,} cases among {found.at_risk:,} at risk")
    _estimates(found)
    distribution = found.serial_interval
    terminal.say(
        f"  Serial interval: {distribution}. A rate is a case's total hazard."
        if distribution
        else "  A rate is a hazard for each unit of time between a case's onset and end."
    )
    _check(found)


def _report(file: Path, found: "Fit") -> None:
    table = found.table
    at_risk, infected = (table[name] @ table["observed"] for name in ("susceptible", "infected"))
    terminal.heading(
        f"{file.name}: {table['observed'].sum():,} households, "
        f"{infected:,} infected of {at_risk:,} at risk"
        + f", and {found.unknown:,} unknown"
        * bool(found.unknown)
    )
    _estimates(found)
    terminal.say(f"  Infectious period: {found.infectious_period}")
    if "community_escape" not in found.intervals:
        terminal.say("  No infection from outside is assumed.")
    if "size_exponent" in found.intervals:
        terminal.say("  Household figures are for a household of two.")
    for kind in found.susceptibility:
        if f"susceptibility[{kind}]" not in found.intervals:
            terminal.say(f"  Figures are for the reference type, {kind}.")
    _check(found)
    terminal.heading("\nHouseholds, observed (expected), by number infected from 0 up")
    terminal.table(
        (
            f"{rows['susceptible'].iloc[0]} at risk, {rows['index_cases'].iloc[0]} index",
            "  ".join(f"{row.observed} ({row.expected:.1f})" for row in rows.itertuples()),
        )
        for _, rows in table.groupby(["susceptible", "index_cases"])
    )


def _estimates(found: Any) -> None:
    terminal.table(
        [
            (name, "unidentified" if math.isnan(x) else f"{x:.4g}", f"{low:.4g} to {high:.4g}")
            for name, x, low, high in found.estimates.itertuples()
        ],
        header=("", "estimate", f"{100 * found.level:g}% interval"),
    )
    terminal.say(f"  Columns: {', '.join(f'{r}={n}' for r, n in found.columns.items())}")


def _check(found: Any) -> None:
    test = found.goodness_of_fit
    terminal.say(f"  Log likelihood: {found.log_likelihood:.3f}")
    terminal.say(
        f"  Goodness of fit: chi-square {test.statistic:.2f}, "
        f"degrees of freedom {test.degrees_of_freedom}, p = {test.p_value:.2g}"
        if test.degrees_of_freedom
        else "  Goodness of fit: too few outcomes to test."
    )
    for note in found.notes:
        terminal.say(f"  {as_options(note)}")
