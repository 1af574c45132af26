"""What `run.py` does when it is given no arguments."""

from household_abm.cli import terminal
from household_abm.values import shell

_OUTBREAK = "run ball-sir --set households=2000 --set initial_infected=10 --seed 1"
_ENSEMBLE = "--replicates 2000 --seed 1"

COMMANDS = [
    f"{_OUTBREAK} --set step_size=0.25 --plot epidemic.png".split(),
    f"outbreaks ball-sir {_ENSEMBLE} --plot final-sizes.png".split(),
]

SUGGESTIONS = {
    "The same outbreak with 30% of people vaccinated": (
        f"{_OUTBREAK} --set vaccination.strategy=random --set vaccination.coverage=0.3"
    ),
    "Children and adults": "run multitype-ball-sir --set initial_infected=10",
    "An infection that stays": "run liu-sis --until 50",
    "R*, outbreak probability and final size, without simulating": "theory ball-sir",
    "Watch it in the browser": "serve",
    "Every model and its parameters": "models",
}


def suggest(program: str) -> None:
    """Print commands to try next."""
    terminal.heading("What to try next")
    for purpose, command in SUGGESTIONS.items():
        terminal.say(f"  {purpose}:")
        terminal.say(f"    {program} {shell.command(command.split())}", style="cyan")
