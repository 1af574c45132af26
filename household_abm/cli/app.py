"""The commands put together, and the exit status of each way to fail."""

import gc
import os
import sys
import sysconfig
import traceback
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from household_abm import __version__
from household_abm.cli import demonstration, terminal
from household_abm.cli.fit import fit
from household_abm.cli.inspect import inspect
from household_abm.cli.models import models
from household_abm.cli.outbreaks import outbreaks
from household_abm.cli.run import run
from household_abm.cli.serve import serve
from household_abm.cli.sweep import sweep
from household_abm.cli.theory import theory
from household_abm.errors import InputError

BAD_INPUT = 2

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["--help", "-h"]})
app.command()(models)
app.command()(run)
app.command()(theory)
app.command()(outbreaks)
app.command()(sweep)
app.command()(inspect)
app.command()(fit)
app.command()(serve)


def _print_version(wanted: bool) -> None:
    if wanted:
        print("household-abm", __version__)
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate epidemics among households on networks."""


def main(arguments: Sequence[str] | None = None, program: str = "household-abm") -> int:
    """Run one command and return its exit status.

    Args:
        arguments: The words after the program's name; by default those of this process.
        program: How the user starts the program, for help and suggestions.
    """
    if arguments is None:
        gc.set_threshold(50_000)  # Collecting during the imports takes a fifth of a short run.
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: terminal.tell(f"note: {message}")
            return typer.main.get_command(app).main(words, program, standalone_mode=False) or 0
    except typer.TyperException as error:
        usage = getattr(error, "ctx", None)
        command = usage.command_path if usage else program
        terminal.tell(f"error: {error.format_message()} (see: {command} --help)")
    except InputError as error:
        if _passed_through_users_code(error):
            raise
        terminal.tell(f"error: {error}")
    return BAD_INPUT


def main_from_checkout() -> int:
    """Run `run.py`: the command it was given, or else the demonstration."""
    program = "uv run run.py" if "UV" in os.environ else "python run.py"
    if sys.argv[1:]:
        return main(program=program)
    for arguments in demonstration.COMMANDS:
        if status := main(arguments, program):
            return status
        terminal.say()
    demonstration.suggest(program)
    return 0


def _passed_through_users_code(error: InputError) -> bool:
    """Whether a hook, a reporter or the like caused `error`, so that its line needs showing.

    A subclass's `__init__` does not count: every bad `--set` value passes through it.
    """
    libraries = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
    for frame, _ in traceback.walk_tb(error.__traceback__):
        file = frame.f_globals.get("__file__")
        ours = frame.f_globals.get("__name__", "").partition(".")[0] == "household_abm"
        if ours or not file or frame.f_code.co_name == "__init__":
            continue
        if not any(Path(file).is_relative_to(folder) for folder in libraries):
            return True
    return False
