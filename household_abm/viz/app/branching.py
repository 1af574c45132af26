"""A rate that changes in mid-run, written as interventions so that a scenario can repeat it."""

from numbers import Real
from typing import Any

import numpy as np

from household_abm.errors import InputError

ONLY_RATES = (
    "only a layer's rate or an intervention can change from now; let edits hold from time 0"
)


def without_rates(layers: Any) -> Any:
    """Return the plain data of layers, but for their rates."""
    listed = layers if isinstance(layers, list) else [layers]
    return [one | {"rate": None} if isinstance(one, dict) else one for one in listed]


def rescaled(interventions: Any, base: Any, before: Any, after: Any, now: float) -> list[Any]:
    """Return interventions under which rates are those of `after` from now, and not of `before`.

    All three are models, of which `base` has the rates that the run began with.
    """
    entries = (
        interventions if isinstance(interventions, list) else [interventions] * bool(interventions)
    )
    layers = dict.fromkeys([*before.rates, *after.rates])
    moved = [x for x in layers if not np.array_equal(before.rates[x], after.rates[x])]
    if not moved:
        raise InputError(ONLY_RATES)
    for layer in moved:
        old, new = np.broadcast_arrays(np.array(base.rates[layer]), np.array(after.rates[layer]))
        factor = float(new.max() / old.max()) if old.any() else 0
        if not np.allclose(old * factor, new, atol=0):
            raise InputError(
                "from now on, a rate can only be multiplied, so it cannot leave 0 or change for "
                "one type alone; let edits hold from time 0"
            )
        lasting = [one for one in entries if _lasts(one, layer)]
        entries = [
            one | {"stop": now} if one in lasting else one
            for one in entries
            if one not in lasting or one.get("start", 0) < now
        ]
        if factor != 1:
            entries.append(
                {
                    "type": "scale_layer",
                    "layer": layer,
                    "factor": float(f"{factor:.12g}"),
                    "start": now,
                }
            )
    return entries


def _lasts(entry: Any, layer: str) -> bool:
    """Return whether an entry multiplies a layer by a number from some time on, for good."""
    if not isinstance(entry, dict) or (entry.get("type"), entry.get("layer")) != (
        "scale_layer",
        layer,
    ):
        return False
    numbers = all(isinstance(entry.get(name, 0), Real) for name in ("factor", "start"))
    return numbers and entry.get("stop") is None
