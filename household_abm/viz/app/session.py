"""One tab's models, and the work that goes on for them. Nothing here knows of the browser."""

from collections.abc import Callable
from itertools import count
from typing import Any

from household_abm import limits
from household_abm.errors import collecting_warnings
from household_abm.experiments.solving.targets import parse_targets
from household_abm.viz.app import downloads, uploads
from household_abm.viz.app.editor import Refusal, SetupEditor
from household_abm.viz.app.launch import RECORDED, Launch, Offer
from household_abm.viz.app.many_runs import MOST_RUNS, ManyRuns
from household_abm.viz.app.rows import read
from household_abm.viz.app.runs import Runs, explain
from household_abm.viz.app.targets import SolvedRates, find_rates, free_rates
from household_abm.viz.app.work import Background, Lease

FIRST_RUNS = 100
"""The runs of each policy, once there are two."""
MOST_UPLOADS = 20
SOLVE = "@solve"


class Session:
    """The models that a visitor has opened, each with its edits.

    Attributes:
        name: That of the model on show.
        editor: That model.
        targets: The R0 and the secondary attack rate that are wanted, as far as they are given.
        solving: The search for their rates, while it lasts.
        solved: What the last search found.
        asking: A table that was uploaded, and what must be known before it can be used.
        notices: What to know of the last thing done.
        failure: Why that could not be done.
        file: The latest download.
    """

    name: str
    editor: SetupEditor

    def __init__(self, launch: Launch) -> None:
        self.launch, self.offers = launch, dict(launch.offers)
        self.lease = Lease()
        self.many = ManyRuns(launch, self.lease)
        self.targets: dict[str, float] = {}
        self.solving: Background | None = None
        self.solved: SolvedRates | None = None
        self.asking: tuple[uploads.UploadedTable, uploads.Question] | None = None
        self.notices: list[str] = []
        self.failure = ""
        self.file: dict[str, Any] | None = None
        self._editors: dict[str, SetupEditor] = {}
        self._open(launch.first, launch.offers[launch.first], launch.seed)
        self._follow()

    @property
    def runs(self) -> Runs:
        """The runs on show."""
        return self.editor.runs

    @property
    def jobs(self) -> list[Background]:
        """The work that goes on in the background, or has yet to be taken in."""
        return [job for job in (self.solving, self.many.job) if job]

    @property
    def edited(self) -> bool:
        """Whether there is work that closing the tab would lose."""
        return any(editor.done for editor in [*self._editors.values()])

    def do(self, action: Callable[..., Any] | None = None, *arguments: Any) -> None:
        """Do something for the visitor, and then bring the background work up to date."""
        try:
            if action:
                self.failure, self.notices = "", []
                action(*arguments)
            self._follow()
        except Exception as error:
            self.failure = explain(error)

    def close(self) -> None:
        """End the background work."""
        for job in self.jobs:
            job.cancel()

    def _follow(self) -> None:
        if job := self.solving:
            if job.about != (self.editor, self.editor.setup.arm.values):
                self.stop_solving()
                self.notices.append("The search for rates was stopped, as the model has changed.")
            elif job.done():
                self.solving, self.solved = None, job.result
                if job.error:
                    self.editor.refusals[SOLVE] = Refusal(explain(job.error))
                else:
                    self.editor.start_with(job.result.values)
        self.many.follow(self.runs)

    # Choosing a model.

    def choose(self, name: str) -> None:
        """Change to another model, as it was left. A new one takes the present seed."""
        if name in self.offers:
            self._open(name, self.offers[name], self.editor.setup.seed)

    def _open(self, name: str, offer: Offer, seed: int) -> None:
        if name not in self._editors:
            self._editors[name] = SetupEditor(self.launch, offer, seed)
            self.notices = self._editors[name].notes
            if self._editors[name].setup.arms[1:]:
                self.many.wanted = self.many.wanted or FIRST_RUNS
        self.name, self.editor, self.offers[name] = name, self._editors[name], offer
        self.asking = None

    def upload(self, name: str, content: str) -> None:
        """Take a scenario as one more model, or any other file as the census table."""
        if not uploads.is_scenario(name):
            self._use(uploads.UploadedTable(name, content))
            return
        held = len(self.offers) - len(self.launch.offers)
        limits.require(held + 1, MOST_UPLOADS, "uploaded scenarios", "open another tab")
        scenario = uploads.scenario_in(name, content)
        names = (f"{name} (upload {n})" if n > 1 else f"{name} (uploaded)" for n in count(1))
        offer = Offer(scenario.model_class, RECORDED | scenario.parameters, scenario.policies)
        seed = self.editor.setup.seed if scenario.seed is None else scenario.seed
        self._open(next(one for one in names if one not in self.offers), offer, seed)

    def answer(self, text: str) -> None:
        """Answer the question about an uploaded table."""
        if self.asking:
            census, question = self.asking
            self._use(census.answered(question, text))

    def _use(self, census: uploads.UploadedTable) -> None:
        found = census.applied(self.editor.setup.arm.values)
        if isinstance(found, uploads.Question):
            self.asking = census, found
            return
        self.editor.start_with(found[0])
        self.asking = None
        self.notices = [f"The households now follow {census.name}.", *found[1]]

    # Moving in time.

    def step(self) -> None:
        """Take one step."""
        self.runs.go_to(self.runs.steps + 1)

    def play(self) -> None:
        """Take one step, or start again if the runs have ended."""
        self.step() if self.runs.going_on else self.runs.go_to(0)

    def go_to(self, steps: int) -> None:
        """Go to one of the steps that were reached."""
        self.runs.go_to(min(max(steps, 0), self.runs.reached))

    # Comparing and solving.

    def add_policy(self, *, from_baseline: bool = False) -> None:
        """Keep the policies as they are, and show a copy of one, which can then be edited."""
        self.editor.change(lambda s: s.with_copy_of(s.arms[0] if from_baseline else s.arm))
        if len(self.editor.setup.arms) == 2:
            self.many.wanted = self.many.wanted or FIRST_RUNS

    def want_runs(self, replicates: int) -> None:
        """Ask for so many runs of each policy, or with 0 for none."""
        self.many.wanted = min(replicates, MOST_RUNS) if replicates > 1 else 0

    def set_target(self, name: str, text: str) -> None:
        """Give a target a value, or with no text none."""
        others = {key: value for key, value in self.targets.items() if key != name}
        given = parse_targets({name: read(text)}) if text.strip() else []
        self.targets = others | dict(given)

    def solve(self) -> None:
        """Start the search for the rates that meet the targets."""
        editor, values = self.editor, self.editor.setup.arm.values
        free = free_rates(editor.blueprint, values)
        targets = {name: self.targets[name] for name in free if name in self.targets}
        self.stop_solving()
        self.solving = Background(
            lambda: find_rates(self.launch, editor.blueprint, values, targets),
            (editor, values),
            self.lease,
        )

    def stop_solving(self) -> None:
        """End any search for rates."""
        if self.solving:
            self.solving.cancel()
        self.solving = None

    def download(self, name: str) -> None:
        """Make one of the page's files."""
        makers = {
            "epidemic.csv": lambda: downloads.table(self.runs),
            "scenario.toml": lambda: downloads.scenario(self.runs),
            "policies.toml": lambda: downloads.policies(self.runs, self.many.wanted),
            "comparison.csv": lambda: downloads.summary(self.many.answer),
        }
        try:
            with collecting_warnings([]):
                text = makers[name]()
        except Exception as error:
            self.failure = f"Cannot download: {explain(error)}"
        else:
            self.file = {"name": name, "text": text, "count": (self.file or {}).get("count", 0) + 1}
