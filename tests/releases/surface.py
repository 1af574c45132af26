"""All that a program can name, as lists that a later release may lengthen and never shorten."""

import inspect
import io
import json
from contextlib import redirect_stdout

import mesa
import pandas as pd
import typer

import household_abm as hh
from household_abm import limits, viz
from household_abm.cli import main
from household_abm.cli.app import app
from household_abm.models import MODELS

STUDY = pd.DataFrame({"susceptible": [2, 2, 2], "infected": [0, 1, 2], "count": [30, 9, 6]})
COMMANDS = [
    *(f"{command} {name}" for command in ("models", "theory") for name in MODELS),
    *(f"run {name} --until 2 --seed 1" for name in MODELS),
    "outbreaks multitype-ball-sir --replicates 20 --seed 1",
    "sweep ball-sir --set households=20 --replicates 2 --workers 1 --seed 1",
]


def exported():
    """Return the public objects by their names under `household_abm`."""
    modules = {"": hh, "analysis.": hh.analysis, "theory.": hh.theory, "viz.": viz}
    return {at + name: getattr(one, name) for at, one in modules.items() for name in one.__all__}


def homes():
    """Return the module that defines each public name, and those that the docs name."""
    found = {"household_abm.limits": [name for name in vars(limits) if name.isupper()]}
    for name, thing in exported().items():
        found.setdefault(getattr(thing, "f", thing).__module__, []).append(name.split(".")[-1])
    return found


def arguments(function):
    """Yield each keyword, with its position and its default where it has them."""
    for at, one in enumerate(inspect.signature(function).parameters.values()):
        if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY):
            yield one.name
            if one.kind is one.POSITIONAL_OR_KEYWORD:
                yield f"{one.name} at {at}"
            if one.default is not one.empty:
                yield f"{one.name}={getattr(one.default, '__name__', one.default)!r}"


def members(thing):
    """Yield the public attributes that are not Mesa's, and the keywords of the methods."""
    plain = mesa.Model()
    inherited = {*dir(plain), *dir(mesa.Agent(plain)), "scenario"} - {"step", "remove"}
    for name in dir(thing):
        if not name.startswith("_") and name not in inherited:
            yield name
            method = getattr(thing if isinstance(thing, type) else type(thing), name, None)
            if inspect.isfunction(method):
                yield from (f"{name}({one})" for one in arguments(method))


def keys(data, path=""):
    """Yield the dotted keys of nested JSON."""
    for key, value in data.items() if isinstance(data, dict) else ():
        yield path + key
        yield from keys(value, f"{path}{key}.")
    for value in data if isinstance(data, list) else ():
        yield from keys(value, path)


def objects():
    """Return the things that users are handed."""
    model = hh.BallSIR(households=50, initial_infected=5, interventions=hh.ImportedCases(0), rng=1)
    found = {
        "a person": model.households[0].members[0],
        "a household": model.households[0],
        "an intervention": model.interventions[0],
        "a population": model.population,
        "a network": model.population.networks["network"],
        "a composition": model.population.composition,
        "a fit": hh.fit_final_sizes(STUDY, index_cases=1),
    }
    for name, cls in MODELS.items():
        found[name] = cls(rng=1)
        found[f"theory of {name}"] = found[name].theory
    return found


def tables():
    model = hh.BallSIR(initial_infected=10, rng=1)
    model.run()
    sizes = hh.final_sizes(hh.MultitypeBallSIR, 50, rng=1, households=50)
    quick = {"until": 27, "effort": 1, "rng": 1, "households": 300}
    statistics = "generation_times", "offspring_distribution", "reproduction_number"
    return {
        **{name: cls(rng=1).run(until=1) for name, cls in MODELS.items()},
        **{name: getattr(hh.analysis, name)(model) for name in statistics},
        "transmissions": model.transmissions,
        "sweep": hh.sweep(hh.BallSIR, {"households": 20}, rng=1, workers=1),
        "final_sizes": sizes,
        "major_outbreaks": hh.major_outbreaks(sizes),
        "threshold": hh.estimate_threshold(hh.GhoshalSIS, "community_rate", 0, 3, **quick),
    }


def surface():
    found = {}
    for name, thing in exported().items():
        is_error = isinstance(thing, type) and issubclass(thing, Exception)
        if not is_error and thing is not hh.Household:  # which only a model makes
            found[f"{name}()"] = arguments(getattr(thing, "f", thing))
        if isinstance(thing, type) and not is_error and thing not in MODELS.values():
            found[name] = members(thing)
    found |= {name: members(thing) for name, thing in objects().items()}
    found |= {f"columns of {name}": table.keys() for name, table in tables().items()}
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        found[f"household-abm {name}"] = [flag for one in command.params for flag in one.opts]
    for command in COMMANDS:
        with redirect_stdout(io.StringIO()) as printed:
            assert main([*command.split(), "--json"]) == 0
        found[f"JSON of {command}"] = keys(json.loads(printed.getvalue()))
    return {name: sorted(set(listed)) for name, listed in found.items()}
