"""The `calibrate` command."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from household_abm.cli import files, options, terminal
from household_abm.cli.advice import advising_options, as_options
from household_abm.cli.choice import choose
from household_abm.cli.settings import parse_pairs, parse_settings, parse_where, reading_options
from household_abm.errors import InputError
from household_abm.values.literals import parse_literal


def calibrate(
    name: options.Model,
    data: Annotated[
        Path,
        typer.Argument(metavar="DATA", help="Times or dates, and counts named as the model's."),
    ],
    prior: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=LOW:HIGH",
            help="A range, or a distribution such as loguniform(0.1, 10); repeat for more. The "
            "key may also be start, reporting, delay or dispersion.",
        ),
    ],
    settings: options.Settings = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="MODEL'S=DATA'S", help="Fit only these, as in infected=in_bed."),
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUE", help="Keep these rows, as in region=East."),
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="The time or date when the model starts.")
    ] = None,
    period: Annotated[
        float | None, typer.Option(metavar="TIME", help="What a row of new cases covers.")
    ] = None,
    absent: Annotated[
        str | None, typer.Option(metavar="gap|zero|next", help="The cases of a date with no row.")
    ] = None,
    negative: Annotated[
        str | None, typer.Option(metavar="subtract|zero|gap", help="For negative counts.")
    ] = None,
    thousands: Annotated[
        str | None, typer.Option(metavar="MARK", help="What parts thousands in counts, or false.")
    ] = None,
    reporting: Annotated[str, typer.Option(metavar="SHARE", help="Of cases, those counted.")] = "1",
    delay: Annotated[
        str, typer.Option(metavar="DISTRIBUTION", help="Until a case is counted.")
    ] = "0",
    dispersion: Annotated[
        str, typer.Option(metavar="SHAPE", help="Of negative binomial noise.")
    ] = "none",
    target: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE:SE", help="As in secondary_attack_rate=0.2:0.03."),
    ] = None,
    draws: Annotated[int, typer.Option(metavar="N")] = 500,
    budget: Annotated[int, typer.Option(metavar="N", help="The most runs.")] = 12_000,
    seconds: Annotated[float | None, typer.Option(help="No round begins later.")] = None,
    forecast: Annotated[
        str | None, typer.Option(metavar="TIME", help="Carry the runs on to this time or date.")
    ] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=INTERVENTIONS",
            help="Compare in the forecast: close={type=scale_layer, layer=school}.",
        ),
    ] = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Keep the runs here, and resume from it.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the draws.")] = None,
    plot: options.Plot = None,
    missing: options.Missing = None,
    sheet: options.Sheet = None,
    day_first: options.DayFirst = None,
    code: options.Code = None,
    as_json: options.Json = False,
) -> None:
    """Find the posterior of parameters from series of counts, and forecast from it."""
    files.check_output("--csv", csv, files.TABLE_FORMATS)
    files.check_output("--plot", plot, files.FIGURE_FORMATS)
    files.check_not_input("--csv", csv, [data])
    if policy and forecast is None:
        raise InputError("--policy needs --forecast TIME")
    reading = reading_options(column, missing, None, sheet)
    del reading["codes"]
    reading |= {"where": parse_where(where), "absent": absent, "negative": negative}
    reading["thousands"] = thousands and parse_literal(thousands)
    priors, targets = _ranges("--prior", prior), _ranges("--target", target)
    if both := priors.keys() & parse_settings(settings or []).keys():
        raise InputError(f"{min(both)} has both --set and --prior; keep one")
    policies = {key: parse_literal(x) for key, x in parse_pairs("--policy", policy).items()}
    observation = {"reporting": reporting, "delay": delay, "dispersion": dispersion}

    from household_abm.fitting.calibration.calibrate import calibrate as find
    from household_abm.fitting.calibration.result import CalibrationWarning
    from household_abm.scenario.reading import with_classes
    from household_abm.scenario.scenario import Scenario

    with terminal.results_only(), warnings.catch_warnings():
        warnings.simplefilter("ignore", CalibrationWarning)  # They are in the result.
        choice = choose(name, settings, code)
        for key, given in policies.items():
            policies[key] = with_classes({"interventions": given}, choice.code)["interventions"]
        with advising_options(), terminal.progress(lambda: "Calibrating", detailed=True):
            found = find(
                Scenario(
                    choice.model_class, choice.keywords, choice.seed if seed is None else seed
                ),
                priors,
                data,
                start=start,
                period=period,
                targets=targets,
                draws=draws,
                budget=budget,
                seconds=seconds,
                workers=workers,
                scheduler=scheduler,
                out=out,
                day_first=day_first,
                **{key: parse_literal(text) for key, text in observation.items()},
                **reading,
            )
    future = None
    try:
        if csv:
            files.save_table(found._with_start_dates(), csv)
        if forecast is not None:
            compared = {"no change": None, **policies} if policies else None
            with terminal.results_only(), terminal.progress(lambda: "Forecasting", detailed=True):
                future = found.forecast(forecast, compared, workers=workers, scheduler=scheduler)
        if plot:
            files.save_figure((future or found).plot(), plot)
    finally:
        _print(choice.name, found, future, as_json)


def _ranges(option: str, entries: list[str] | None) -> dict[str, Any]:
    pairs = parse_pairs(option, entries).items()
    return {key: text.split(":") if ":" in text else parse_literal(text) for key, text in pairs}


def _print(name: str, found: Any, future: Any, as_json: bool) -> None:
    estimates = found.estimates.join(found.approximation)
    if as_json:
        names = "seed", "runs", "level", "effective_draws", "p_value", "notes", "reading"
        result = {"model": name, "estimates": estimates.to_dict("index")}
        result |= {name: getattr(found, name) for name in names}
        if future:
            result |= {"forecast": future.bands.to_dict("records")}
            result |= {"policies": future.summary.to_dict("index")}
        terminal.print_json(result)
        return
    terminal.heading(f"{name}: calibrated with seed {found.seed}")
    terminal.table(
        [
            (key, f"{x:.4g}", f"{low:.4g} to {high:.4g}")
            for key, x, low, high in found.estimates.itertuples()
        ],
        header=("", "median", "95% interval"),
    )
    for line in found._lines():
        terminal.say(f"  {as_options(line)}")
    if future:
        terminal.say()
        terminal.brief(future.comparison)
