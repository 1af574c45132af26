"""What the installed Mesa does, found by trying it on a plain model.

Features came one at a time, in patch releases too, so each has a test of its own. None is inferred
from a version or from another feature.
"""

from functools import cache
from random import Random
from typing import Any
from weakref import WeakKeyDictionary

import mesa

# Where Mesa counts each model's agents in a table of its own, which keeps the model alive for ever.
ID_COUNTERS: dict[mesa.Model, Any] = getattr(mesa.Agent, "_ids", {})


class _Probe(mesa.Model):
    """A plain model of one step, to see what the installed Mesa does with it."""

    def __init__(self, rows_in_step: int = 1) -> None:
        super().__init__(rng=0)
        self.rows_in_step, self.row = rows_in_step, 0
        self.agent = mesa.Agent(self)
        self.agent.held = []
        ID_COUNTERS.pop(self, None)
        self.datacollector = mesa.DataCollector({"row": "row"}, {"held": "held"})
        self.datacollector.collect(self)

    def step(self) -> None:
        for _ in range(self.rows_in_step):
            self.row += 1
            self.datacollector.collect(self)
        self.running = False


def _files_rows_by_time() -> bool:
    """Return whether agents' records are keyed by `model.time`, and not by `model.steps`."""
    probe = _Probe()
    probe.time = 0.5
    probe.datacollector.collect(probe)
    return 0.5 in probe.datacollector._agent_records


def copies_reported_values() -> bool:
    """Return whether an agent's record holds a copy of a list, and not the agent's own."""
    probe = _Probe()
    return probe.datacollector._agent_records[0][0][-1] is not probe.agent.held


def _registers_in_weak_sets() -> bool:
    """Return whether a model holds its agents in a dictionary, beside sets of weak references."""
    probe = _Probe()
    return hasattr(probe, "_agents") and isinstance(probe.agents._agents, WeakKeyDictionary)


@cache
def batch_reports_last_row() -> bool:
    """Return whether batch_run reports row `steps`, and not `steps - 1`."""
    (found,) = mesa.batchrunner._model_run_func(_Probe, (0, 0, {}), 9, -1)
    return found["row"] == 1


@cache
def batch_finds_rows_by_step() -> bool:
    """Return whether batch_run looks a step's row up, and does not count on one row a step."""
    probe = _Probe(rows_in_step=2)
    probe.step()
    return mesa.batchrunner._collect_data(probe, 1)[0]["row"] == 2


ROW_KEY = "time" if _files_rows_by_time() else "steps"
REGISTERS_IN_WEAK_SETS = _registers_in_weak_sets()
COUNTS_STEPS = hasattr(_Probe(), "steps")
GIVES_AGENTS_POS = hasattr(_Probe().agent, "pos")
HAS_DATA_REGISTRY = hasattr(_Probe(), "data_registry")
SEEDS_RANDOM_WITH_RNG = _Probe().random.random() == Random(0).random()
_SIGNALS = getattr(_Probe, "observables", {}).get("model", ())
RUN_ENDED = next((signal for signal in _SIGNALS if signal.name == "RUN_ENDED"), None)
