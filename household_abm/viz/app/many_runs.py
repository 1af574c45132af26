"""The page's policies, compared over many seeds as `compare` does."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from household_abm.errors import collecting_warnings
from household_abm.experiments.comparing.compare import PolicyStudy
from household_abm.experiments.comparing.result import Comparison
from household_abm.scenario import Scenario
from household_abm.viz.app.blueprint import Blueprint
from household_abm.viz.app.changes import Arm
from household_abm.viz.app.launch import Launch
from household_abm.viz.app.runs import Runs, explain
from household_abm.viz.app.work import Background, Lease

MOST_RUNS = 1000
LEVEL = 0.95


class Span(NamedTuple):
    """When every run stops, or None for at its end; and what mean prevalence leaves out."""

    until: float | None = None
    burn_in: float = 0

    @classmethod
    def of(cls, runs: Runs) -> "Span":
        """Return the one span for all the policies."""
        if not runs.endless:
            return cls()
        until, change = runs.horizon, runs.setup.last_change
        return cls(until, max(until / 2, change * (change < until)))

    def __str__(self) -> str:
        return "each to its end" if self.until is None else f"from time 0 to {self.until:g}"


class Request(NamedTuple):
    """What is to be compared."""

    blueprint: Blueprint
    arms: tuple[Arm, ...]
    seed: int
    replicates: int


class Answer(NamedTuple):
    """What came of a request: a comparison, or else why there is none."""

    request: Request
    span: Span
    comparison: Comparison | None
    failure: str = ""


class _CountedStudy(PolicyStudy):
    """A study that counts its runs for the page, and may have one policy."""

    fewest_policies = 1
    count: Callable[[int], None]

    @contextmanager
    def stage(self, what: str, total: int | None = None, done: int = 0) -> Iterator[Any]:
        yield self.count if total else lambda runs: None

    def _note_replaced(self, models: dict[str, Any]) -> None:
        """Say nothing, since each policy's whole list of interventions is on the page."""


class ManyRuns:
    """Keeps a comparison up to date, in the background.

    Attributes:
        wanted: The runs of each policy; 0 for none.
        answer: The latest for the present policies. It may be for a span that has since grown.
    """

    def __init__(self, launch: Launch, lease: Lease) -> None:
        self._launch, self._lease = launch, lease
        self.wanted = 0
        self.answer: Answer | None = None
        self.job: Background | None = None
        self._made: list[int] = []

    def status(self) -> str:
        """Say how far the runs have come."""
        if not (job := self.job):
            return ""
        request = job.about[0]
        return f"{sum(self._made):,} of {request.replicates * len(request.arms):,} runs made."

    def follow(self, runs: Runs) -> None:
        """Take in a result, drop what is no longer wanted, and start what is."""
        request = Request(runs.blueprint, runs.setup.compared, runs.setup.seed, self.wanted)
        if self.job and self.job.about[0] != request:
            self.cancel()
        if (job := self.job) and job.done():
            failure = f"The many runs failed: {explain(job.error)}" if job.error else ""
            self.answer, self.job = Answer(request, job.about[1], job.result, failure), None
        if self.answer and self.answer.request != request:
            self.answer = None
        span = Span.of(runs)
        if self.wanted and not self.job and not (self.answer and self.answer.span == span):
            made = self._made = []
            self.job = Background(
                lambda: self._compare(request, span, made), (request, span), self._lease
            )

    def cancel(self) -> None:
        """End any runs that are being made."""
        if self.job:
            self.job.cancel()
        self.job = None

    def _compare(self, request: Request, span: Span, made: list[int]) -> Comparison:
        blueprint, arms, seed, replicates = request
        scenario = Scenario(blueprint.model_class, dict(blueprint.offer.keywords))
        with self._launch.limited(background=True), collecting_warnings([]):
            policies = {arm.name: blueprint.edited(arm) for arm in arms}
            study = _CountedStudy(
                scenario,
                policies,
                replicates,
                parameters=None,
                until=span.until,
                rng=seed,
                wanted=None,
                burn_in=span.burn_in,
                level=LEVEL,
                out=None,
                progress=False,
            )
            study.count = made.append
            study.run(workers=1)
            return study.comparison()
