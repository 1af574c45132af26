"""What a comparison found."""

import os
from collections.abc import Sequence
from functools import cached_property
from textwrap import fill
from typing import TYPE_CHECKING

import pandas as pd

from household_abm.errors import InputError
from household_abm.experiments.comparing import brief
from household_abm.experiments.comparing.outcomes import CASES
from household_abm.experiments.comparing.paired import PairedRuns
from household_abm.experiments.comparing.selection import Selection
from household_abm.files.saving import replacing
from household_abm.files.spreadsheets import inert
from household_abm.values import checks
from household_abm.values.display import Shown, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 98


class Comparison(Shown):
    """The result of `compare`. It prints as a brief of the main outcomes and the costs.

    Attributes:
        summary: A row for each policy and outcome. `mean`, `low` and `high` are the policy's own.
            `averted` is the baseline's mean less that, and `share_averted` is that as a share of
            the baseline's. In the rows of costs, `per_case_averted` is the added cost for each
            infection averted. These three have intervals too, as in `averted_low`. Where that one
            includes 0, `replicates_needed` says about how many would rank the two policies.
        runs: A row for each policy and replicate, with the columns of a sweep and `died_out`.
        curves: The median and the central range of the runs, by policy, column and time.
        baseline: The name of the first policy.
        level: That of the intervals.
        seed: The master seed, which repeats the comparison.
        notes: What to know before using the figures.
    """

    def __init__(
        self,
        runs: PairedRuns,
        selection: Selection,
        curves: pd.DataFrame,
        seed: int,
        title: str,
        notes: Sequence[str],
    ) -> None:
        self._runs, self._title = runs, title
        self._outcomes, self._main = selection.outcomes, selection.main
        self.runs, self.curves, self.seed = runs.runs, curves, seed
        self.notes = (*brief.notes(runs, selection.main, selection.ranked), *notes)
        self.baseline, self.level = runs.policies[0], runs.level
        self.summary = self.against(self.baseline)

    def against(self, policy: str) -> pd.DataFrame:
        """Return `summary` with another policy as the baseline."""
        return self._runs.summary(policy, self._outcomes)

    @cached_property
    def major(self) -> pd.DataFrame | None:
        """`summary` for the replicates in which the baseline's outbreak did not die out early.

        It is None unless some did, and at least two did not.
        """
        runs = self._runs.major(self.baseline)
        return runs.summary(self.baseline, self._outcomes) if runs else None

    def costs(self, per: str = CASES) -> pd.DataFrame:
        """Return a row for each policy and cost: its `mean`, `added` and `per_averted`.

        Args:
            per: The outcome to set them against, as in `costs("cumulative_dead")`. A policy that
                averts none of it has no `per_averted`.
        """
        checks.index("outcome", per, list(dict.fromkeys([*self._outcomes, CASES])))
        return self._runs.cost_table(self.baseline, per)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Save `summary`, with no text that a spreadsheet would run as a formula."""
        with replacing(path) as file:
            inert(self.summary.reset_index()).to_csv(file, index=False, lineterminator="\n")

    def plot(self, columns: str | Sequence[str] | None = None) -> "Figure":
        """Draw each policy's median run and band, for some of the columns in `curves` or all."""
        from household_abm.viz.figures.comparison import policy_curves

        if not (known := list(self.curves["column"].unique())):
            raise InputError("every policy has failed runs, so there are no curves; see runs")
        names = self._chosen("column", columns, known, known)
        return policy_curves(self.curves, self._runs.policies, names, self.level)

    def plot_differences(self, outcomes: str | Sequence[str] | None = None) -> "Figure":
        """Draw what each policy averts with its interval, by default for the main outcomes."""
        from household_abm.viz.figures.comparison import policy_differences

        names = self._chosen("outcome", outcomes, self._outcomes, self._main)
        return policy_differences(self.summary, self.baseline, names, self.level)

    @staticmethod
    def _chosen(
        what: str, given: str | Sequence[str] | None, known: Sequence[str], usual: Sequence[str]
    ) -> dict[str, str]:
        names = usual if given is None else checks.checked(f"{what}s", checks.names, given)
        return {known[checks.index(what, name, known)]: brief.label(name) for name in names}

    def _heading(self) -> str:
        return f"{self._title}, with {100 * self.level:g}% intervals"

    def _shown(self) -> list[pd.DataFrame]:
        return brief.tables(self._runs, self._main)

    def _lines(self) -> list[str]:
        return list(self.notes)

    def __repr__(self) -> str:
        notes = "\n".join(fill(printable(line), _WIDTH) for line in self.notes)
        parts = [self._heading(), *map(brief.printed, self._shown()), notes]
        return "\n\n".join(filter(None, parts))
