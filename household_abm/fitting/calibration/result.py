"""What a calibration found, and how far to trust it."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

import household_abm
from household_abm.distributions.base import Floats
from household_abm.experiments.comparing.compare import ORIGIN
from household_abm.fitting.calibration.forecast import Forecast, Past, bands, forecast
from household_abm.fitting.calibration.priors import Prior, points
from household_abm.fitting.calibration.sampler import Sampler
from household_abm.fitting.calibration.simulator import Simulator, describes_data, takes_start_date
from household_abm.fitting.result import Estimated
from household_abm.values.dates import spell_date

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class CalibrationWarning(UserWarning):
    """The model misses the data, the data say nothing of a parameter, or the result is rough."""


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Estimated):
    """The result of `calibrate`.

    Attributes:
        draws: Equally weighted draws from the approximate posterior, with a column for each key.
        intervals: The central interval of each.
        approximation: For each key, how much `too_wide` its draws are, as a share, and their
            `shift` in standard deviations, because the kept runs do not match the data exactly.
            NaN if the model cannot reproduce the data.
        effective_draws: How many independent draws they are worth.
        p_value: The share of the kept runs that are as unlike the rest as the data are.
        fitted: For each series and time, what was `observed` and the runs' median and interval.
        runs: How many were made.
        notes: What to know before using the draws.
        reading: How the table of counts was read, such as what each row covers.
    """

    draws: pd.DataFrame
    intervals: dict[str, tuple[float, float]]
    level: float
    approximation: pd.DataFrame
    effective_draws: float
    p_value: float
    fitted: pd.DataFrame
    runs: int
    seed: int
    notes: tuple[str, ...]
    _past: Past
    reading: tuple[str, ...] = ()

    def _values(self) -> dict[str, float]:
        return self.draws.median().to_dict()

    def plot(self) -> "Figure":
        """Draw the counts, over the band of the runs that were kept."""
        from household_abm.viz.figures.bands import fit_and_futures

        return fit_and_futures(self.fitted, None, self.level)

    def forecast(
        self,
        until: Any,
        interventions: Any = None,
        *,
        rng: Any = None,
        workers: int | None = None,
        scheduler: Any = None,
    ) -> Forecast:
        """Carry each draw's own run on from the last count.

        Runs that another version stored cannot be repeated. Each draw is then simulated afresh
        until a run is as close to the data as its stored one, and a warning says so.

        Args:
            until: The time or date at which to stop.
            interventions: Those to add; or, to compare policies, a mapping from names to them.
                Their times are dates or the data's, and one with no later start begins at the last
                count.
            rng: The seed of the futures, which all policies share. By default the calibration's.
            workers, scheduler: As for `sweep`.
        """
        seed, past = self.seed if rng is None else rng, self._past
        found = forecast(
            past, self.fitted, self.level, until, interventions, seed, workers, scheduler
        )
        if past.version != household_abm.__version__:
            warnings.warn(
                f"the runs were made by version {past.version} and cannot be repeated, so the "
                "forecast goes on from new runs of the same draws, chosen to be as close to the "
                "data; calibrate again to forecast from the runs that were fitted",
                CalibrationWarning,
                stacklevel=2,
            )
        return found

    def _summary(self) -> str:
        if self.approximation["too_wide"].isna().all():
            return f"{self.runs:,} runs gave {self.effective_draws:,.0f} effective draws."
        return (
            f"{self.runs:,} runs gave {self.effective_draws:,.0f} effective draws, with "
            f"intervals up to {self.approximation['too_wide'].max():.0%} too wide."
        )

    def _with_start_dates(self) -> pd.DataFrame:
        """Return the draws for a file, which keeps no `attrs`, with each one's `start_date`."""
        simulator = self._past.simulator
        if not (simulator.series.origin and takes_start_date(simulator.scenario)):
            return self.draws
        date_of = simulator.series.calendar.date_of
        dates = [spell_date(date_of(simulator.start(point))) for point in self._past.points]
        return self.draws.assign(start_date=dates)

    def _starts(self) -> list[str]:
        """Say on which date the model starts, if the data have dates."""
        simulator = self._past.simulator
        if not (calendar := simulator.series.calendar):
            return []
        starts = [simulator.start(point) for point in self._past.points]
        shares = 0.5, (1 - self.level) / 2, (1 + self.level) / 2
        middle, low, high = map(calendar.day_of, np.quantile(starts, shares))
        return [f"The model starts on {middle}{f' ({low} to {high})' * (low != high)}."]

    def _lines(self) -> list[str]:
        return [self._summary(), *self._starts(), *self.reading, *self.notes]


def conclude(
    simulator: Simulator,
    priors: Mapping[str, Prior],
    sampler: Sampler,
    draws: int,
    level: float,
    seed: int,
    version: str,
) -> Calibration:
    """Return the result of the rounds so far, which were made by this version of the package."""
    runs, series = sampler.resample(draws), simulator.series
    normal, seeds, outputs = (column[runs] for column in sampler.all)
    past = Past(simulator, points(priors, normal), seeds.tolist(), outputs, version)
    table, ends = pd.DataFrame(past.points), [(1 - level) / 2, (1 + level) / 2]
    if series.origin:  # With these, `compare` starts each draw on its own date.
        has_prior = "start" in priors and describes_data(simulator.scenario, "start")
        zero = 0 if has_prior else simulator.settings["start"]
        table.attrs[ORIGIN] = spell_date(series.calendar.date_of(zero))
    too_wide, shift = sampler.inexactness()
    approximation = pd.DataFrame({"too_wide": too_wide, "shift": shift}, list(priors))
    approximation *= np.nan if sampler.chosen.misses else 1
    effective = min(1 / (sampler.weights**2).sum(), draws)
    fitted = bands(series, series.names, series.times, outputs[:, : series.counts.size], level)
    fitted.insert(len(fitted.columns) - 3, "observed", series.counts.ravel())
    return Calibration(
        table,
        {key: tuple(table[key].quantile(ends)) for key in table},
        level,
        approximation,
        effective,
        sampler.chosen.p_value,
        fitted,
        len(sampler.all.seeds),
        seed,
        tuple(_notes(priors, normal, approximation, effective, sampler.chosen.misses)),
        past,
    )


def _notes(
    priors: Mapping[str, Prior],
    normal: Floats,
    approximation: pd.DataFrame,
    effective: float,
    misses: bool,
) -> Iterator[str]:
    if misses:
        yield (
            "The model cannot reproduce the data: they are unlike even the closest runs, so the "
            "intervals may be wrong. Look at plot(), and widen the priors, change the model, or "
            "allow for noise with reporting or dispersion."
        )
    for (key, prior), shares in zip(priors.items(), special.ndtr(normal.T), strict=True):
        # The prior's shares are uniform; this is Kolmogorov's distance from that.
        apart = np.abs(np.sort(shares) - (np.arange(len(shares)) + 0.5) / len(shares)).max()
        if apart < 0.05 + 1.6 / np.sqrt(effective):
            yield f"The data say little or nothing of {key}: its draws are much like its prior."
        elif not prior.step:
            for side, edge, end in ("lower", shares, 0), ("upper", 1 - shares, 1):
                natural = prior.ends and prior.ends[end] == end
                if edge.mean() < 0.1 and np.quantile(edge, 0.1) < 0.2 * edge.mean() and not natural:
                    yield f"The draws of {key} press on the {side} end of its prior; widen it."
    rough = (approximation["too_wide"] > 0.3) | (approximation["shift"].abs() > 0.5)
    if rough.any() or effective < 0.2 * len(normal):
        which = ", ".join(approximation.index[rough]) or "the weights"
        yield f"The approximation is still rough for {which}; give a larger budget."
