"""The `solve` command."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from household_abm.cli import files, options, terminal
from household_abm.cli.choice import choose
from household_abm.errors import InputError

if TYPE_CHECKING:
    from household_abm.experiments.solving.solution import Solution


def solve(
    name: options.Model,
    target: Annotated[
        list[str],
        typer.Option(
            metavar="QUANTITY=VALUE",
            help="A value to meet, such as r0=2.5, doubling_time=3, secondary_attack_rate=0.2, "
            "household_share=0.3, attack_rate=0.6 or prevalence=0.1; repeat for more.",
        ),
    ],
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY", help="A parameter to find, named as for --set; one a target."),
    ],
    settings: options.Settings = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="theory, simulation, or auto: theory if it applies.")
    ] = "auto",
    effort: Annotated[
        int | None,
        typer.Option(metavar="N", help="Infections in a final simulation. By default 400000."),
    ] = None,
    seed: options.Seed = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="By default all cores.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the solved scenario, as .toml.")
    ] = None,
    code: options.Code = None,
    as_json: options.Json = False,
) -> None:
    """Find the parameters that give stated values, such as an R0 or a doubling time."""
    targets = _parse_targets(target)
    for key in vary:
        if "=" in key:
            raise InputError(f"--vary {key}: give only the name; --set says where to begin")
    files.check_output("--out", out, (".toml",))
    files.check_not_input("--out", out, [name])

    from household_abm.experiments.growth.estimate import EFFORT
    from household_abm.experiments.solving.solve import solve as find
    from household_abm.scenario.scenario import Scenario

    with terminal.results_only():
        choice = choose(name, settings, code)
        scenario = Scenario(
            choice.model_class, choice.keywords, choice.seed if seed is None else seed, choice.until
        )
        effort = EFFORT if effort is None else effort
        with terminal.progress(lambda: "Solving", detailed=True), choice.naming():
            found = find(scenario, targets, vary, method=method, effort=effort, workers=workers)
    try:
        if out:
            found.scenario.write(out)
            terminal.tell(f"Saved {out}")
    finally:
        if as_json:
            terminal.print_json(_summary(name, found))
        else:
            _report(name, found)


def _parse_targets(entries: Iterable[str]) -> dict[str, float]:
    targets = {}
    for entry in entries:
        name, _, text = (part.strip() for part in entry.partition("="))
        if name in targets:
            raise InputError(f"--target gives {name} twice; keep one")
        try:
            targets[name] = float(text)
        except ValueError:
            raise InputError(
                f"--target {entry!r} needs a name and a number, as in r0=2.5 or attack_rate=0.2"
            ) from None
    return targets


def _summary(name: str, found: "Solution") -> dict[str, Any]:
    return {
        "model": name,
        "seed": found.seed,
        "method": found.method,
        "basis": found.basis,
        "parameters": found,
        "achieved": found.achieved.to_dict("index"),
    }


def _report(name: str, found: "Solution") -> None:
    simulated = found.method == "simulation"
    seed = f", seed {found.seed}" if simulated else ""
    terminal.heading(f"{name}{seed}: solved by {found.method} ({found.basis})")
    terminal.table((key, _cell(terminal.plain(value))) for key, value in found.items())
    terminal.say()
    rows = [
        (quantity, f"{target:g}", f"{value:.4g}", f"{low:.4g} to {high:.4g}" if simulated else "")
        for quantity, target, value, low, high in found.achieved.itertuples()
    ]
    terminal.table(rows, header=("", "target", found.method, "95% interval" if simulated else ""))


def _cell(value: Any) -> str:
    """Return a value as `--set` takes it."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{json.dumps(k)}: {_cell(v)}' for k, v in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_cell, value))}]"
    return f"{value:.6g}"
