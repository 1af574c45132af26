"""The `compare` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from household_abm.cli import files, options, terminal
from household_abm.cli.choice import Choice, choose
from household_abm.cli.points import read_table
from household_abm.cli.settings import parse_settings, parse_time
from household_abm.cli.sweep import interrupted
from household_abm.errors import InputError
from household_abm.values import checks
from household_abm.values.literals import parse_literal

BASELINE = "no change"


def _file(meaning: str) -> Any:
    return typer.Option(metavar="FILE", help=meaning)


def compare(
    name: options.Model,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=POLICY",
            help="Interventions to add, as in close={type=scale_layer, layer=school}, or keywords, "
            "as in masks={network_rate=0.05}; repeat for more. They follow a scenario's own, or "
            f"else a baseline called {BASELINE!r}.",
        ),
    ] = None,
    outcome: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Compare this, as in peak_hospital; repeat for more."),
    ] = None,
    replicates: Annotated[int, typer.Option(min=1, metavar="N", help="Runs of each policy.")] = 100,
    draws: Annotated[
        Path | None, _file("A row for each draw of uncertain parameters, as calibrate saves.")
    ] = None,
    since: Annotated[
        str | None,
        typer.Option("--from", metavar="TIME", help="Compare futures of one run from this time."),
    ] = None,
    settings: options.Settings = None,
    seed: options.Seed = None,
    until: options.Until = None,
    burn_in: Annotated[
        str | None, typer.Option(metavar="TIME", help="Left out of mean prevalence.")
    ] = None,
    level: Annotated[float, typer.Option(metavar="SHARE", help="That of the intervals.")] = 0.95,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Runs = None,
    csv: Annotated[Path | None, _file("Save the summary.")] = None,
    runs: Annotated[Path | None, _file("Save a row a run.")] = None,
    plot: Annotated[Path | None, _file("Save the curves as .png, .svg or .pdf.")] = None,
    plot_differences: Annotated[Path | None, _file("Save a plot of what is averted.")] = None,
    code: options.Code = None,
    as_json: options.Json = False,
    retry_failed: options.RetryFailed = False,
) -> None:
    """Say what each of some policies averts, and at what cost."""
    end, left_out = parse_time("--until", until), parse_time("--burn-in", burn_in)
    tables = {"--csv": csv, "--runs": runs}
    figures = {"--plot": plot, "--plot-differences": plot_differences}
    saved = [path.resolve() for path in (tables | figures).values() if path]
    for option, path in (tables | figures).items():
        files.check_output(
            option, path, files.TABLE_FORMATS if option in tables else files.FIGURE_FORMATS
        )
        if path and saved.count(path.resolve()) > 1:
            raise InputError(f"{option} {path}: another option saves there; choose another name")
    drawn = read_table("--draws", draws) if draws else None
    for key in parse_settings(settings or []).keys() & (drawn[0] if drawn else ()):
        raise InputError(f"{key} has both --set and a column in --draws; keep one")

    from household_abm.experiments.comparing.compare import PolicyStudy
    from household_abm.scenario.scenario import Scenario

    with terminal.results_only():
        choice = choose(name, settings, code)
        policies = _policies(choice, policy or [])
        for option, path in tables.items():
            files.check_not_input(option, path, [choice.keywords, dict(policies), draws])
        seed = choice.seed if seed is None else seed
        if since is not None and out and seed is None:
            raise InputError("--from with --out needs --seed, so that it resumes from the same run")
        model: Any = Scenario(choice.model_class, choice.keywords, seed)
        with terminal.progress(lambda: "Building the first model"), choice.naming():
            first = drawn[0] if drawn and since is None else {}
            example = model.build(**{key: first[key] for key in first.keys() & {"start_date"}})
            if since is not None:
                model = example
                with checks.naming("--from"):
                    now = checks.positive(model._gateway.calendar.time_of(parse_literal(since)))
                model._run_quietly(now)
        end = choice.until if end is None else end
        if end is None and example.endemic:
            end = example.clock + options.ENDEMIC_UNTIL
        try:
            given = replicates, drawn, end, None, outcome or None, left_out, level, out
            study = PolicyStudy(model, policies, *given, progress=True)
            study.warn_of_padding()
            study.run(workers, scheduler, retry_failed)
            found = study.comparison()
        except KeyboardInterrupt:
            raise interrupted(out, "a comparison") from None

    failed = int(found.runs["error"].notna().sum())
    try:
        for path, table in (csv, found.summary.reset_index()), (runs, found.runs):
            if path:
                files.save_table(table, path)
        for path, draw in (plot_differences, found.plot_differences), (plot, found.plot):
            if path:
                files.save_figure(draw(), path)
    finally:
        if as_json:
            head = {key: getattr(found, key) for key in ("seed", "baseline", "level", "notes")}
            counts = {"model": name, "replicates": study.replicates, "failed": failed}
            summary = found.summary.reset_index().to_dict("records")
            terminal.print_json(counts | head | {"summary": summary})
        else:
            terminal.brief(found)
    if failed:
        if advice := study.advice(failed, "--retry-failed") if out else "":
            terminal.tell(advice.strip())
        raise typer.Exit(1)


def _policies(choice: Choice, given: list[str]) -> list[tuple[str, Any]]:
    """Return the scenario's policies and the options', after a baseline if they have none."""
    from household_abm.scenario.reading import read_policy

    found = list((choice.policies or {}).items())
    for entry in given:
        name, _, text = (part.strip() for part in entry.partition("="))
        if not name or not text:
            raise InputError(f"--policy {entry}: write NAME=POLICY, as in a={{network_rate=0.05}}")
        with checks.naming(f"--policy {name}"):
            found.append((name, read_policy(parse_literal(text), choice.code)))
    if not found:
        raise InputError(
            "there is nothing to compare; give --policy, or a scenario with [policies]"
        )
    return found if choice.policies or not found[0][1] else [(BASELINE, None), *found]
