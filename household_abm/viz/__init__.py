"""Figures, and the Solara components of the dashboard.

A figure is a Matplotlib `Figure` of its own, which shows in a notebook; pyplot is never imported. A
component takes a model, and works in `mesa.visualization.SolaraViz` and in a notebook. Each name
loads on first use, so a figure does not cost the import of Solara.
"""

import warnings
from importlib import import_module
from typing import Any

_HOMES = {
    "epidemic_curve": "figures.curve",
    "figure_script": "figures.script",
    "plot_means": "figures.means",
    "PopulationView": "components.population",
    **dict.fromkeys(
        ("EpidemicChart", "Headline", "HouseholdChart", "LayerChart", "ReporterCharts"),
        "components.charts",
    ),
}

__all__ = sorted(_HOMES)

# Solara finds fault with Mesa's own page as soon as `mesa.visualization` is imported.
warnings.filterwarnings("ignore", r".*solara_viz\.py.*despite early return")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
