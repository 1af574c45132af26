"""The `models` command."""

import inspect
import json
from typing import Annotated, Any

import typer

from household_abm.cli import options, terminal
from household_abm.cli.choice import choose
from household_abm.values import shell


def models(
    context: typer.Context,
    model: Annotated[str | None, typer.Argument(metavar="[MODEL]", help=options.MODEL_HELP)] = None,
    as_json: options.Json = False,
) -> None:
    """List the models and their parameters, or those of one model."""
    from household_abm.models import MODELS

    with terminal.results_only():
        entries = [_entry(name) for name in (MODELS if model is None else [model])]
    if as_json:
        terminal.print_json(entries if model is None else entries[0])
        return

    first, *others = (entry["parameters"] for entry in entries)
    shared = {
        name: parameter
        for name, parameter in first.items()
        if others and all(other.get(name) == parameter for other in others)
    }
    for entry in entries:
        terminal.heading(f"{entry['name']}: {entry['description']}")
        _print_parameters({n: p for n, p in entry["parameters"].items() if n not in shared})
    if shared:
        terminal.heading("Every model also takes")
        _print_parameters(shared)
    program = context.find_root().info_name
    words = ["run", model or "MODEL", "--set", "KEY=VALUE"]
    terminal.say(f"To run one: {program} {shell.command(words)}")


def _entry(name: str) -> dict[str, Any]:
    from household_abm.values.parameters import REQUIRED, describe

    model_class = choose(name).model_class
    return {
        "name": name,
        "class": model_class.__name__,
        "description": (inspect.getdoc(model_class) or "").partition("\n")[0],
        "endemic": model_class.endemic,
        "parameters": {
            parameter.name: {
                "default": None
                if parameter.default is REQUIRED
                else terminal.plain(parameter.default),
                "required": parameter.default is REQUIRED,
                "meaning": parameter.meaning,
                "symbol": parameter.symbol or None,
                "unit": parameter.unit or None,
                "python_only": parameter.python_only,
            }
            for parameter in describe(model_class).values()
        },
    }


def _print_parameters(parameters: dict[str, dict[str, Any]]) -> None:
    rows = []
    for name, parameter in parameters.items():
        default = parameter["default"]
        if parameter["required"]:
            default = "required"
        elif not isinstance(default, str):
            default = "none" if default is None else json.dumps(default)
        notes = [parameter["symbol"], parameter["unit"], parameter["python_only"] and "Python only"]
        note = "use --seed" if name == "rng" else ", ".join(filter(None, notes))
        rows.append((name, default, parameter["meaning"] + (f" ({note})" if note else "")))
    terminal.table(rows, header=("parameter", "default", "meaning"))
    terminal.say()
