"""The summary of a run, in words."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from household_abm.cli import terminal
from household_abm.values.calendar import Calendar

Summary = dict[str, Any]
Rows = Iterator[tuple[str, str]]

_FEW_FIRST_CASES = 10
_MOST_PERIODS = 4
_USUAL_STATES = {"susceptible", "infected", "recovered", "empty"}


def print_report(summary: Summary) -> None:
    """Print what `summary.summarise` returned."""
    population = summary["population"]
    size = (
        _count(population["people"], "site")
        if "alive" in summary
        else f"{_count(population['people'], 'person', 'people')} in "
        f"{_count(population['households'], 'household')}"
    )
    terminal.heading(f"{summary['model']}: {size}, seed {summary['seed']}")
    outcome = _endemic_rows if summary["endemic"] else _outbreak_rows
    terminal.table([*outcome(summary), *_common_rows(summary)])
    _print_states(summary)
    if rows := list(_intervention_rows(summary)):
        terminal.heading("\nInterventions")
        terminal.table(rows)
    _print_theory(summary)
    if advice := list(_advice(summary)):
        terminal.say()
    for line in advice:
        terminal.say(line)


def _print_states(summary: Summary) -> None:
    """Print each state's total and peak, but not the first state's if nobody returns to it."""
    kinds = summary["population"]["types"]
    over = summary["extinct"] and summary["stays_ended"]
    rows = []
    for number, (state, time) in enumerate(summary["times_of_peaks"].items()):
        if not (number or summary[f"cumulative_{state}"]):
            continue
        labels = {state: state} | {
            f"  {kind}": f"{state}_{kind}" for kind in kinds if len(kinds) > 1
        }
        for label, name in labels.items():
            entered, most = summary[f"cumulative_{name}"], summary[f"peak_{name}"]
            when = _when(summary, time).removeprefix("time ") * bool(most and name == state)
            rows.append([label, f"{entered:,}", f"{most:,}", when])
    at = "on" if "start_date" in summary else "at time"
    terminal.heading("\nTotals and peaks" + ("" if over else " so far"))
    terminal.table(rows, header=("", "entered", "most at once", at))


def _print_theory(summary: Summary) -> None:
    theory = summary["theory"]
    if not theory["applies"]:
        terminal.say()
        terminal.say(f"No theory: {theory['basis']}")
        return
    terminal.heading(f"\nTheory: {theory['basis']}")
    theories = {"theory": theory}
    if "pairs" in theory:
        theories = {"mean field": theory, "pairs": theory["pairs"]}
    if rows := list(_theory_rows(summary, list(theories.values()))):
        terminal.table(rows, header=("", *theories, "this run"))
    if "pairs" in theory:
        terminal.say("  Pairs: the pair approximation, which is closer on a fixed network.")


def _theory_rows(summary: Summary, theories: list[Summary]) -> Iterator[tuple[str, ...]]:
    """Yield each quantity of the first theory, with a cell for every theory and for the run."""
    theory = theories[0]

    def cells(key: str, spell: Callable[[Any], str]) -> list[str]:
        return [spell(one[key]) if key in one else "" for one in theories]

    labels = {"r0": "R0", "r_star": "R*"}
    if 0 < theory.get("doubling_time", 0) < math.inf:
        labels["doubling_time"] = "Early doubling time"
    labels["threshold"] = f"Threshold of {theory.get('threshold_parameter')}"
    for key, label in labels.items():
        if key in theory:
            yield label, *cells(key, _number), ""
    if "p_major" in theory:
        yield "Chance of a major outbreak from one case", *cells("p_major", _percent), ""
    if summary["endemic"]:
        key, simulated, label, note = "prevalence", "mean_prevalence", "Steady prevalence", ""
        if summary["extinct"]:
            note = " (died out)"
    else:
        key = simulated = "attack_rate"
        label = "Attack rate" + (" of a major outbreak" if theory.get("r_star", 0) > 1 else "")
        note = " (died out early)" if summary["died_out_early"] else ""
        if not summary["extinct"]:
            note = " so far"
    if key in theory:
        yield label, *cells(key, _percent), _percent(summary[simulated]) + note
    if len(by_type := theory.get(f"{key}_by_type", {})) > 1:
        for kind, share in by_type.items():
            yield f"  {kind}", _percent(share), _percent(summary[f"{simulated}_by_type"].get(kind))
    people = summary["population"]["people"]
    for state, share in list(theory.get("entries_per_person", {}).items())[1:]:
        if state not in _USUAL_STATES and not summary["endemic"]:
            yield (
                f"Entries into {state}",
                f"{share * people:,.1f}",
                f"{summary[f'cumulative_{state}']:,}",
            )


def _outbreak_rows(summary: Summary) -> Rows:
    so_far = "" if summary["extinct"] else " so far"
    cases = _count(summary["infections"], "case")
    first = _count(summary["first_cases"], "first case")
    yield f"Attack rate{so_far}", f"{_percent(summary['attack_rate'])} ({cases}, with {first})"
    if len(by_type := summary["attack_rate_by_type"]) > 1:
        for kind, rate in by_type.items():
            yield f"  {kind}", "nobody of this type" if rate is None else _percent(rate)
    yield f"Peak{so_far}", _peak(summary)
    if summary["extinct"]:
        yield "Duration", _time(summary["extinction_time"])
    else:
        infected = _percent(summary["prevalence"])
        yield (
            "Duration",
            f"not over at {_when(summary, summary['time'])}, with {infected} infected"
            + _counting(summary),
        )


def _endemic_rows(summary: Summary) -> Rows:
    yield (
        "Prevalence",
        f"{_percent(summary['prevalence'])} at {_when(summary, summary['time'])}"
        + _counting(summary),
    )
    if summary["mean_prevalence"] is None:
        yield "Mean prevalence", "the run is too short; raise --until"
    else:
        window = _span(summary, *summary["mean_window"])
        if cycles := summary["mean_cycles"]:
            window += f" ({_count(cycles, 'whole cycle')})"
        yield "Mean prevalence", f"{_percent(summary['mean_prevalence'])} {window}"
        for kind, share in summary["mean_prevalence_by_type"].items():
            yield f"  {kind}", _percent(share)
    yield "Peak", _peak(summary)
    if summary["extinct"]:
        yield "Extinction", f"at {_when(summary, summary['extinction_time'])}"


def _common_rows(summary: Summary) -> Rows:
    if "alive" in summary:
        occupied = _percent(summary["alive"] / summary["population"]["people"])
        yield "Alive", f"{summary['alive']:,} ({occupied} of sites; prevalence is of sites too)"
    else:
        yield from _layer_rows(summary)
    if summary["imported_cases"]:
        yield "Imported cases", f"{summary['imported_cases']:,}"
    if summary["states"].keys() - _USUAL_STATES:
        counts = (f"{count:,} {state}" for state, count in summary["states"].items())
        yield f"At {_when(summary, summary['time'])}", ", ".join(counts)
    population = summary["population"]
    for layer, dropped in population["dropped"].items():
        reasons = [f"{reason.replace('_', ' ')} {n:,}" for reason, n in dropped.items() if n]
        if reasons:
            kept = _count(population["edges"][layer], "edge")
            yield f"Dropped from {layer}", f"{', '.join(reasons)} ({kept} kept)"


def _layer_rows(summary: Summary) -> Rows:
    by_layer, at_home = summary["infections_by_layer"], summary["household_share"]
    total = sum(by_layer.values())
    if not total:
        yield "Transmissions", "nobody passed the infection on"
    elif at_home is not None and len(by_layer) <= 2:
        yield "Infections at home", f"{_percent(at_home)} of {_count(total, 'transmission')}"
    else:
        yield "Transmissions", f"{total:,}"
        for layer, count in by_layer.items():
            yield f"  {layer}", f"{_percent(count / total)} ({count:,})"


def _intervention_rows(summary: Summary) -> Rows:
    for intervention in summary["interventions"]:
        periods = [_span(summary, *period) for period in intervention["periods"]]
        if (more := len(periods) - _MOST_PERIODS) > 0:
            periods[_MOST_PERIODS:] = [f"and {_count(more, 'more period')}"]
        yield intervention["name"], ", ".join(periods) or "never started"
    if summary["isolation_days"]:
        yield "Person-days in isolation", _time(summary["isolation_days"])
    for layer, days in summary["closure_days_by_layer"].items():
        if days:
            yield f"Person-days with {layer} closed", _time(days)
    counts = {"detections": "Cases detected", "traced": "People traced", "doses": "Doses given"}
    counts["courses"] = "Courses of treatment"
    yield from ((title, f"{summary[name]:,}") for name, title in counts.items() if summary[name])


def _advice(summary: Summary) -> Iterator[str]:
    if summary["infections"] == 0:
        yield "Nobody was infected. Give first cases with --set initial_infected=1."
    elif summary["extinct"] and summary["endemic"]:
        yield "The infection died out, and the mean counts the time after that as zero."
        yield "It may be below its threshold: try higher rates or a larger population."
    elif summary.get("died_out_early"):
        yield "The outbreak died out early."
        if summary["first_cases"] < _FEW_FIRST_CASES < summary["population"]["people"]:
            yield "With few first cases that can be chance, even above the threshold."
            yield f"Try another --seed, or --set initial_infected={_FEW_FIRST_CASES}."
        elif not any(one["periods"] for one in summary["interventions"]):
            yield "It may be below its threshold: try higher rates, or another --seed."


def _peak(summary: Summary) -> str:
    infected, time = summary["peak"]["infected"], summary["peak"]["time"]
    share = _percent(infected / summary["population"]["people"])
    return f"{infected:,} infected ({share}) at {_when(summary, time)}{_counting(summary)}"


def _counting(summary: Summary) -> str:
    """Say which states count as infected, unless that is the one of that name alone."""
    states = summary["infected_states"]
    return "" if states == ["infected"] else f", counting {' + '.join(states)}"


def _percent(share: float | None) -> str:
    """Give one decimal, or more where that would round to none or to all."""
    if share is None or math.isnan(share):
        return "undefined"
    digits = 1
    while 0 < share < 1 and round(100 * share, digits) in (0, 100):
        digits += 1
    return f"{share:.{digits}%}"


def _number(value: float) -> str:
    return "infinite" if value == math.inf else f"{value:.4g}"


def _time(time: float) -> str:
    return f"{time:.3g}" if time < 1 else f"{time:,.2f}".rstrip("0").rstrip(".")


def _when(summary: Summary, time: float) -> str:
    """Return "time 12", or with a start date "2020-03-13 (time 12)"."""
    calendar, number = Calendar.starting(summary.get("start_date")), f"time {_time(time)}"
    return f"{calendar.day_of(time)} ({number})" if calendar else number


def _span(summary: Summary, start: float, stop: float | None) -> str:
    end = "on" if stop is None else f"to {_when(summary, stop).removeprefix('time ')}"
    return f"from {_when(summary, start)} {end}"


def _count(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"
