"""What turns the page's values into models."""

from collections.abc import Collection, Mapping
from typing import Any

from household_abm.bridge.building.description import is_plain
from household_abm.errors import InputError
from household_abm.model import HouseholdModel
from household_abm.scenario import Scenario
from household_abm.scenario.code import Code
from household_abm.scenario.policies import Policy, parse_policies
from household_abm.scenario.reading import with_classes
from household_abm.values import checks
from household_abm.values.equality import same
from household_abm.viz.app.changes import FROM_THE_START, Arm, only_rates
from household_abm.viz.app.fields import editable, fields_of
from household_abm.viz.app.launch import Offer, build
from household_abm.viz.app.parts import Entries, Parts, plain

MOST_POLICIES = 6
BASELINE = "baseline"


class Blueprint:
    """An entry of the model chooser, with its fields.

    A model is given only the values that were edited, since a subclass may work out the others.

    Attributes:
        fields: The parameters, by name.
        first: Their values before any edit.
        rates: The declarations of those that the engine can change in mid-run.
    """

    def __init__(self, offer: Offer, code: Code, seed: int) -> None:
        self.offer, self.model_class, self._code = offer, offer.model_class, code
        model = build(offer.model_class, {**offer.keywords, "rng": seed})
        given = model._model_description.parameters() | dict(offer.keywords)
        self.fields, self.first = fields_of(offer.model_class, given)
        self.rates = {
            name: about
            for name, about in model._rate_parameters.items()
            if name in self.first and name not in model._own_names
        }

    def edited(self, arm: Arm) -> dict[str, Any]:
        """Return the keywords in which a policy differs from the offer."""
        data = {name: plain(value) for name, value in arm.values.items()}
        if arm.changes:
            own = data["interventions"]
            own = own if isinstance(own, list) else [own]
            data["interventions"] = [*own, *arm.parameter_changes()]
        found = {
            name: one
            for name, one in data.items()
            if name not in self.first or not same(one, plain(self.first[name]))
        }
        named = {name: found[name] for name in found.keys() & {"interventions"}}
        return found | with_classes(named, self._code)

    def build(self, arm: Arm, seed: int) -> HouseholdModel:
        """Return a policy's model, at time 0."""
        return build(self.model_class, {**self.offer.keywords, **self.edited(arm), "rng": seed})

    def require_changeable(self, names: Collection[str], values: Parts, seed: int) -> None:
        """Refuse to change parameters in mid-run, unless the engine takes them just as they are."""
        if not set(names) <= {*self.rates, "layers", "interventions"}:
            raise only_rates()
        if is_plain(self.model_class) or not names:
            return
        description = self.build(Arm("", values), seed)._model_description
        for name in names:
            given = description.arguments[name]
            passed = (description.passed or {}).get(name, given)
            if name == "interventions" and checks.is_list(passed) and checks.is_list(given):
                passed, given = list(passed)[: len(given)], list(given)
            if not same(given, passed):
                raise InputError(
                    f"{self.model_class.__name__} works on {name} before it passes that on, so it "
                    f"cannot change from now; {FROM_THE_START}"
                )

    def arms(self, seed: int) -> tuple[list[Arm], list[str]]:
        """Return the offer's policies, or else the model alone, and why any were left out."""
        arms: list[Arm] = []
        notes = []
        for name, policy in parse_policies(self.offer.policies or {}).items():
            try:
                if len(arms) == MOST_POLICIES:
                    raise InputError(f"the page holds at most {MOST_POLICIES}")
                self.build(arm := Arm(name, self._values_of(policy)).with_own_changes(), seed)
                arms.append(arm)
            except InputError as error:
                notes.append(
                    f"The policy {name!r} is left out: {error}. household-abm compare runs it."
                )
        return arms or [Arm(BASELINE, self.first).with_own_changes()], notes

    def _values_of(self, policy: Policy) -> Parts:
        keywords: Mapping[str, Any] = Scenario(self.model_class, dict(self.offer.keywords))._with(
            policy.keywords
        )
        values = Parts(self.first)
        for name in {key.partition(".")[0] for key in policy.keywords}:
            if name in self.first:
                values[name] = editable(name, keywords[name], self.first[name])
            elif name in self.fields:
                raise InputError(f"its {name} cannot be shown here")
            else:
                values[name] = keywords[name]
        if policy.added:
            if not isinstance(own := values.get("interventions"), Entries):
                raise InputError("this model takes no interventions here")
            values["interventions"] = Entries(own | editable("interventions", list(policy.added)))
        return values
