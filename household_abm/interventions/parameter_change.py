"""Parameters that take other values in mid-run."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from household_abm.errors import InputError, excerpt, unknown_name
from household_abm.interventions.base import Intervention
from household_abm.interventions.measures import ImportedCases
from household_abm.values import checks
from household_abm.values.by_type import each_pair, per_pair
from household_abm.values.dotted import applied, position
from household_abm.values.parameters import (
    About,
    checked_fields,
    field_values,
    require_known,
)
from household_abm.values.signatures import documented


def _by_key(value: Any) -> dict[str, Any]:
    if not (isinstance(value, Mapping) and value):
        raise InputError(
            f"must map parameters to values, as in {{'network_rate': 0.02}}, not {excerpt(value)}"
        )
    return {checks.name(key): one for key, one in value.items()}


@documented
@dataclass
class ParameterChange(Intervention):
    """Gives rates, or fields of other interventions, new values from its start on.

    It replaces a rate, where `ScaleLayer` multiplies one. So it can raise a rate from 0, and any
    `ScaleLayer` goes on acting on the new value. It has no stop; a second one can change back.

    Example:
        >>> change = ParameterChange({"community_rate": 0.5}, start=2)
        >>> BallSIR(initial_infected=10, interventions=change, rng=1).run()

    Attributes:
        values: The new values, by keys such as "network_rate", "layers.school.rate" or
            "interventions.0.detection". An intervention that it changes must be listed before it.
    """

    _type = "parameter_change"
    values: Annotated[Any, About("the new values, by their keys", _by_key)]

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_no_stop()

    def _require_no_stop(self) -> None:
        if self.stop is not None:
            raise InputError("a change has no stop; to change back, add another that starts then")

    def _prepare(self) -> None:
        for key, value in self.values.items():
            self._assignment(key, value)

    def _assignment(self, key: str, value: Any) -> Callable[[], None]:
        if (assign := assignment(self.model, key, value)) is None:
            raise InputError(
                f"{key} is fixed once a model is built; only a rate or a field of an intervention "
                "can change in mid-run"
            )
        return assign

    def _retime(self, name: str, old: Any) -> None:
        self._require_no_stop()
        self._require_unmade()
        super()._retime(name, old)

    def _follow(self, name: str, old: Any) -> None:
        self._require_unmade()
        self._prepare()

    def _require_unmade(self) -> None:
        if self.periods:
            raise InputError("this change has been made; add another")

    def on_start(self) -> None:
        gateway, edited = self._gateway, self._gateway.edited
        for key, value in self.values.items():
            assign = self._assignment(key, value)
            with checks.naming(key):
                assign()
        gateway.edited = edited  # A scenario holds this change, and so repeats it.

    def _imports_end(self) -> float:
        paths = [key.split(".") for key in self.values]
        changed = (_entry(p[1], self.model.interventions) for p in paths if p[0] == "interventions")
        imports = any(isinstance(one, ImportedCases) for one in changed)
        return self._next_switch() if imports else -math.inf


def assignment(model: Any, key: str, value: Any) -> Callable[[], None] | None:
    """Check a value for a running model, and return what puts it to work.

    Return None if the key names neither a rate nor a field of an intervention.
    """
    name, *path = key.split(".")

    def changed(present: Any, rest: list[str]) -> Any:
        return applied({".".join([name, *rest]): value}, {name: present})[name]

    if name not in model._rate_parameters and name not in ("layers", "interventions"):
        require_known(type(model), {name: None})
    with checks.naming(key):
        if name in model._rate_parameters and name not in model._own_names:
            rate = changed(getattr(model, name), path)
            model._rate_parameters[name].checked(rate)
            return partial(setattr, model, name, rate)
        if name == "layers" and path[1:2] == ["rate"]:
            layer = _entry(path[0], [{"name": one} for one in model._rates])["name"]
            rate = changed(model._rates[layer], path[2:])
            per_pair(each_pair(checks.non_negative)(rate), model._gateway.kinds)
            return partial(model._rates.__setitem__, layer, rate)
        if name == "interventions" and len(path) > 1:
            one, field = _entry(path[0], model.interventions), path[1]
            if field not in (fields := field_values(one)):
                raise unknown_name("field", field, fields)
            new = changed({"type": one._type} | fields, path[1:])[field]
            if about := checked_fields(type(one)).get(field):
                about.checked(new)
            return partial(setattr, one, field, new)
    return None


def _entry(part: str, entries: Sequence[Any]) -> Any:
    if (at := position(part, tuple(entries))) == len(entries):
        raise InputError(f"the model has only {len(entries)} of these")
    return entries[at]
