"""Modules of earlier releases that now live elsewhere, and that programs and pickles may name."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVES = [
    # From which package, to which, and the modules. One whose name changes is written "old:new".
    ("", "analysis", "averages shares timeline"),
    ("", "bridge.building", "construction keywords"),
    ("", "bridge.mesa", "mesa_compat:model"),
    ("", "bridge.people", "roster:registry"),
    ("", "bridge.results", "reporters"),
    ("", "bridge.running", "stepping"),
    ("", "experiments", "percolation"),
    ("", "files", "saving spreadsheets"),
    ("", "numerics", "compiled ranges seeds"),
    ("", "values", "by_type checks dotted expressions literals parameters"),
    ("bridge", "", "differences:heterogeneity formulas"),
    ("bridge", "bridge", "graphs:diagnostics"),
    ("bridge", "bridge.building", "calls:description construction keywords starting:start"),
    ("bridge", "bridge.mesa", "mesa_compat:model"),
    ("bridge", "bridge.people", "classes edits everyone grid"),
    ("bridge", "bridge.people", "homes:households roster:registry turns:activation"),
    ("bridge", "bridge.results", "agent_columns line_list overview records reporters surveillance"),
    ("bridge", "bridge.running", "assignments bookings:scheduled_calls rates stepping"),
    ("bridge", "values", "copying"),
    ("engine", "engine.editing", "by_hand:external_edits changes editors growth:resize"),
    ("engine", "engine.editing", "lists turnover"),
    ("engine", "engine.progression", "course:states doses isolation protection"),
    ("engine", "engine.progression", "rules:detection supplies:variates tracing"),
    ("engine", "engine.scheduling", "agenda errands:event_pool foresight:prefetch heap"),
    ("engine", "engine.scheduling", "queue timers wheel:calendar_queue"),
    ("engine", "engine.transmission", "contacts profiles seasons"),
    ("engine", "engine.transmission", "shortlist:susceptible_index synchronous"),
    ("experiments", "", "fitting"),
    ("experiments.fitting", "fitting", "fit likelihood profile result study"),
    ("experiments.growth", "experiments.growth", "subject:model_under_test"),
    ("experiments.solving", "experiments.solving", "knobs:free_parameters"),
    ("files", "values", "dates"),
    ("fitting", "files", "times"),
    ("fitting.calibration", "fitting.calibration", "closeness:abc_distance"),
    ("percolation", "experiments.percolation", "batches kernel"),
    ("population", "files", "frames:reader keys sources tables"),
    ("population", "networks", "checks contact_lists generators mixture network statistics"),
    ("population", "population.readers", "composition_tables folders people_tables"),
    ("viz", "viz.components", "charts headline panels population predictions scene svg"),
    ("viz", "viz.figures", "curve fit means outbreaks population_summary sweep"),
]


def _full(package: str, module: str) -> str:
    return ".".join(filter(None, (__package__, package, module)))


HOMES = {
    _full(old, module.split(":")[0]): _full(new, module.split(":")[-1])
    for old, new, modules in _MOVES
    for module in modules.split()
}


class Forwarder:
    """An import hook that answers an old name with the very module that has the new one."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in HOMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make a placeholder."""

    def exec_module(self, placeholder: ModuleType) -> None:
        sys.modules[placeholder.__name__] = import_module(HOMES[placeholder.__name__])
