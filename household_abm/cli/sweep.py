"""The `sweep` command."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from household_abm.cli import files, options, terminal
from household_abm.cli.choice import Choice, changed_keywords, choose
from household_abm.cli.points import as_settings, merged, read_points
from household_abm.cli.settings import parse_settings, parse_time
from household_abm.errors import InputError
from household_abm.values import shell
from household_abm.values.calendar import Moment, spell_moment

if TYPE_CHECKING:
    from household_abm.cli.sweep_summary import Tallies
    from household_abm.experiments.sweep import Study

INTERRUPTED = 130
_MOST_LINES = 8


def sweep(
    context: typer.Context,
    name: options.Model,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUES", help="a,b,c or start:stop:count; repeat for a grid."),
    ] = None,
    points_file: Annotated[
        Path | None,
        typer.Option("--points", metavar="FILE", help="A CSV file with a row for each point."),
    ] = None,
    replicates: Annotated[int, typer.Option(min=1, metavar="N", help="Runs at each point.")] = 20,
    settings: options.Settings = None,
    seed: options.Seed = None,
    until: options.Until = None,
    burn_in: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Left out of mean prevalence. By default half of an endemic run."
        ),
    ] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    paired: Annotated[
        bool,
        typer.Option("--paired", help="Use the same seeds, and so the same luck, at every point."),
    ] = False,
    time_series: Annotated[
        bool, typer.Option("--time-series", help="Keep every step of every run in --out.")
    ] = False,
    out: options.Runs = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Save a row a run.")] = None,
    plot: options.Plot = None,
    code: options.Code = None,
    as_json: options.Json = False,
    retry_failed: options.RetryFailed = False,
    lines: Annotated[
        bool,
        typer.Option("--lines", help="In --plot, a line for each value of the second parameter."),
    ] = False,
) -> None:
    """Run a model many times over a range of parameters."""
    end, left_out = parse_time("--until", until), parse_time("--burn-in", burn_in)
    points = read_points(vary or [], points_file)
    given = parse_settings(settings or [])
    if plot and len(points[0]) not in (1, 2):
        raise InputError(f"--plot draws one or two varied parameters, not {len(points[0])}")
    if lines:
        _check_lines(points, plot)
    if time_series and not out:
        raise InputError("--time-series needs --out, the folder to keep them in")
    files.check_output("--csv", csv, files.TABLE_FORMATS)
    files.check_output("--plot", plot, files.FIGURE_FORMATS)
    if csv and points_file and csv.resolve() == points_file.resolve():
        raise InputError(f"--csv {csv}: --points reads this file; choose another name")

    from household_abm.bridge.building.description import build_model
    from household_abm.cli import sweep_summary
    from household_abm.experiments.sweep import Study
    from household_abm.scenario.reading import with_classes

    merged(given, points[0])
    with terminal.results_only():
        choice = choose(name, settings, code)
        files.check_not_input("--csv", csv, [choice.keywords, *points])
        with terminal.progress(lambda: "Building the first model"), choice.naming():
            example = build_model(choice.model_class, _keywords(choice, points[0]), rng=0)
        end = choice.until if end is None else end
        if end is None and example.endemic:
            end = options.ENDEMIC_UNTIL
        if left_out is None:
            left_out = example._checked_end(end) // 2 if end and example.endemic else 0
        # Without --out too, runs wait on disk. The context ends with the command.
        folder = out or context.with_resource(_scratch())
        tallies = sweep_summary.Tallies(example)
        try:
            study = Study(
                choice.model_class,
                (choice.keywords | with_classes(point, choice.code) for point in points),
                replicates=replicates,
                until=end,
                burn_in=left_out,
                rng=choice.seed if seed is None else seed,
                out=folder,
                paired=paired,
                time_series=time_series,
            )
            if csv or out:
                study.warn_of_padding()
            study.run(workers, scheduler, retry_failed)
            with study.stage("Runs summarised", study.total) as advance:
                for table in study.tables():
                    tallies.add(table)
                    advance(len(table))
            shown = len(points) if as_json or plot else sweep_summary.SHOWN
            found = _by_point(study, choice, points, tallies, example.endemic, shown)
        except KeyboardInterrupt:
            raise interrupted(out, "a sweep") from None

    failed = tallies.errors.total()
    first = next((at for at, point in enumerate(found) if point["failed"]), 0)
    tally = tallies.points[study.design.points[first].key]
    if example.endemic:
        last = spell_moment(end or 0, "")
        meaning = f"prevalence from {spell_moment(left_out)} to {last}, zero after extinction"
        theory_name = "the steady state"
    else:
        meaning = "attack rate" + ("" if end is None else f" by {spell_moment(end)}")
        meaning += ", minor outbreaks included"
        theory_name = "chance of a major outbreak times its size"
    summary = {
        "model": name,
        "seed": study.protocol.seed,
        "replicates": replicates,
        "outcome": tallies.outcome,
        "meaning": meaning,
        "theory": theory_name if any(p["theory"] is not None for p in found) else None,
        "points": found,
        "failed": failed,
        "errors": dict(sorted(tallies.errors.items(), key=lambda item: (-item[1], item[0]))),
        "replay": _replay(
            context.find_root().info_name or "household-abm",
            [name, *(word for file in code or () for word in ("--code", str(file)))],
            as_settings(merged(given, points[first])),
            (tally.first_failed if failed else tally.first_good)[1],
            end,
        ),
    }
    title = f"{name}: {study.total:,} runs, {replicates:,} at each point, seed {summary['seed']}"
    try:
        if csv:
            with study.stage("Writing the rows"):
                files.save_pieces(study.layout().pieces(study.tables(), replicates), csv)
        if plot:
            from household_abm.viz.figures.sweep import sweep_figure

            label = "Mean prevalence" if example.endemic else "Attack rate, over all outbreaks"
            figure = sweep_figure(found, label, f"theory: {theory_name}", title, lines)
            files.save_figure(figure, plot)
    finally:
        if as_json:
            terminal.print_json(summary)
        else:
            advice = study.advice(failed, "--retry-failed") if out else ""
            sweep_summary.print_summary(title, summary, advice)
    if failed:
        raise typer.Exit(1)


def interrupted(out: Path | None, what: str) -> typer.Exit:
    """Say how to resume, and return the exit to raise."""
    terminal.tell(
        f"Interrupted. Finished runs are in {out}; the same command resumes."
        if out
        else f"Interrupted. With --out FOLDER, finished runs are kept and {what} resumes."
    )
    return typer.Exit(INTERRUPTED)


def _check_lines(points: list[dict[str, Any]], plot: Path | None) -> None:
    if not plot:
        raise InputError("--lines needs --plot, the file to draw them in")
    for second in list(points[0])[1:]:
        if (count := len({repr(point[second]) for point in points})) > _MOST_LINES:
            raise InputError(
                f"--lines draws at most {_MOST_LINES} lines, and {second} has {count:,} values; "
                "vary it first, or leave out --lines for a heat map"
            )


@contextmanager
def _scratch() -> Iterator[str]:
    try:
        folder = tempfile.TemporaryDirectory(prefix="household-abm-", ignore_cleanup_errors=True)
    except OSError as error:
        raise InputError(f"cannot make a temporary folder ({error.strerror}); give --out") from None
    with folder as path:
        yield path


def _by_point(
    study: "Study",
    choice: Choice,
    points: list[dict[str, Any]],
    tallies: "Tallies",
    endemic: bool,
    shown: int,
) -> list[dict[str, Any]]:
    """Summarise each given point. Only the first `shown` get their theory, which is slow."""
    from household_abm.cli.sweep_summary import comparable_theory

    found: list[dict[str, Any]] = []
    with study.stage("Points summarised", len(points)) as advance:
        for given, point in zip(points, study.design.points, strict=True):
            tally, theory = tallies.points[point.key], None
            if len(found) < shown:
                keywords = _keywords(choice, given)
                theory = comparable_theory(choice.model_class, keywords, tally, endemic)
            found.append({"parameters": given, **tally.summary(), "theory": theory})
            advance(1)
    return found


def _keywords(choice: Choice, point: dict[str, Any]) -> dict[str, Any]:
    from household_abm.scenario.reading import with_classes

    changed = changed_keywords(choice.model_class, choice.keywords, point)
    return choice.keywords | with_classes(changed, choice.code)


def _replay(
    program: str, model: list[str], settings: Iterable[str], seed: int, until: Moment | None
) -> dict[str, str]:
    words = [*model, *(word for text in settings for word in ("--set", text)), "--seed", str(seed)]
    end = [] if until is None else ["--until", until if isinstance(until, str) else f"{until:.17g}"]
    commands = {"run": [*words, *end], "serve": words}
    return {name: f"{program} {name} {shell.command(rest)}" for name, rest in commands.items()}
