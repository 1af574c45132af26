"""The commands put together, and the exit status of each way to fail."""

import errno
import gc
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from household_abm import __version__
from household_abm.cli import demonstration, terminal
from household_abm.cli.calibrate import calibrate
from household_abm.cli.compare import compare
from household_abm.cli.fit import fit
from household_abm.cli.inspect import inspect
from household_abm.cli.models import models
from household_abm.cli.outbreaks import outbreaks
from household_abm.cli.run import run
from household_abm.cli.serve import serve
from household_abm.cli.solve import solve
from household_abm.cli.sweep import sweep
from household_abm.cli.theory import theory
from household_abm.errors import InputError
from household_abm.values.origins import passed_through_users_code

FAILED, BAD_INPUT = 1, 2
# How C++ and the loader of shared libraries say it, in errors of other classes.
_NO_MEMORY = (
    "std::bad_alloc",
    "failed to map segment from shared object",
    "Cannot allocate memory",
)


def _with_bare_flags(cls: Any) -> Any:
    """Return a class of commands whose help does not show a flag as taking a `<bool>`."""

    class Command(cls):
        def get_params(self, context: Any) -> list[Any]:
            options = super().get_params(context)
            for flag in (one for one in options if getattr(one, "is_flag", False)):
                flag.metavar = ""
            return options

    return Command


app = typer.Typer(
    cls=_with_bare_flags(TyperGroup),
    add_completion=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)
_COMMANDS = models, run, theory, solve, outbreaks, sweep, compare, inspect, fit, calibrate, serve
for _command in _COMMANDS:
    app.command(cls=_with_bare_flags(TyperCommand))(_command)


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
    terminal.escape_what_cannot_be_encoded()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")  # Figures say it once.
            warnings.showwarning = lambda message, *_, **__: terminal.tell(f"note: {message}")
            return typer.main.get_command(app).main(words, program, standalone_mode=False) or 0
    except typer.TyperException as error:
        usage = getattr(error, "ctx", None)
        command = usage.command_path if usage else program
        terminal.tell(f"error: {error.format_message()} (see: {command} --help)")
    except InputError as error:
        if passed_through_users_code(error):
            raise
        terminal.tell(f"error: {error}")
    except Exception as error:
        if not _ran_out_of_memory(error):
            raise
        traceback.clear_frames(error.__traceback__)  # They hold the memory that printing needs.
        terminal.tell("error: out of memory; use fewer people, steps or workers, or allow more")
        return FAILED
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


def _ran_out_of_memory(error: BaseException | None) -> bool:
    """Return whether `error`, or one that it was raised from, says that memory ran out."""
    if error is None:
        return False
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    if any(sign in str(error) for sign in _NO_MEMORY):
        return True
    hidden = error.__suppress_context__
    return _ran_out_of_memory(error.__cause__ if hidden else error.__context__)
