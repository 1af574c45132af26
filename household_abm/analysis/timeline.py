"""When a model's interventions were in force, for reports and figures."""

import math
import re
from typing import Any

from household_abm.interventions.scaling import ScaleLayer


def timeline(model: Any) -> dict[str, list[tuple[float, float | None]]]:
    """Return each intervention's periods under a name of its own. An open period ends in None."""
    found: dict[str, list[tuple[float, float | None]]] = {}
    for intervention in model.interventions:
        name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(intervention).__name__).capitalize()
        if isinstance(layer := getattr(intervention, "layer", None), str):
            name += f" {layer}"
        label, number = name, 1
        while label in found:
            label = f"{name} ({(number := number + 1)})"
        scales = isinstance(intervention, ScaleLayer)
        found[label] = [
            (start, None if stop in (None, math.inf) else stop)
            for start, stop in (intervention._periods_felt() if scales else intervention.periods)
        ]
    return found
