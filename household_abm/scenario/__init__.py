"""Scenario files: a model, its parameters, a seed and an end time, in TOML."""

from household_abm.scenario.reading import read_scenario
from household_abm.scenario.scenario import Scenario

__all__ = ["Scenario", "read_scenario"]
