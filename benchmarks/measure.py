"""Repeats, the check that answers agree, and the rows of the report."""

import gc
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Run = dict[str, float]
Runs = dict[str, np.ndarray]
Row = dict[str, str | float]
Simulate = Callable[[int, int], Run]
STANDARD_ERRORS = 4


class Disagreement(Exception):
    """Two simulators gave different answers, so their times cannot be compared."""


@dataclass(frozen=True)
class Options:
    """How much to run."""

    repeats: int
    peer_repeats: int
    scale: float

    def size(self, full: int, least: int = 2000) -> int:
        """Scale a size, to a multiple of 100."""
        return max(least, int(round(full * self.scale, -2)))


def in_turn(*sides: tuple[Simulate, int, int], warm: int = 2000) -> list[Runs]:
    """Run each side's `(simulate, size, repeats)`, taking turns so that all meet the same machine.

    `simulate(size, seed)` is called for each seed, after a run of size `warm` that loads its code.
    """
    turns = []
    for side, (simulate, _, repeats) in enumerate(sides):
        simulate(warm, 0)
        turns += [((seed - 0.5) / repeats, side, seed) for seed in range(1, repeats + 1)]
    runs: list[list[Run]] = [[] for _ in sides]
    for _, side, seed in sorted(turns):
        simulate, size, _ = sides[side]
        gc.collect()
        runs[side].append(simulate(size, seed))
    return [{key: np.array([run[key] for run in own]) for key in own[0]} for own in runs]


def agree(ours: Runs, peer: Runs, answer: str, spread: float, bias: float = 0) -> str:
    """Return the two mean answers as text, or raise Disagreement.

    Args:
        ours: Our runs.
        peer: The peer's runs.
        answer: What to compare.
        spread: The standard deviation of one run's answer, which a few repeats cannot estimate.
        bias: The error allowed to a peer that takes time steps.
    """
    a, b = ours[answer], peer[answer]
    allowed = STANDARD_ERRORS * spread * np.sqrt(1 / len(a) + 1 / len(b)) + bias
    text = f"{answer} {a.mean():.4f} and {b.mean():.4f}, allowed gap {allowed:.4f}"
    if not abs(a.mean() - b.mean()) <= allowed:
        raise Disagreement(text)
    return text


def ratio(name: str, top: np.ndarray, bottom: np.ndarray, note: str = "", unit: str = "s") -> Row:
    """Return the ratio of medians, with the least and most that any two runs give."""
    return {
        "name": name,
        "value": float(np.median(top) / np.median(bottom)),
        "least": float(np.min(top) / np.max(bottom)),
        "most": float(np.max(top) / np.min(bottom)),
        "unit": "x",
        "note": f"{np.median(top):.4g} {unit} / {np.median(bottom):.4g} {unit}"
        + (f"; {note}" if note else ""),
    }


def figure(name: str, values: np.ndarray, unit: str, note: str = "") -> Row:
    """Return the median of some measurements, with their range."""
    return {
        "name": name,
        "value": float(np.median(values)),
        "least": float(np.min(values)),
        "most": float(np.max(values)),
        "unit": f" {unit}",
        "note": note,
    }
