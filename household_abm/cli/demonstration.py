"""What `run.py` does when it is given no arguments."""

import shlex

from household_abm.cli import terminal

_OUTBREAK = "run ball-sir --set households=2000 --set initial_infected=10 --seed 1"

COMMANDS = [
    shlex.split(f"{_OUTBREAK} --set step_size=0.25 --plot epidemic.png"),
    shlex.split("outbreaks ball-sir --replicates 2000 --seed 1 --plot final-sizes.png"),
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
        terminal.say(f"    {program} {command}", style="cyan")
