"""The `theory` command."""

from collections.abc import Iterator, Mapping
from typing import Any

from household_abm.cli import options, terminal
from household_abm.cli.choice import choose
from household_abm.errors import InputError

_MOST_LISTED = 40


def theory(
    name: options.Model,
    settings: options.Settings = None,
    seed: options.Seed = None,
    code: options.Code = None,
    as_json: options.Json = False,
) -> None:
    """Give what theory says of a model, without simulating it."""
    from household_abm.numerics.seeds import as_seed

    with terminal.results_only():
        choice = choose(name, settings, code)
        seed = as_seed(choice.seed if seed is None else seed)
        with terminal.progress(lambda: "Solving the equations"), choice.naming():
            found = choice.model_class.theory_for(**choice.keywords, rng=seed)
            summary = terminal.plain(found.summary())
            undefined = _undefined(found, summary)
    if as_json:
        terminal.print_json({"model": name, "seed": seed, **summary, "undefined": undefined})
    elif not found.applies:
        terminal.say(f"{name} has no theory here: {found.basis}")
    else:
        # Only the degrees of a generated network can make theory depend on the seed.
        drawn = f", seed {seed}" if "network" in choice.keywords else ""
        terminal.heading(f"{name}{drawn}: theory, {found.basis}")
        terminal.table(_described(found, summary))
        if "pairs" in summary:
            terminal.heading(f"\npairs: {found.QUANTITIES['pairs']}")
            terminal.table(_described(found.pairs, summary["pairs"]))
        if undefined:
            terminal.heading("\nUndefined here")
            terminal.table(undefined.items())


def _described(found: Any, summary: Mapping[str, Any]) -> Iterator[tuple[str, str, str]]:
    for key, meaning in found.QUANTITIES.items():
        if key in summary and key != "pairs":
            yield from _rows(key, summary[key], meaning)


def _undefined(found: Any, summary: Mapping[str, Any]) -> dict[str, str]:
    """Return the reason for each quantity that the summary leaves out."""
    reasons = {}
    for key in found.QUANTITIES:
        if key not in summary:
            try:
                getattr(found, key)
            except InputError as error:
                reasons[key] = str(error)
    return reasons


def _rows(label: str, value: Any, meaning: str) -> Iterator[tuple[str, str, str]]:
    if isinstance(value, dict):
        yield label, "", meaning
        indent = len(label) - len(label.lstrip())
        for key, item in value.items():
            yield from _rows(f"{' ' * indent}  {key}", item, "")
    else:
        yield label, _cell(value), meaning


def _cell(value: Any) -> str:
    if isinstance(value, list):
        more = f", and {len(value) - _MOST_LISTED:,} more" if len(value) > _MOST_LISTED else ""
        return f"[{', '.join(map(_cell, value[:_MOST_LISTED]))}{more}]"
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else "infinite" if value == "inf" else str(value)
