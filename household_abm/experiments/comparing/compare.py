"""`compare`: check every policy, run them all on the same seeds, and summarise the pairs."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from household_abm import limits
from household_abm.errors import InputError, excerpt
from household_abm.experiments.comparing.curves import bands, with_curves
from household_abm.experiments.comparing.outcomes import DIED_OUT, PolicyProtocol
from household_abm.experiments.comparing.paired import PairedRuns
from household_abm.experiments.comparing.result import Comparison
from household_abm.experiments.comparing.selection import select
from household_abm.experiments.comparing.starts import FromKeywords, FromModel, start_of
from household_abm.experiments.design import Point, records_of
from household_abm.experiments.experiment import Experiment, checked_span
from household_abm.experiments.fingerprints import Fingerprints, digest
from household_abm.experiments.runs import RESERVED
from household_abm.experiments.sizes import RUNS
from household_abm.model import HouseholdModel
from household_abm.numerics.seeds import as_seed
from household_abm.scenario.policies import check_keys, parse_policies
from household_abm.scenario.reading import within
from household_abm.scenario.scenario import Scenario
from household_abm.values import checks
from household_abm.values.calendar import UNDATED, Calendar
from household_abm.values.checks import checked
from household_abm.values.equality import same
from household_abm.values.parameters import describe

REPLICATES = 100
REPORTING = ("start", "reporting", "delay", "dispersion")
"""The keys of a calibration that describe its data, unless the model has such a parameter."""
ORIGIN = "origin"
"""Among the `attrs` of a calibration's draws, the date from which their `start` counts."""


def compare(
    model: type[HouseholdModel] | Scenario | HouseholdModel,
    policies: Mapping[str, Any] | None = None,
    replicates: int = REPLICATES,
    parameters: Any = None,
    until: Any = None,
    rng: Any = None,
    workers: int | None = None,
    *,
    outcomes: str | Sequence[str] | None = None,
    burn_in: Any = None,
    level: float = 0.95,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
    retry_failed: bool = False,
) -> Comparison:
    """Run a model under each of some policies, and say what each averts and what it costs.

    A replicate has one seed under every policy, so the runs are paired.

    Example:
        >>> policies = {"nothing": [], "isolation": CaseIsolation(duration=3, detection=0.5)}
        >>> print(compare(BallSIR, policies, 200, {"initial_infected": 10}, rng=1))

    Args:
        model: A model class, a scenario or a model. One that was run or changed since it was
            built is forked, so that the policies hold from that instant. It is left as it is.
        policies: By name, an intervention to add, a mapping of keywords, or a list of either.
            Keys may be dotted. The first policy is the baseline. By default a scenario's own.
        replicates: The runs of each policy. They are shared equally among any draws, and rounded
            up so that each has at least one.
        parameters: The model's other keywords; or a DataFrame or a list of mappings with an entry
            for each draw of uncertain parameters, such as `calibration.draws`. Those of a
            calibration to dated counts each start on their own date.
        until: The time or date at which each run stops; by default at extinction.
        rng: The master seed. By default that of the scenario or the model, or of `out`.
        workers, scheduler, out, progress, retry_failed: As for `sweep`.
        outcomes: The columns of a sweep's row to summarise and show, beside the costs. By default
            all that are numbers are summarised, and the main ones shown.
        burn_in: The time or date from which `mean_prevalence` is averaged; by default the start.
        level: That of the intervals.

    Raises:
        InputError: Before any run, if a policy, a keyword or an outcome is wrong.

    Warns:
        FailedRunsWarning: If runs fail. The figures of their policies are then NaN.
    """
    settings = (replicates, parameters, until, rng, outcomes, burn_in, level, out, progress)
    study = PolicyStudy(model, policies, *settings)
    study.warn_of_padding()
    study.run(workers, scheduler, retry_failed)
    found = study.comparison()
    study.warn_of_failures(found.runs, "the figures of their policies are unknown")
    return found


class PolicyStudy(Experiment):
    """A checked comparison. Its points are the policies, and replicates take the draws in turn."""

    protocol: PolicyProtocol
    fewest_policies = 2

    def __init__(
        self,
        model: Any,
        policies: Any,
        replicates: int,
        parameters: Any,
        until: Any,
        rng: Any,
        wanted: Any,
        burn_in: Any,
        level: float,
        out: Any,
        progress: bool,
    ) -> None:
        super().__init__(out, progress)
        self._start = start = start_of(model)
        self._policies = parse_policies((start.policies or {}) if policies is None else policies)
        if len(self._policies) < self.fewest_policies:
            raise InputError(
                "give two or more policies, of which the first is the baseline, as in "
                "{'nothing': [], 'isolation': CaseIsolation(duration=5)}"
            )
        self._level = checked("level", checks.level, level)
        self._notes: list[str] = []
        self._calendars: list[Calendar] = []
        self._draws, self._drawn = self._read_draws(parameters)
        count = len(self._draws)
        replicates = checked("replicates", checks.whole(1 if count > 1 else 2), replicates)
        replicates = math.ceil(replicates / count) * count
        limits.require(replicates * len(self._policies), RUNS, "runs")
        until, burn_in = checked_span(start.until if until is None else until, burn_in or 0)
        if isinstance(start, FromModel):
            time_of = start.model._gateway.calendar.time_of
            until = checked("until", checks.optional(time_of), until)
            burn_in = max(checked("burn_in", time_of, burn_in), start.now)
            if start.now and until is not None and until <= start.now:
                raise InputError(f"until is {until:g}, but the clock is already at {start.now:g}")
        rng, futures = start.seed if rng is None else rng, start.now is not None
        protocol = PolicyProtocol(
            checked("rng", as_seed, rng),
            until,
            burn_in,
            paired=True,
            time_series=True,
            parameters=("policy", "draw", DIED_OUT, *self._drawn),
            derives_seed=futures,
            futures=futures,
            with_curves=with_curves(count),
        )
        self._prints = Fingerprints()
        with self.stage("Policies checked") as advance:
            self._starts = [self._start_with(n, draw) for n, draw in enumerate(self._draws)]
            points = [self._point(name, advance) for name in self._policies]
            self._plan(points, replicates, protocol, rng is not None)
            self._choose_outcomes(checked("outcomes", checks.optional(checks.names), wanted))

    def _read_draws(self, given: Any) -> tuple[list[dict[str, Any]], list[str]]:
        """Return the keywords of each draw, and the keys that have a column."""
        if given is None or isinstance(given, Mapping):
            check_keys(given or {})
            return [dict(given or {})], []
        given = getattr(given, "draws", given)
        if not (isinstance(given, pd.DataFrame) or checks.is_list(given)):
            raise InputError(
                "parameters must be a mapping of keywords, or a DataFrame or a list of mappings "
                f"with an entry for each draw, not {excerpt(given)}"
            )
        draws = records_of(given)[0]
        check_keys(keys := dict.fromkeys(key for draw in draws for key in draw))
        own = set(REPORTING) - describe(self._start.model_class).keys()
        of_data = left_out = [key for key in keys if key.partition(".")[0] in own]
        if (origin := getattr(given, "attrs", {}).get(ORIGIN)) and self._start.now is None:
            starts = (draw.get("start", 0) if "start" in own else 0 for draw in draws)
            self._calendars = list(map(Calendar.starting(origin).shifted, starts))
        if self._calendars or "start_date" in keys:
            left_out = [key for key in of_data if key != "start"]
        if left_out:
            self._notes.append(
                f"The draws of {', '.join(left_out)} describe data, and were left out: outcomes "
                "are true counts, and times are on the model's own clock."
            )
        kept = [key for key in keys if key not in of_data]
        for name in set(kept) & {*RESERVED, "policy", "draw"}:
            raise InputError(f"the results have their own column {name!r}; drop or rename it")
        return [{key: draw[key] for key in kept if key in draw} for draw in draws], kept

    def _start_with(self, number: int, draw: dict[str, Any]) -> FromKeywords | FromModel:
        """Return a draw's start. A wrong value is refused here, where no policy gets the blame."""
        with within("parameters" + f", in draw {number}" * bool(self._drawn)):
            start = self._start.changed(draw)
            if self._calendars and isinstance(start, FromKeywords):
                start.calendar = self._calendars[number]
            if draw and not number and start.now is not None:
                start.recipe()(0)
        return start

    def _point(self, name: str, advance: Callable[[int], None]) -> Point:
        """Return a policy as a point, whose recipe is a list with one for each draw."""
        policy, recipes = self._policies[name], []
        for number, start in enumerate(self._starts):
            with self._naming(name, number):
                recipes.append(start.changed(policy.keywords).recipe(policy.added))
            advance(1)
        parts = tuple(f"{key}." for key in policy.keywords)
        if fixed := [key for key in self._drawn if f"{key}.".startswith(parts)]:
            self._notes.append(f"{name!r} sets {', '.join(fixed)}, in place of the draws.")
        content = self._prints.of(policy) if self._folder else None
        return Point(digest([name, content]), {"policy": name}, recipes)

    def _naming(self, policy: str, draw: int) -> AbstractContextManager[None]:
        return within(f"the policy {policy!r}" + f", in draw {draw}" * bool(self._drawn))

    def _choose_outcomes(self, wanted: tuple[str, ...] | None) -> None:
        """Build a model of each policy, to see that it can be run and what it reports."""
        models = {}
        for name, point in zip(self._policies, self.points, strict=True):
            with self._naming(name, 0):
                models[name] = self._example(point)
        if len({*self._assumed}) > 1:
            raise InputError(self._unaligned())
        self._calendar = self._shared_calendar(models)
        self._note_replaced(models)
        self._endemic = any(model.endemic for model in models.values())
        self._selection = select(models, self.protocol, wanted)
        self.protocol = replace(self.protocol, curves=self._selection.curves)

    def _shared_calendar(self, models: dict[str, Any]) -> Calendar:
        """Return the calendar of all the runs, if they have the same."""
        found = {model._gateway.calendar for model in models.values()} | {*self._calendars}
        drawn = {str(draw.get("start_date")) for draw in self._draws}
        if len(found) == len(drawn) == 1:
            return found.pop()
        if any(found):
            self._notes.append("The runs start on different dates, from which their times count.")
        return UNDATED

    def _note_replaced(self, models: dict[str, Any]) -> None:
        """Say where the keyword `interventions` drops the model's own, as a list would not."""
        for name, policy in self._policies.items():
            if policy.keywords.get("interventions") and self._start.now is None:
                own = self._starts[0].recipe()(0).interventions
                given = models[name].interventions
                if not all(any(same(one, other) for other in given) for one in own):
                    self._notes.append(
                        f"{name!r} replaces the model's own interventions. To add to them, give "
                        "the policy as a list."
                    )

    def _recipe(self, point: Point, replicate: int) -> Callable[[int], Any]:
        return point.recipe[replicate % len(self._draws)]

    def _values(self, point: Point) -> dict[str, Any]:
        return point.given

    def _code(self) -> Iterable[Any]:
        return [*self._start.code(), *self._draws[0].values(), *self._policies.values()]

    def _description(self) -> dict[str, Any]:
        prints, start = self._prints, self._start
        fixed: dict[str, Any] = {f"the policy {n!r}": one for n, one in self._policies.items()}
        fixed |= {"the model": [start.model_class, start.identity()], "parameters": self._draws}
        if self._calendars:
            fixed["start_date"] = [one.origin for one in self._calendars]
        return {
            "model": f"{start.model_class.__qualname__} under policies",
            "parameters": ["policy"],
            "points": {point.key: point.given for point in self.points},
            "defaults": {},
            "fixed": {name: prints.of(value) for name, value in fixed.items()},
            "code": prints.code,
        }

    def comparison(self) -> Comparison:
        """Return the result, once the runs are made."""
        rows = self.rows()
        if self._drawn:
            draw = rows["replicate"].to_numpy() % len(self._draws)
            values = pd.DataFrame(self._draws).iloc[draw].reset_index(drop=True)
            rows = pd.concat([rows[["policy"]].assign(draw=draw), values, rows.iloc[:, 1:]], axis=1)
        runs = PairedRuns(rows, self._level, self._selection.costs)
        whole = [name for name, own in runs.rows.items() if own["error"].isna().all()]
        names = {p.key: name for p in self.points if (name := p.given["policy"]) in whole}
        curves = bands(self.steps(), names, self.replicates, self._level, self._calendar)
        notes = [*self._cautions(runs), *self._notes]
        return Comparison(runs, self._selection, curves, self.protocol.seed, self._title(), notes)

    def _title(self) -> str:
        now, until = self._start.now, self.protocol.until
        span = "" if now is None else f" from {self._calendar.spell(now)}"
        if until is not None:
            span += f" to {until if isinstance(until, str) else self._calendar.spell(until)}"
        what = "runs" if now is None else "futures"
        name = self._start.model_class.__name__
        return f"{name}: {self.replicates:,} paired {what}{span}, seed {self.protocol.seed}"

    def _cautions(self, runs: PairedRuns) -> Iterator[str]:
        if runs.runs["seed"].nunique() < self.replicates:
            yield "The model sets its own seed, so runs are copies and the intervals are wrong."
        if self._start.now:
            yield 'Peaks and totals count from time 0, but for those called "further".'
        going = max(np.mean(runs.values(policy, "extinct") == 0) for policy in runs.policies)
        if going and not self._endemic:
            yield (
                f"Up to {going:.0%} of a policy's runs stopped before the infection ended, so "
                "cases that are only delayed count as averted."
            )
