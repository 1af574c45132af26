"""Keyed random numbers: each is a function of what it decides, and not of what was drawn before.

A draw depends on the seed, a *label* that says what it is for, a person, a number that tells apart
the occasions on which they need one, and a counter. Two runs on one seed therefore give each person
the same luck, whatever else differs between them. This is also known as common random numbers.

The generator is counter-based. Its hash is that of SplitMix64 (Steele, Lea and Flood, 2014, with
Stafford's constants). The seed, the person and the occasion are hashed in turn, and the label is
added, which gives a *stream*. The draws of a stream are SplitMix64's outputs from that state.
Seeds and labels first go through BLAKE2, so that similar ones are unrelated.
"""

import math
from functools import lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from household_abm.numerics.compiled import kernel, rare_subroutine, subroutine

Stream = Any
"""An unsigned integer of 64 bits, inside a kernel."""
_STEP = np.uint64(0x9E3779B97F4A7C15)


def _ziggurat() -> np.ndarray:
    """Return the widths of 256 layers of equal area that cover the exponential density, and 0."""
    tail = 7.69711747013104972  # where the lowest layer's tail must begin for the top one to close
    area, widths = (tail + 1) * math.exp(-tail), [tail + 1, tail]
    while len(widths) < 256:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0])


_WIDTHS = _ziggurat()


@lru_cache(maxsize=1024)
def key_of(*parts: str | int) -> int:
    """Return the integer by which the kernels know a seed, or a label made of these parts."""
    text = "\0".join(part if isinstance(part, str) else hex(part) for part in parts)
    digest = blake2b(text.encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


@subroutine
def later(stream: Stream, draws: int) -> Stream:
    """Return a stream from so many draws on. A negative number goes back."""
    return np.uint64(stream) + np.uint64(draws) * _STEP


@subroutine
def branch(stream: Stream, number: int) -> Stream:
    """Return the bits of one draw of a stream, which can serve as a further stream."""
    bits = later(stream, number)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@subroutine
def stream_of(seed: int, label: int, who: int, occasion: int) -> Stream:
    """Return the stream of one person for one purpose, on one occasion."""
    return branch(branch(np.uint64(seed), who), occasion) + np.uint64(label)


@subroutine
def uniform(stream: Stream, number: int) -> float:
    """Return a draw of a stream as a uniform number, which is never 0 or 1."""
    return (np.int64(branch(stream, number) >> np.uint64(12)) + 0.5) * 2.0**-52


@subroutine
def _point(bits: Stream) -> tuple[Any, float]:
    """Return a layer of the ziggurat, and a point along it."""
    layer = bits & np.uint64(255)
    return layer, np.int64(bits >> np.uint64(11)) * 2.0**-53 * _WIDTHS[layer]


@rare_subroutine
def _exponential_at_edge(bits: Stream) -> float:
    while True:
        layer, point = _point(bits)
        wide, narrow = _WIDTHS[layer], _WIDTHS[layer + np.uint64(1)]
        if point < narrow:
            return point
        if layer == 0:
            return narrow - math.log(uniform(bits, 1))
        low, high = math.exp(-wide), math.exp(-narrow)
        if low + uniform(bits, 1) * (high - low) < math.exp(-point):
            return point
        bits = branch(bits, 2)


@subroutine
def exponential(stream: Stream, number: int) -> float:
    """Return a draw of a stream as an exponential number of mean 1.

    This is the ziggurat method (Marsaglia and Tsang, 2000), which seldom needs a logarithm.
    """
    bits = branch(stream, number)
    layer, point = _point(bits)
    return point if point < _WIDTHS[layer + np.uint64(1)] else _exponential_at_edge(bits)


@kernel
def _one(seed: int, label: int, who: int, occasion: int) -> float:
    return uniform(stream_of(seed, label, who, occasion), 0)


@kernel
def _many(
    seed: int, labels: np.ndarray, who: np.ndarray, occasions: np.ndarray, out: np.ndarray
) -> None:
    for at in range(len(out)):
        label, occasion = labels[min(at, len(labels) - 1)], occasions[min(at, len(occasions) - 1)]
        out[at] = uniform(stream_of(seed, label, who[at], occasion), 0)


def integers(values: Any) -> np.ndarray:
    """Return a number or an array as the one type of array that the kernels are compiled for."""
    return np.array(values, np.int64, ndmin=1)


def uniforms(seed: int, labels: Any, who: Any, occasions: Any) -> np.ndarray:
    """Return a uniform number for each of `who`. Labels and occasions are one, or one for each."""
    out = np.empty(len(who))
    _many(seed, integers(labels), integers(who), integers(occasions), out)
    return out


class Draws(NamedTuple):
    """The keyed draws of one seed for one purpose, as Python takes them."""

    seed: int
    label: int

    def of(self, part: str) -> "Draws":
        """Return the independent draws for one part of this purpose."""
        return Draws(self.seed, key_of(self.label, part))

    def one(self, who: int, occasion: int = 0) -> float:
        """Return one person's uniform number."""
        return _one(self.seed, self.label, who, occasion)

    def uniform(self, who: Any, occasions: Any = 0) -> np.ndarray:
        """Return a uniform number for each of some people."""
        return uniforms(self.seed, self.label, who, occasions)

    def ranked(self, who: np.ndarray, count: int | None = None) -> np.ndarray:
        """Return people in random order, or the first `count` of them.

        The order of two people does not depend on who else is there, so a larger choice contains a
        smaller one.
        """
        ranks = self.uniform(who)
        if count is None or count >= len(who):
            return who[ranks.argsort()]
        if count == 1:
            return who[[ranks.argmin()]]
        first = ranks.argpartition(count)[:count]
        return who[first[ranks[first].argsort()]]
