"""SIR by compiled simulators. Each run gives its answers and the CPU time of the run alone."""

import ctypes
import json
import shlex
import subprocess
import sys
import tempfile
from array import array
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from time import process_time
from types import ModuleType

import numpy as np
from measure import Run
from ours import HOUSEHOLD_RATE, LAYER_RATE, MAJOR, MEAN_DEGREE, NETWORK_RATE, SIZE
from peers import STEP

HERE = Path(__file__).parent
SYSTEM_PYTHON = "/usr/bin/python3"
ONE_LAYER, ONE_CASE, W1 = "One layer", "One layer, one first case", "W1"


class Missing(Exception):
    """A peer is not installed. The message says how to get it."""


@dataclass(frozen=True)
class Peer:
    """A simulator that is ready to run.

    Attributes:
        name: Its name and version.
        simulate: Takes a work, a number of people and a seed.
        works: The works that it can express.
        leaves_out: What it does not do that we do.
        step: Its time step, or 0 if it takes none.
    """

    name: str
    simulate: Callable[[str, int, int], Run]
    works: tuple[str, ...]
    leaves_out: str
    step: float = 0


def contacts(work: str, people: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return a work's distinct pairs of people, one to a row, and the rate of each."""
    pairs = np.sort(rng.integers(people, size=(people * MEAN_DEGREE // 2, 2)))
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    rates = np.full(len(pairs), NETWORK_RATE if work == W1 else LAYER_RATE)
    if work == W1:
        within = np.transpose(np.triu_indices(SIZE, 1))
        home = (np.arange(0, people, SIZE)[:, None, None] + within).reshape(-1, 2)
        pairs, rates = np.vstack([pairs, home]), np.append(rates, [HOUSEHOLD_RATE] * len(home))
    _, first, which = np.unique(pairs @ [people, 1], return_index=True, return_inverse=True)
    return pairs[first], np.bincount(which, rates)


def _first_cases(people: int, rng: np.random.Generator) -> np.ndarray:
    return rng.choice(people, people // 1000, replace=False)


def _chance(exposure: np.ndarray | float) -> np.ndarray:
    """Return the chance of at least one event, where `exposure` are expected."""
    return -np.expm1(-exposure)


def _imported(module: str) -> ModuleType:
    try:
        return import_module(module)
    except ModuleNotFoundError:
        raise Missing("run through `uv run --group benchmark`") from None


def _output(command: list[str], advice: str) -> str:
    """Return what a command prints, or raise Missing if it is absent or fails."""
    try:
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()
    except (FileNotFoundError, subprocess.CalledProcessError):
        raise Missing(advice) from None


@contextmanager
def igraph() -> Iterator[Peer]:
    """`igraph_sir`, which is exact. igraph's Python package does not offer it."""
    advice = "on Debian, `apt install libigraph-dev gcc pkg-config`"
    release = _output(["pkg-config", "--modversion", "igraph"], advice)
    flags = shlex.split(_output(["pkg-config", "--cflags", "--libs", "igraph"], advice))
    _output(["cc", "--version"], advice)
    with tempfile.TemporaryDirectory() as folder:
        source, library = HERE / "igraph_outbreak.c", f"{folder}/outbreak.so"
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", library, *flags], check=True)
        outbreak = ctypes.CDLL(library).outbreak
        whole, real = ctypes.c_int64, ctypes.c_double
        wholes, reals = (np.ctypeslib.ndpointer(kind, flags="C") for kind in (whole, real))
        outbreak.argtypes = [wholes, whole, whole, real, real, real, whole, reals]
        outbreak.restype = None
        # igraph aborts when a running sum of rates rounds below 0. In a unit of time that makes
        # infection and recovery whole numbers, nothing rounds.
        rates = Fraction(str(LAYER_RATE)).as_integer_ratio()

        def simulate(work: str, people: int, seed: int) -> Run:
            pairs, _ = contacts(work, people, np.random.default_rng(seed))
            result = np.empty(3)
            outbreak(pairs, pairs.size, people, *rates, MAJOR, seed, result)
            return dict(zip(("cpu", "attack rate", "peak"), result, strict=True))

        leaves_out = "a second rate or first case, other periods, and who was infected"
        yield Peer(f"igraph {release}", simulate, (ONE_CASE,), leaves_out)


def _cascade(models: ModuleType, work: str, people: int, seed: int) -> Run:
    rng = np.random.default_rng(seed)
    pairs, rates = contacts(work, people, rng)
    sources, targets = np.vstack([pairs, pairs[:, ::-1]]).T
    order = np.argsort(sources, kind="stable")
    starts = np.searchsorted(sources[order], np.arange(people))
    if work == W1:
        # A case's contacts share one infectious period, which changes the final size in households.
        chances = _chance(np.tile(rates, 2) * rng.exponential(size=people)[sources])[order]
        chance = {"activation_probs": array("f", chances.astype(np.float32).tobytes())}
    else:
        # Without short loops the mean chance gives the same attack rate, and is the quicker way.
        chance = {"activation_prob": LAYER_RATE / (LAYER_RATE + 1)}
    network = (array("I", each.astype(np.uintc).tobytes()) for each in (starts, targets[order]))
    model = models.IndependentCascadeModel(*network, rng=rng, **chance)
    model.set_seeds(_first_cases(people, rng).tolist())
    start = process_time()
    model.advance_until_completion()
    return {"cpu": process_time() - start, "attack rate": model.get_num_activated_nodes() / people}


@contextmanager
def cynetdiff() -> Iterator[Peer]:
    """CyNetDiff's independent cascade, which reaches the people whom SIR would."""
    simulate = partial(_cascade, _imported("cynetdiff.models"))
    leaves_out = "time, so it gives only the final size; its chances are worked out off the clock"
    yield Peer(f"CyNetDiff {version('cynetdiff')}", simulate, (ONE_LAYER, W1), leaves_out)


class _Over(Exception):
    """Stops epiworld, which otherwise takes a fixed number of steps."""


def _epiworld(models: ModuleType, work: str, people: int, seed: int) -> Run:
    pairs, _ = contacts(work, people, np.random.default_rng(seed))
    model = models.ModelSIR("SIR", 1 / 1000, _chance(LAYER_RATE * STEP), _chance(STEP))
    model.agents_from_edgelist(*pairs.T.tolist(), people, False)
    model.verbose_off()
    counts = []

    def count(running: object) -> None:
        _, infected, recovered = running.get_db().get_today_total()["counts"]
        counts.append((infected, recovered))
        if not infected:
            raise _Over

    model.add_globalevent(count)
    start = process_time()
    with suppress(_Over):
        model.run(round(100 / STEP), seed)
    seconds = process_time() - start
    peak, attack_rate = np.max(counts, axis=0) / people
    return {"cpu": seconds, "attack rate": attack_rate, "peak": peak}


@contextmanager
def epiworld() -> Iterator[Peer]:
    """epiworld's `ModelSIR`, stepped until nobody is infected."""
    simulate = partial(_epiworld, _imported("epiworldpy").epimodels)
    leaves_out = "exact times, and a rate for each layer"
    yield Peer(f"epiworldpy {version('epiworldpy')}", simulate, (ONE_LAYER,), leaves_out, STEP)


@contextmanager
def graph_tool() -> Iterator[Peer]:
    """graph-tool's `SIRState`. It is not on PyPI, so it runs in the system's Python."""
    command = [SYSTEM_PYTHON, "-I", str(HERE / "graph_tool_outbreak.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    find = "import importlib.util as u; assert u.find_spec('graph_tool')"
    _output([SYSTEM_PYTHON, "-I", "-c", find], "on Debian, `apt install python3-graph-tool`")
    with tempfile.TemporaryDirectory() as folder, subprocess.Popen(command, **pipes) as child:

        def reply() -> str:
            if line := child.stdout.readline():
                return line.strip()
            raise RuntimeError(f"graph-tool stopped with status {child.wait()}")

        def simulate(work: str, people: int, seed: int) -> Run:
            rng = np.random.default_rng(seed)
            pairs, rates = contacts(work, people, rng)
            path = f"{folder}/outbreak.npz"
            np.savez(
                path,
                people=people,
                seed=seed,
                pairs=pairs,
                first_cases=_first_cases(people, rng),
                infection=_chance(STEP * (rates if work == W1 else LAYER_RATE)),
                recovery=_chance(STEP),
            )
            print(path, file=child.stdin, flush=True)
            return json.loads(reply())

        leaves_out = "exact times, other periods, and who infected whom"
        yield Peer(f"graph-tool {reply()}", simulate, (ONE_LAYER, W1), leaves_out, STEP)


@contextmanager
def installed() -> Iterator[list[Peer]]:
    """Give the peers that are installed, and say how to get each of the others."""
    with ExitStack() as stack:
        found = []
        for peer in igraph, cynetdiff, graph_tool, epiworld:
            try:
                found.append(stack.enter_context(peer()))
            except Missing as advice:
                name = peer.__name__.replace("_", "-")
                print(f"Skipped {name}, which is not installed: {advice}", file=sys.stderr)
        yield found
