"""`fit_onsets`: which parameters are free, and on what scales."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from household_abm.distributions import Period, parse_period
from household_abm.distributions.base import Floats
from household_abm.errors import InputError
from household_abm.files.memory import within_memory
from household_abm.files.tables import warn
from household_abm.fitting.columns import Columns
from household_abm.fitting.estimates import LARGEST_EXPONENT, estimate, odds
from household_abm.fitting.onsets.likelihood import Likelihood, Values, crude_rates
from household_abm.fitting.onsets.line_list import ROLES, LineList, read_covariates, read_line_list
from household_abm.fitting.onsets.result import OnsetFit
from household_abm.fitting.result import pearson
from household_abm.numerics.progress import Task
from household_abm.values import checks
from household_abm.values.checks import checked

_FAMILIES: dict[str, Callable[[float, float], str]] = {
    "gamma": lambda mean, sd: f"gamma(shape={(mean / sd) ** 2!r}, mean={mean!r})",
    "lognormal": lambda mean, sd: f"lognormal(mean={mean!r}, sd={sd!r})",
}
_MEAN, _SD = "serial_interval_mean", "serial_interval_sd"
_FOLLOWED = (
    "a rate from outside needs to know how long each household was followed; name the column of "
    "each person's last day with columns={'follow_up': NAME}, or if all have the same, give "
    "until=TIME"
)


@within_memory
def fit_onsets(
    data: Any,
    *,
    columns: Mapping[str, Any] | None = None,
    layers: Sequence[str] | str = ("household",),
    serial_interval: Any = None,
    index_cases: int | None = None,
    all_listed: bool = False,
    start: Any = None,
    until: Any = None,
    outside: bool | None = None,
    susceptibility: Sequence[str] | str | None = None,
    infectivity: Sequence[str] | str | None = None,
    size_dependent: bool = False,
    whole_days: bool | None = None,
    level: float = 0.95,
    missing: Any = None,
    codes: Mapping[Any, Any] | None = None,
    sheet: str | int | None = None,
    day_first: bool | None = None,
) -> OnsetFit:
    """Fit rates of transmission to the times at which people fell ill, by maximum likelihood.

    A person's hazard is a rate from outside plus, for each layer, its rate times the infectiousness
    of the cases there.

    Args:
        data: A file or a DataFrame with a row for each person, ill or not.
        columns: Names or numbers of columns by role: `household`, `onset`, `end` (of being
            infectious), `follow_up` (its end), `index`, `outcome` or `person`.
        layers: "household", "community", a column of groups, or one group as in "class=3a".
        serial_interval: Without `end`, the distribution of infectiousness in time since onset; or
            "gamma" (the default) or "lognormal" to fit one.
        index_cases: Without an `index` column: 1 if households were found through a case, whom
            the first onset at home then stands for, or 0 if they were not.
        all_listed: Whether to trust that the well have rows, though the table suggests not.
        start: When people are first at risk; by default at the first onset. Earlier cases are
            taken as given. With index cases, each household starts at its own first onset.
        until: When follow-up ends, if no column says.
        outside: Whether to fit a constant rate from outside. By default yes, unless there are
            index cases and they explain every other.
        susceptibility: Columns that scale the hazard that a person meets.
        infectivity: Columns that scale the hazard that a case makes.
        size_dependent: Whether to fit the household layer's size exponent.
        whole_days: Whether onsets are known only to the day. By default, if all are whole.
        level: The confidence level of the intervals.
        missing, codes, sheet: As in `fit_final_sizes`.
        day_first: The order of day and month, if the dates do not show it.

    Raises:
        InputError: If the data are wrong or ambiguous. The message names the file and line.
    """
    level = checked("level", checks.level, level)
    checked("size_dependent", checks.flag, size_dependent)
    checked("all_listed", checks.flag, all_listed)
    if checked("index_cases", checks.optional(checks.whole(0)), index_cases) not in (None, 0, 1):
        raise InputError("index_cases must be 0 or 1 with onsets; mark more in an index column")
    checked("outside", checks.optional(checks.flag), outside)
    checked("whole_days", checks.optional(checks.flag), whole_days)
    family = _FAMILIES.get(serial_interval if isinstance(serial_interval, str) else "")
    given = (
        None
        if family
        else checked("serial_interval", checks.optional(parse_period), serial_interval)
    )
    table = Columns(data, ROLES, columns, missing, codes, sheet)
    notes, shaped = table.table.notes, bool(family or given)
    try:
        people = read_line_list(
            table, layers, start, until, whole_days, day_first, shaped, index_cases, all_listed
        )
        covariates = {
            option: read_covariates(table, names, option, needed)
            for option, names, needed in (
                ("susceptibility", susceptibility, people.counted),
                ("infectivity", infectivity, ~np.isnan(people.onset)),
            )
        }
        used = table.finish()
    finally:
        warn(notes)  # A doubt may be the cause of an error.
    if size_dependent and "household" not in people.groups:
        raise InputError("size_dependent needs household among the layers")
    if people.duration is None and not given:
        family = family or _FAMILIES["gamma"]

    typical = _typical_interval(people)
    broad = parse_period(f"lognormal(mean={typical!r}, sd={typical!r})") if family else given
    terms = covariates["susceptibility"], covariates["infectivity"]
    neutral = [np.zeros(len(one.names)) for one in terms]
    plain = Values(np.ones(len(people.groups)), 0, 0, neutral[0], neutral[1], broad)
    with Task(lambda: "fitting to onsets"):
        with_outside = not people.enrolled if outside is None else outside
        likelihood = Likelihood(people, *terms, with_outside)
        if not with_outside and (orphans := likelihood.unexplained(plain)).any():
            cause = "no case in their layers was infectious when this one fell ill"
            table.refuse(orphans & (outside is False), f"{cause}; give outside=True")
            table.refuse(orphans & people.open_ended & people.enrolled, f"{cause}, and {_FOLLOWED}")
            notes.append(
                f"{table.table.place(np.flatnonzero(orphans))}: {cause}, so outside is fitted."
            )
            with_outside, likelihood = True, Likelihood(people, *terms, True)
        if people.open_ended and (with_outside or not people.enrolled):
            if people.enrolled:
                raise InputError(_FOLLOWED)
            if (people.counted & ~people.dated).any():
                notes.append("Follow-up is taken to end with the last time in the data; see until.")

        crude = crude_rates(likelihood, plain)
        scales = {f"rates[{name}]": _rate(crude[name]) for name in people.groups}
        scales |= {"outside_rate": _rate(crude[""] / 4)} if with_outside else {}
        scales |= (
            {"size_exponent": lambda share: share * LARGEST_EXPONENT} if size_dependent else {}
        )
        for option, found in covariates.items():
            pairs = zip(found.names, found.units, strict=True)
            scales |= {f"{option}[{name}]": _factor(unit) for name, unit in pairs}
        scales |= dict.fromkeys([_MEAN, _SD], _length(typical)) if family else {}

        def values_of(named: Mapping[str, float]) -> Values:
            met, made = (
                np.log([named[f"{option}[{name}]"] for name in found.names]) * found.units
                for option, found in covariates.items()
            )
            return Values(
                np.array([named[f"rates[{name}]"] for name in people.groups]),
                named.get("outside_rate", 0),
                named.get("size_exponent", 0),
                met,
                made,
                _distribution(family, named) if family else given,
            )

        def hazards(named: Mapping[str, float]) -> Floats:
            return likelihood.hazards(values_of(named))

        def log(named: Mapping[str, float]) -> float:
            return likelihood.log(values_of(named))

        best = estimate(scales, hazards, log, int(people.dated.sum()), level)
        checked_table = likelihood.table(values_of(best.point))
    test = pearson(checked_table, max(best.rank, 1), ["household_size"], totals_fixed=False)
    if references := dict.fromkeys(x for one in covariates.values() for x in one.references):
        notes.append(
            f"Rates are for {' and '.join(references)}. A number's factor is for each unit."
        )
    if people.whole_days:
        notes.append("Onsets are taken as known only to the day.")
    return OnsetFit(
        values={name: triple[0] for name, triple in best.found.items()},
        intervals=best.intervals,
        serial_interval=_distribution(family, best.point) if family else given,
        log_likelihood=best.maximum,
        level=level,
        table=checked_table,
        goodness_of_fit=test,
        notes=(*map(str, notes), *best.cautions, *test.cautions),
        columns=used,
        cases=int(people.dated.sum() + people.undated.sum()),
        at_risk=int(people.counted.sum()),
    )


def _typical_interval(people: LineList) -> float:
    """Return the usual gap between one onset and the next in the first layer."""
    group = next(iter(people.groups.values()))
    order = np.lexsort((people.onset, group))
    gaps = np.diff(people.onset[order])[np.diff(group[order]) == 0]
    span = float(people.exit.max() - people.entry.min())
    return max(float(np.median(gaps[gaps > 0])), span / 1000) if (gaps > 0).any() else span / 10


def _distribution(family: Callable[[float, float], str], named: Mapping[str, float]) -> Period:
    mean = float(named[_MEAN])
    return parse_period(family(mean, float(np.clip(named[_SD], mean / 100, mean * 20))))


def _rate(crude: float) -> Callable[[float], float]:
    return lambda share: odds(share) * crude


def _factor(unit: float) -> Callable[[float], float]:
    def scale(share: float) -> float:
        with np.errstate(over="ignore"):
            factor = float(np.float64(odds(share)) ** (1 / unit))
        return min(max(factor, 1e-300), 1e300) if 0 < share < 1 else factor

    return scale


def _length(typical: float) -> Callable[[float], float]:
    return lambda share: typical * math.sqrt(odds(share))
