"""A comparison in words and rounded numbers, as a brief would give it."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from household_abm.experiments.comparing.intervals import TO_TELL_APART
from household_abm.experiments.comparing.outcomes import CASES, DIED_OUT
from household_abm.experiments.comparing.paired import CHANCES, PairedRuns
from household_abm.values.display import printable

_MOST_PAIRS = 6
_NAMES = {
    "peak": "peak infected",
    DIED_OUT: "died out early",
    "isolation_days": "days in isolation",
    "closure_days": "days of closure",
}


def label(outcome: str) -> str:
    """Return an outcome's name in words."""
    return _NAMES.get(outcome) or outcome.replace("_", " ")


def is_share(outcome: str) -> bool:
    """Return whether an outcome is shown as a percentage."""
    return outcome in (*CHANCES, "prevalence", "mean_prevalence", "attack_rate")


def spell(interval: Sequence[float], *, percent: bool = False) -> str:
    """Return an estimate and its interval, with about as many digits as they can bear."""
    value, low, high = (x * 100 if percent else x for x in interval)
    if math.isnan(value):
        return "unknown"
    largest = max(abs(x) for x in (value, low, high) if math.isfinite(x))
    places = max(2 - math.floor(math.log10(largest)), 0) if largest else 0
    if 1e-9 * largest < high - low < math.inf:  # The width keeps one or two digits.
        first = -math.floor(math.log10(high - low))
        places = max(min(places, first + 1), first, 0)

    def number(x: float) -> str:
        return f"{round(x, places) + 0:,.{places}f}" + "%" * percent

    if math.isnan(low) or high - low <= 1e-9 * largest:
        return f"{value:,.0f}" + "%" * percent if value == round(value) else number(value)
    if math.isfinite(low) != math.isfinite(high):
        end = f"{number(low)} or more" if math.isfinite(low) else f"{number(high)} or less"
        return f"{number(value)} ({end})"
    ends = f"{number(low)} to {number(high)}" if math.isfinite(low) else "unbounded"
    return f"{number(value)} ({ends})"


def _ends(row: pd.Series, name: str) -> list[float]:
    prefix = "" if name == "mean" else f"{name}_"
    return [row[name], row[f"{prefix}low"], row[f"{prefix}high"]]


def text_table(rows: dict[tuple[str, str], list[str]], header: Sequence[str]) -> pd.DataFrame:
    """Return cells of text, by a heading and a policy."""
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(list(rows)), list(header))


def printed(table: pd.DataFrame) -> str:
    """Return a `text_table` in aligned columns, with each heading on a line above its policies."""
    rows = [["", *table.columns]]
    for heading, some in table.groupby(level=0, sort=False):
        rows.append([printable(str(heading))])
        rows += [[f"  {printable(policy)}", *cells] for (_, policy), *cells in some.itertuples()]
    widths = [max(map(len, column)) for column in zip(*(r for r in rows if r[1:]), strict=True)]
    lines = ("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join(lines)


def tables(runs: PairedRuns, outcomes: Sequence[str]) -> list[pd.DataFrame]:
    """Return what each policy averts, and then what it costs if any costs something."""
    baseline = runs.policies[0]
    early = [DIED_OUT] * any((runs.values(one, DIED_OUT) == 1).any() for one in runs.policies)
    rows = _averted(runs, list(dict.fromkeys([*outcomes, *early])), "")
    if major := runs.major(baseline):
        rows |= _averted(major, outcomes[:1], ", if major")
    found = [text_table(rows, ("mean", "averted", "share averted"))]

    costs, rows = runs.cost_table(baseline, CASES), {}
    for cost in runs.costs:
        for policy in runs.policies:
            row = costs.loc[policy, cost]
            if row["mean"] > 0 or abs(row["added"]) > 0:
                each = spell(_ends(row, "per_averted"))
                if runs.averted(policy, baseline, CASES).values.mean() <= 0:
                    each = "none averted"
                more = ["", ""] if policy == baseline else [spell(_ends(row, "added")), each]
                rows[label(cost), policy] = [spell(_ends(row, "mean")), *more]
    found += [text_table(rows, ("mean", "added", "per case averted"))] if rows else []
    return found if runs.policies[1:] else [table[["mean"]] for table in found]


def _averted(runs: PairedRuns, outcomes: Sequence[str], more: str) -> dict[tuple[str, str], list]:
    baseline = runs.policies[0]
    summary, rows = runs.summary(baseline, outcomes), {}
    for outcome in outcomes:
        for policy in runs.policies:
            row, percent = summary.loc[policy, outcome], is_share(outcome)
            cells = [spell(_ends(row, "mean"), percent=percent), "", ""]
            if policy != baseline and outcome != DIED_OUT:
                cells[1] = spell(_ends(row, "averted"), percent=percent).replace("%", "")
                cells[1] += " points" * (percent and not math.isnan(row["averted"]))
                if not math.isnan(row["share_averted"]):
                    cells[2] = spell(_ends(row, "share_averted"), percent=True)
            rows[label(outcome) + more, policy] = cells
    return rows


def notes(runs: PairedRuns, shown: Sequence[str], ranked: Sequence[str]) -> Iterator[str]:
    """Yield what to know of the outcomes that are `shown`, and of the order on those `ranked`."""
    baseline, count = runs.policies[0], runs.intervals.count
    most = 1 - ((1 - runs.level) / 2) ** (1 / count)  # Clopper and Pearson's bound on the unseen
    for policy, rows in runs.rows.items():
        if "error" in rows and len(errors := rows["error"].dropna()):
            yield (
                f"{len(errors):,} of {count:,} runs of {policy!r} failed, so its figures are "
                f"unknown. The first: {errors.iloc[0]}"
            )
            continue
        for outcome in shown:
            if missing := np.isnan(runs.sample(policy, outcome).values).sum():
                yield (
                    f"In {missing:,} of {count:,} runs of {policy!r}, {outcome} is not a number, "
                    "so its mean is unknown."
                )
    if major := runs.major(baseline):
        yield (
            f"Under {baseline!r}, {count - major.intervals.count:,} of {count:,} outbreaks died "
            'out early. The means include them; "if major" is for the other replicates.'
        )
    if ended := [policy for policy in runs.policies if runs.values(policy, DIED_OUT).min() == 1]:
        yield (
            f"Every outbreak died out early under {', '.join(map(repr, ended))}. Up to "
            f"{most:.1%} may yet take off there, which the intervals do not allow for."
        )
    for policy in runs.policies[1:]:
        differs = {name: runs.averted(policy, baseline, name).values.any() for name in shown}
        if any(differs.values()) and (same := [label(n) for n in shown if not differs[n]]):
            yield (
                f"{policy!r} changed {' or '.join(same)} in no replicate. It may yet do so in up "
                f"to {most:.1%}, which the 0 does not allow for."
            )
    if runs.drawn:
        yield _of_draws(runs)
    for outcome in ranked:
        pairs = [x for a, b in combinations(runs.policies, 2) if (x := _tie(runs, a, b, outcome))]
        yield from pairs[:_MOST_PAIRS]
        if more := len(pairs[_MOST_PAIRS:]):
            yield f"{more:,} more pairs cannot be ranked on {label(outcome)}; see against()."


def _tie(runs: PairedRuns, first: str, second: str, outcome: str) -> str | None:
    """Return why two policies cannot be ranked, if they cannot."""
    difference, both = runs.averted(second, first, outcome), f"{first!r} and {second!r}"
    if not difference.values.any():
        return f"{both} give the same {label(outcome)} in every replicate."
    if math.isnan(needed := runs.intervals.needed(difference)):
        return None
    if math.isfinite(needed):
        advice = f"About {needed:,.0f} replicates would do, if the difference is as large as that"
        if runs.intervals.count < TO_TELL_APART * runs.drawn:
            advice = f"With {needed:,.0f} replicates, chance could be told from the parameters"
    elif runs.drawn:
        advice = "The draws of the parameters disagree, so more replicates will not settle it"
    else:
        advice = "They may not differ at all"
    found = spell(runs.intervals.mean(difference), percent=is_share(outcome))
    return (
        f"The interval is too wide to rank {both} on {label(outcome)}: the second averts {found} "
        f"against the first. {advice}."
    )


def _of_draws(runs: PairedRuns) -> str:
    """Return what the intervals mean where there are draws of the parameters."""
    each = runs.intervals.count // runs.drawn
    chance = "one run, so they hold its chance too" if each == 1 else f"the mean of {each:,} runs"
    return (
        f"The intervals are the range over {runs.drawn:,} draws of the parameters. "
        f"Each draw has {chance}."
    )
