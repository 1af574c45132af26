"""The defaults that a model class really has, where a subclass passes on values of its own."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from household_abm.bridge.building.description import Description, as_given, is_plain
from household_abm.values.annotations import signature_of
from household_abm.values.copying import independent
from household_abm.values.dotted import applied
from household_abm.values.equality import same
from household_abm.values.origins import is_users
from household_abm.values.parameters import defaults_of


class Defaults:
    """Finds a class's defaults, which a dotted key or a search starts from.

    A subclass such as `super().__init__(**{"network_rate": 0.3} | keywords)` has a default that no
    signature shows, so a real model is built to see it. The value counts as a default if the class
    passes it on unchanged when it is given.
    """

    def __init__(self, model_class: Any) -> None:
        self._class = model_class
        named = signature_of(model_class.__init__).parameters
        # A parameter that the class's own signature names has the default that stands there.
        self._is_own = dict.fromkeys(named if is_users(model_class.__init__) else (), False)
        self._last: tuple[dict[str, Any], dict[str, Any]] | None = None

    def at(self, keywords: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
        """Return the declared defaults, with the class's own for those of `names` not given."""
        declared = defaults_of(self._class)
        roots = {name.partition(".")[0] for name in names} & declared.keys()
        unknown = [name for name in roots if name not in keywords and self._is_own.get(name, True)]
        if not unknown or is_plain(self._class):
            return dict(declared)
        given = {key: one for key, one in keywords.items() if key.partition(".")[0] in keywords}
        if not (self._last and same(self._last[0], given)):
            if (description := self.describe(given)) is None:
                return dict(declared)
            self._last = given, description.set_by_subclass
        own = {name: self._last[1][name] for name in unknown if name in self._last[1]}
        if new := {name: value for name, value in own.items() if name not in self._is_own}:
            again = self.describe(given | new)
            self._is_own |= {n: bool(again and same(again.received[n], new[n])) for n in new}
        return {**declared, **{name: value for name, value in own.items() if self._is_own[name]}}

    def describe(self, keywords: Mapping[str, Any]) -> Description | None:
        """Build a model, and return its description if the keywords reached the package.

        Errors and warnings are left to the build that the caller goes on to make.
        """
        cls: Any = self._class
        model = cls.__new__(cls)
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            model.__init__(**{"rng": 0} | independent(applied(as_given(cls, keywords), {})))
        description = vars(model).get("_model_description")
        return description if description and description.passed is not None else None
