"""Judging by whether a few cases multiply in a population that the infection has left.

Cases are counted by generation and not by time, so the distributions of the periods do not matter,
and too few people become immune for the length of immunity to matter either.
"""

import math
from typing import Any

import numpy as np
from scipy import stats

from household_abm.bridge.gateway import Gateway
from household_abm.errors import InputError
from household_abm.experiments.persistence.course import NaturalHistory, courses
from household_abm.experiments.persistence.lineage import Lineage, Tally, closed_layers
from household_abm.experiments.persistence.trial import (
    DIES,
    PERSISTS,
    UNCLEAR,
    PersistenceTrial,
)

_GENERATIONS = 12  # and twice as many on a network, where their ratio settles slowly
_FEWEST_GENERATIONS = 4
_ROOM = 250
"""Households for each first case, so that its generations use up about 5% of them."""
_FIRST_CASES = 400  # in all, so that a critical infection does not end in every run by chance
_DEPLETED = 0.15
_UNFINISHED = 0.05
_TAKE_OFF, _TAKE_OFF_GAIN = 0.3, 20
"""A run has taken off once it has this share of households, and so many for each first case."""
_GONE = 0.02
_STEEPEST = 0.6
"""At the threshold generations can grow as a power of their number: at most this, in a plane."""
_MOST_STEPS = 2000


def _at_rest(gateway: Gateway, by_type: list[NaturalHistory]) -> dict[str, Any]:
    """Return the keywords that start people in the states where the infection leaves them."""
    if not any(one.rest[state] for one in by_type for state in gateway.disease.susceptibility):
        raise InputError(
            "in the end nobody can be infected again, so there is no endemic threshold; use "
            "final_sizes for outbreaks"
        )
    shares = {
        state: {kind: one.rest[state] for kind, one in zip(gateway.kinds, by_type, strict=True)}
        for state in gateway.states[1:]
        if state not in gateway.disease.infected_states and any(one.rest[state] for one in by_type)
    }
    return {"initial_states": shares} if shares else {}


def keywords_needed(gateway: Gateway) -> dict[str, Any]:
    """Return what an invasion passes to a model, beside its first cases and its step."""
    by_type = courses(gateway.disease, gateway.kinds)
    return {"record_transmissions": True} | _at_rest(gateway, by_type)


class Invasion(PersistenceTrial):
    """Generations grow on one side of the threshold, and shrink on the other.

    Attributes:
        last: The last generation that is counted.
        tallies: Each run's generations, as the rows of a `Tally`.
        took_off: Whether each run was stopped for having reached much of the population.
    """

    def __init__(self, until: float, example: Gateway) -> None:
        super().__init__()
        self.tallies: list[np.ndarray] = []
        self.took_off: list[bool] = []
        self._closed, self._on_network = closed_layers(example), bool(example.lasting_layers)
        self.until, self.last = until, _GENERATIONS * (1 + self._on_network)

        by_type = courses(example.disease, example.kinds)
        self._cycle = float(np.mean([one.infected_time + one.immune_time for one in by_type]))
        self._missed = max(one.missed(until / 2) for one in by_type)
        step = min(max(min(one.infected_time for one in by_type), until / _MOST_STEPS), until / 27)
        susceptible = min(
            sum(one.rest[state] for state in example.disease.susceptibility) for one in by_type
        )
        units = susceptible * example.population.people / max([1, *self._closed.values()])
        self._first_cases = max(round(units * _GENERATIONS / (_ROOM * self.last)), 1)
        self.fewest = max(math.ceil(_FIRST_CASES / self._first_cases), 8)
        self._susceptible = susceptible or 1
        self.keywords = keywords_needed(example) | {
            "initial_infected": self._first_cases,
            "step_size": step,
        }

    def run(self, model: Any) -> None:
        """Add a run, which stops once its generations are complete or it has taken off."""
        gateway = model._gateway
        lineage = Lineage(gateway, self._closed)
        enough = _TAKE_OFF * self._susceptible * lineage.homes
        enough = max(enough, _TAKE_OFF_GAIN * self._first_cases)
        took_off, next_count, next_time = False, enough, self.last * model.step_size
        while gateway.infected and gateway.now < self.until and model.running:
            before = gateway.now
            model.step()
            if gateway.now == before:
                raise InputError(f"{type(model).__name__}.step must call super().step()")
            if len(gateway.log) >= next_count or gateway.now >= next_time:
                took_off = lineage.reached() >= enough
                if took_off or lineage.has_finished(self.last):
                    break
                next_count, next_time = max(1.5 * len(gateway.log), enough), 1.3 * gateway.now
        self.tallies.append(lineage.tally(self.last, self._cycle))
        self.took_off.append(took_off)
        self.lasted.append(bool(gateway.infected))

    def _totals(self) -> Tally:
        return Tally(*np.sum(self.tallies, axis=0))

    def _usable(self) -> int:
        """Return the last generation that is nearly complete, and met few who were immune."""
        total = self._totals()
        depleted = total.plain < (1 - _DEPLETED) * total.most
        cut_short = total.unfinished > _UNFINISHED * np.maximum(total.plain, _GONE * total.plain[0])
        spoilt = np.r_[depleted[1:] | cut_short[:-1], True]
        return int(spoilt.argmax())

    @property
    def cut_short(self) -> bool:
        """Whether runs that had not taken off reached `until` with their generations incomplete."""
        rest = [one for one, off in zip(self.tallies, self.took_off, strict=True) if not off]
        total = Tally(*np.sum(rest, axis=0)) if rest else None
        waiting = total is not None and (total.unfinished > _UNFINISHED * total.plain)[:-1].any()
        return bool(waiting or self._missed > _GONE)

    def _windows(self) -> tuple[slice, slice] | None:
        """Return the early and the late parents, if there are enough generations."""
        last = self._usable()
        if last < _FEWEST_GENERATIONS:
            return None
        # An even number of generations, since two types may take turns.
        span = 2 * (last // 4)
        return slice(max(last - 2 * span, 0), last - span), slice(last - span, last)

    def _ratio(self, parents: slice, offspring: str) -> tuple[float, float]:
        """Return the offspring of each parent, by a field of `Tally`, and the standard error."""
        runs = Tally(*np.swapaxes(self.tallies, 0, 1))
        before = runs.plain - runs.unfinished if offspring == "most" else runs.plain
        before = before[:, parents].sum(axis=1)
        after = getattr(runs, offspring)[:, 1:][:, parents].sum(axis=1)
        if not before.any():
            return math.nan, math.nan
        ratio = after.sum() / before.sum()
        # A few runs can agree by chance, but offspring vary at least as a Poisson count does.
        error = max(stats.sem(after - ratio * before) / before.mean(), before.sum() ** -0.5)
        return float(ratio), float(error)

    @property
    def verdict(self) -> str:
        """The side shown by the plain counts if they grow, or by the most they could be if not."""
        if np.mean(self.took_off) > 1 / 3:
            return PERSISTS
        if not (windows := self._windows()):
            return UNCLEAR
        (early, late), t = windows, self.beyond_doubt
        ratio, error = self._ratio(late, "plain")
        critical = (late.stop / late.start) ** (_STEEPEST / (late.stop - late.start))
        if ratio - t * error > (critical if self._on_network else 1):
            return PERSISTS
        ratio, error = self._ratio(late, "most")
        count = self._totals().plain
        gone = count[late].mean() < _GONE * count[0] and self._missed < _GONE
        shrinks = gone or ratio + t * error < 1 - self._missed
        # Growth that stops has used up the part of the population in which it could go on.
        ratio, error = self._ratio(slice(max(early.start, 2), late.start + 1), "plain")
        return DIES if shrinks and not ratio - t * error > 1 else UNCLEAR

    def distance(self) -> tuple[float, float]:
        """Return the logarithm of the reproduction number."""
        windows = self._windows()
        ratio, error = self._ratio(windows[1], "likely") if windows else (math.nan, math.nan)
        return (math.log(ratio), error / ratio) if ratio > 0 else (math.nan, math.nan)

    def _measures(self) -> dict[str, float]:
        logarithm, error = self.distance()
        number = math.exp(logarithm)
        return {"reproduction_number": number, "standard_error": error * number}
