"""A running model's rates, read and changed at any instant."""

import dataclasses
from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from typing import Any

import numpy as np

from household_abm.bridge.gateway import Gateway
from household_abm.disease import period_at
from household_abm.errors import RefusedWrite, unknown_name
from household_abm.layers import Layer
from household_abm.values import checks
from household_abm.values.by_type import ByType, each_pair, per_pair, per_type
from household_abm.values.parameters import Parameter

_matrix = each_pair(checks.non_negative)


def _shown(values: np.ndarray, kinds: Sequence[str]) -> Any:
    return values.item(0) if (values == values.flat[0]).all() else ByType(values, kinds)


class Rates(MutableMapping):
    """Each layer's rate by its name, before any intervention's factor. Assign one to change it.

    A rate is a number, or a matrix [infector][infectee] where types differ. With a matrix of
    `contacts`, it is the hazard for each contact.
    """

    def __init__(self, model: Any) -> None:
        self._model = model

    @property
    def _gateway(self) -> Gateway:
        return self._model._gateway

    @property
    def _parameters(self) -> Mapping[str, Parameter]:
        return self._model._rate_parameters

    @property
    def _dormant(self) -> dict[str, Layer]:
        return {layer.name: layer for layer in self._model._dormant_layers}

    def __iter__(self) -> Iterator[str]:
        return iter(self._gateway.layers)

    def __len__(self) -> int:
        return len(self._gateway.layers)

    def __repr__(self) -> str:
        return repr(dict(self))

    def __deepcopy__(self, memo: dict) -> Any:
        """Stay live in a copy of the model. Copied alone, as by a reporter, keep the values."""
        return Rates(memo[id(self._model)]) if id(self._model) in memo else dict(self)

    def __getitem__(self, layer: str) -> Any:
        layers = self._gateway.layers
        if layer in self._model._weighted:
            return _shown(self._model._weighted[layer].rate, self._gateway.kinds)
        if layer in layers:
            return _shown(self._gateway.rates(layers.index(layer)), self._gateway.kinds)
        if layer in self._dormant:
            return 0.0
        raise KeyError(str(unknown_name("layer", layer, layers)))

    def __setitem__(self, layer: str, rate: Any) -> None:
        checks.index("layer", layer, [*self._gateway.layers, *self._dormant])
        check = next((p.check for p in self._parameters.values() if layer in p.layers), None)
        with checks.naming(f"the rate of {layer}"):
            self._set(layer, (check or _matrix)(rate))

    def __delitem__(self, layer: str) -> None:
        raise RefusedWrite(f"a layer cannot be removed; close it with rates[{layer!r}] = 0")

    def __ior__(self, changes: Any) -> "Rates":
        self.update(changes)
        return self

    def _follow_numbers(self) -> None:
        """Rescale the layers that have a contact matrix, after the numbers of each type changed."""
        gateway = self._gateway
        for layer, weighted in self._model._weighted.items():
            gateway.nudge_rates(gateway.layers.index(layer), weighted.among(gateway.by_kind))

    def _set(self, layer: str, rate: Any) -> None:
        gateway = self._gateway
        rates = np.array(per_pair(rate, gateway.kinds), float)
        if weighted := self._model._weighted.get(layer):
            weighted = self._model._weighted[layer] = weighted._replace(rate=rates)
            rates = weighted.among(gateway.by_kind)
        if layer not in gateway.layers:
            if not rates.any():
                return
            gateway.add_layer(layer, self._dormant[layer]._contacts(gateway.population))
            self._model._follow("layers", gateway.layers)
        if (rates != gateway.rates(number := gateway.layers.index(layer))).any():
            gateway.set_rates(number, rates)
            gateway.note_edit()

    # A published model's rates, under the names of its parameters.

    def _of_parameter(self, name: str) -> Any:
        """Return a rate. If it covers several layers whose rates now differ, return each one's."""
        about, gateway = self._parameters[name], self._gateway
        if about.layers:
            rates = {layer: self[layer] for layer in about.layers}
            first = rates[about.layers[0]]
            return first if all(rate == first for rate in rates.values()) else rates
        periods = per_type(gateway.disease.transitions[self._way(name)].period, gateway.kinds)
        return _shown(np.array([period.rate for period in periods]), gateway.kinds)

    def _set_parameter(self, name: str, value: Any) -> None:
        """Change a rate."""
        about, gateway = self._parameters[name], self._gateway
        value = about.checked(value)
        with checks.naming(name):
            for layer in about.layers:
                self._set(layer, value)
            if about.layers:
                return
            rates = per_type(value, gateway.kinds)
        if rates != per_type(self._of_parameter(name), gateway.kinds):
            transitions, way = list(gateway.disease.transitions), self._way(name)
            periods = [period_at(rate) for rate in rates]
            period = periods if len(periods) > 1 else periods[0]
            transitions[way] = dataclasses.replace(transitions[way], period=period)
            gateway.set_periods(dataclasses.replace(gateway.disease, transitions=transitions))
            gateway.note_edit()
            self._model._follow("disease", gateway.disease)

    def _way(self, name: str) -> int:
        """Return the index, among the disease's transitions, of the one that a rate governs."""
        ways: list[Any] = [(one.source, *one.target) for one in self._gateway.disease.transitions]
        return ways.index(self._parameters[name].transition)
