"""The `outbreaks` command."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from household_abm.cli import files, options, terminal
from household_abm.cli.choice import choose
from household_abm.errors import InputError

_CROWDED = 0.02


def outbreaks(
    name: options.Model,
    settings: options.Settings = None,
    replicates: Annotated[int, typer.Option(metavar="N", help="How many outbreaks.")] = 10_000,
    seed: options.Seed = None,
    cutoff: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="Share of people past which an outbreak is major. By default people^(-1/3).",
        ),
    ] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="By default all cores.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a row an outbreak, as .csv.")
    ] = None,
    plot: options.Plot = None,
    code: options.Code = None,
    as_json: options.Json = False,
) -> None:
    """Run many outbreaks: how often they are major and how large, beside theory."""
    if cutoff is not None and not 0 <= cutoff < 1:
        raise InputError(f"--cutoff must be a share of people, from 0 to below 1, not {cutoff:g}")
    files.check_output("--out", out, files.TABLE_FORMATS)
    files.check_output("--plot", plot, files.FIGURE_FORMATS)

    from household_abm.experiments.final_sizes import final_sizes
    from household_abm.experiments.major_outbreaks import summarise_outbreaks

    with terminal.results_only():
        choice = choose(name, settings, code)
        files.check_not_input("--out", out, choice.keywords.values())
        seed = choice.seed if seed is None else seed
        with terminal.progress(lambda: "Simulating", detailed=True), choice.naming():
            table = final_sizes(choice.model_class, replicates, seed, workers, **choice.keywords)
            theory = choice.model_class.theory_for(**choice.keywords, rng=table.attrs["seed"])
        summary = {"model": name, **summarise_outbreaks(table, theory, cutoff)}

    title = (
        f"{name}: {replicates:,} outbreaks among about {summary['mean_people']:,.0f} people, "
        f"seed {summary['seed']}"
    )
    try:
        if out:
            files.save_table(table, out)
        if plot:
            from household_abm.viz.figures.outbreaks import final_size_histogram

            files.save_figure(final_size_histogram(table, summary, title), plot)
    finally:
        if as_json:
            terminal.print_json(summary)
        else:
            _report(title, summary)


def _report(title: str, summary: Mapping[str, Any]) -> None:
    theory = summary["theory"]
    terminal.heading(title)
    terminal.table(_rows(summary), header=("", "simulated", "95% interval", "theory"))
    terminal.say(f"  Major: over {summary['cutoff']:.1%} of people infected, besides first cases.")
    known = {"R0": theory["r0"], "R*": theory["r_star"]}
    numbers = [f"{name} is {value:.3g}" for name, value in known.items() if value is not None]
    if numbers:
        terminal.say(f"  {' and '.join(numbers)}. Theory is {theory['basis']}.")
    else:
        terminal.say(f"  No theory: {theory['basis']}.")
    if theory["p_major_from_one_case"] is not None and summary["mean_first_cases"] > 1:
        first = f"{summary['mean_first_cases']:,.0f} first cases"
        terminal.say(
            f"  Theory gives no chance here: {first} can pass the cut-off with no lasting spread."
            if theory["p_major"] is None
            else f"  The chances are for {first}. From one, theory gives "
            f"{theory['p_major_from_one_case']:.2%}."
        )
    if summary["near_cutoff"] > _CROWDED:
        terminal.say(
            f"  {summary['near_cutoff']:.0%} of outbreaks are near the cut-off, so the figures "
            "depend on it. More households would part minor from major."
        )


def _rows(summary: Mapping[str, Any]) -> Iterator[tuple[str, ...]]:
    def row(label: str, found: Mapping[str, Any], predicted: float | None) -> tuple[str, ...]:
        interval = "" if found["low"] is None else f"{found['low']:.2%} to {found['high']:.2%}"
        simulated, expected = (
            "-" if x is None else f"{x:.2%}" for x in (found["estimate"], predicted)
        )
        return label, simulated, interval, expected

    theory = summary["theory"]
    yield row("Chance of a major outbreak", summary["p_major"], theory["p_major"])
    major = {} if theory["p_major"] == 0 else theory
    yield row("Its attack rate", summary["final_size"], major.get("attack_rate"))
    for kind, found in summary["final_size_by_type"].items():
        yield row(f"  {kind}", found, (major.get("attack_rate_by_type") or {}).get(kind))
    yield row("Attack rate over all", summary["mean_attack_rate"], theory["mean_attack_rate"])
