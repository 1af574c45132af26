"""What is worked out from a run: who infected whom, averages, shares and a timeline."""

from household_abm.analysis.cases import (
    generation_times,
    offspring_distribution,
    reproduction_number,
    secondary_attack_rate,
    serial_intervals,
    transmission_tree,
)

__all__ = [
    "generation_times",
    "offspring_distribution",
    "reproduction_number",
    "secondary_attack_rate",
    "serial_intervals",
    "transmission_tree",
]
