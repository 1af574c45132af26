"""Works that are timed beside a peer."""

from collections.abc import Iterator
from functools import partial
from math import sqrt

import compiled_peers
import ours
import peers
import plain_mesa
from measure import Disagreement, Options, Row, Runs, Simulate, agree, in_turn, ratio

# The standard deviation of one run's answer, times the square root of the number of people.
SPREAD = {"attack rate": 1.6, "peak": 0.9, "sis": 0.7, "alternating": 0.12}


def _answers(a: Runs, b: Runs, people: int, step: float) -> str:
    """Return the attack rates, and the peaks if the peer has any, once these agree."""
    answers = ("attack rate", "peak") if "peak" in b else ("attack rate",)
    # A time step errs in proportion to its length, here in mean infectious periods.
    return "; ".join(agree(a, b, x, SPREAD[x] / sqrt(people), step) for x in answers)


def _outbreaks(
    options: Options, mine: Simulate, peer: Simulate, step: float = 0
) -> tuple[Runs, Runs, str]:
    """Return both sides' runs of W1 and their answers, once these agree."""
    people = options.size(100_000)
    a, b = in_turn((mine, people, options.repeats), (peer, people, options.peer_repeats))
    return a, b, _answers(a, b, people, step)


def w1(options: Options) -> Iterator[Row]:
    """One large SIR outbreak, against EoN."""
    a, b, note = _outbreaks(options, ours.outbreak, peers.eon_outbreak)
    yield ratio("W1, run alone: EoN / ours", b["run"], a["run"], note)
    yield ratio("W1, with building: EoN / ours", b["total"], a["total"])


def starsim(options: Options) -> Iterator[Row]:
    """One large SIR outbreak, against Starsim."""
    a, b, note = _outbreaks(options, ours.outbreak, peers.starsim_outbreak, peers.STEP)
    yield ratio("W1, run alone: Starsim / ours", b["run"], a["run"], note)
    yield ratio("W1, with building: Starsim / ours", b["total"], a["total"])


def compiled(options: Options) -> Iterator[Row]:
    """One large SIR outbreak, against each compiled peer that is installed, in CPU time."""
    people = options.size(100_000)
    works = {
        compiled_peers.ONE_CASE: ours.one_case,
        compiled_peers.ONE_LAYER: ours.one_layer,
        compiled_peers.W1: ours.outbreak,
    }
    with compiled_peers.installed() as found:
        for work, mine in works.items():
            able = [peer for peer in found if work in peer.works]
            if not able:
                continue
            sides = [(mine, people, options.repeats)]
            for peer in able:
                repeats = options.peer_repeats if peer.step else options.repeats
                sides.append((partial(peer.simulate, work), people, repeats))
            a, *others = in_turn(*sides)
            for peer, b in zip(able, others, strict=True):
                name = f"{work}, run alone, CPU time: {peer.name} / ours"
                try:
                    note = f"{_answers(a, b, people, peer.step)}; leaves out {peer.leaves_out}"
                except Disagreement as error:
                    raise Disagreement(f"{work}, {peer.name}: {error}") from None
                yield ratio(name, b["cpu"], a["cpu"], note=note)


def hooks(options: Options) -> Iterator[Row]:
    """W1 with agents and a Python hook, building included."""
    a, b, note = _outbreaks(options, ours.hooked_outbreak, peers.eon_outbreak)
    yield ratio("W1 with a hook: EoN / ours", b["total"], a["total"], note)
    a, b, note = _outbreaks(options, ours.hooked_outbreak, plain_mesa.outbreak, peers.STEP)
    yield ratio("W1 with a hook: plain Mesa / ours", b["total"], a["total"], note)


def w2(options: Options) -> Iterator[Row]:
    """SIS on a network with hubs."""
    people = options.size(100_000)
    a, b = in_turn(
        (ours.sis, people, options.repeats), (peers.eon_sis, people, options.peer_repeats)
    )
    note = agree(a, b, "prevalence", SPREAD["sis"] / sqrt(people))
    yield ratio("W2, run alone: EoN / ours", b["run"], a["run"], note)


def w3(options: Options) -> Iterator[Row]:
    """Many small outbreaks; times are for one outbreak."""
    few, many = options.size(300, least=50), options.size(30_000)
    eon, one, two, batch = in_turn(
        (peers.eon_final_sizes, few, options.repeats),
        (ours.final_sizes, many, options.repeats),
        (partial(ours.final_sizes, workers=2), many, options.repeats),
        (ours.batch, few, options.repeats),
        warm=2,
    )
    # No mean here is of fewer outbreaks than EoN's.
    spread = one["sd"].mean() / sqrt(few)
    note = agree(one, eon, "attack rate", spread)
    yield ratio("W3, final_sizes: EoN / ours", eon["each"], one["each"], note)
    agree(one, two, "attack rate", spread=0)
    yield ratio("W3, final_sizes: one core / two", one["each"], two["each"])
    note = agree(batch, eon, "attack rate", spread)
    yield ratio("W3, batch_run: EoN / ours", eon["each"], batch["each"], note)


def alternating(options: Options) -> Iterator[Row]:
    """AlternatingSIS, building included."""
    people = options.size(10_000)
    works = ours.alternating, peers.sparse_alternating
    a, b = in_turn(*((work, people, options.repeats) for work in works))
    note = agree(a, b, "prevalence", SPREAD["alternating"] / sqrt(people))
    yield ratio("AlternatingSIS: SciPy / ours", b["total"], a["total"], note)


def liu(options: Options) -> Iterator[Row]:
    """LiuSIS at the paper's size, against our own W2."""
    size = options.size(100_000)
    both = in_turn(*((work, size, options.repeats) for work in (ours.liu, ours.sis)))
    a, b = (runs["per change"] for runs in both)
    yield ratio("Time for a state change: LiuSIS / W2", a, b, unit="ns")
