"""The `run` command."""

from pathlib import Path
from typing import Annotated

import typer

from household_abm.cli import files, options, terminal
from household_abm.cli.choice import choose
from household_abm.cli.report import print_report
from household_abm.cli.settings import parse_time


def run(
    name: options.Model,
    settings: options.Settings = None,
    seed: options.Seed = None,
    until: options.Until = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the table, a row a step, as .csv.")
    ] = None,
    plot: options.Plot = None,
    code: options.Code = None,
    as_json: options.Json = False,
) -> None:
    """Simulate one epidemic and summarise it."""
    end = parse_time("--until", until)
    files.check_output("--out", out, files.TABLE_FORMATS)
    files.check_output("--plot", plot, files.FIGURE_FORMATS)

    from household_abm.cli.summary import summarise
    from household_abm.numerics.seeds import as_seed

    with terminal.results_only():
        choice = choose(name, settings, code)
        seed = as_seed(choice.seed if seed is None else seed)
        end = choice.until if end is None else end
        with terminal.progress(lambda: "Building the population"), choice.naming():
            model = choice.model_class(**choice.keywords, rng=seed)
        files.check_not_input("--out", out, model._model_description.parameters().values())
        if end is None and model.endemic:
            end = options.ENDEMIC_UNTIL
            terminal.tell(f"{name} is endemic, so it runs to time {end}; --until changes that.")
        goal = "" if end is None else f" of {model._checked_end(end):g}"
        with terminal.progress(lambda: f"Simulating: time {model.clock:g}{goal}"):
            model.run(until=end)

    table = model._records.table()
    summary = summarise(name, model, table)
    try:
        if out:
            files.save_table(table, out)
        if plot:
            from household_abm.viz import epidemic_curve

            unit = "sites" if "alive" in summary else "people"
            title = f"{name}: {model._gateway.population.people:,} {unit}, seed {summary['seed']}"
            files.save_figure(epidemic_curve(model, title=title), plot)
    finally:
        # A full disk should not cost the user the result and its seed.
        (terminal.print_json if as_json else print_report)(summary)
