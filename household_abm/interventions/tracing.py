"""Finding the contacts of detected cases."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from household_abm.distributions import parse_period
from household_abm.errors import InputError, excerpt
from household_abm.interventions.base import Intervention
from household_abm.interventions.measures import Adherence, ReleaseAfter, response
from household_abm.interventions.triggers import Trigger
from household_abm.vaccination import Vaccine
from household_abm.values import checks
from household_abm.values.by_type import each
from household_abm.values.parameters import TIME, About
from household_abm.values.signatures import documented

_AT_ONCE = parse_period(0)


def _by_layer(check: Any) -> Any:
    def check_layers(value: Any) -> Any:
        if checks.is_list(value):
            raise InputError(f"must be one value or a mapping by layer, not {excerpt(value)}")
        return each(check)(value)

    return check_layers


@documented
@dataclass
class ContactTracing(Intervention):
    """Reaches the contacts of each case that `CaseIsolation` or `HouseholdQuarantine` detects.

    Whoever is reached, whatever their state, is asked to stay at home, to have a dose, or both.

    Attributes:
        duration: How long they stay at home, from when they are reached.
        chance: The chance that a contact is reached, or a chance for each layer that is traced.
            One number stands for every layer of lasting contacts, the household included.
        delay: The period from the detection until then, or a period for each layer.
        adherence: The chance that a person who is reached does as they are asked.
        release_after: From this long into a quarantine, a person leaves it as soon as they are
            not infected.
        vaccine: A mapping of what a dose does, in `Vaccination`'s words: `susceptibility`,
            `infectivity`, `efficacy`, `delay`, `duration`, `dose`, `interval` and `chances`.
    """

    _type = "contact_tracing"
    duration: Annotated[float, About("length of quarantine", checks.duration, unit=TIME)] = 0
    chance: Annotated[
        Any, About("chance of reaching a contact, by layer", _by_layer(checks.probability))
    ] = 1
    delay: Annotated[
        Any, About("period until they are reached, by layer", _by_layer(parse_period), unit=TIME)
    ] = 0
    adherence: Adherence = 1
    release_after: ReleaseAfter = None
    vaccine: Annotated[Any, About("the dose that they get", checks.optional(Vaccine._parse))] = None

    def _prepare(self) -> None:
        self._tracing_rules: dict[str, int] = {}
        self._plans()
        if self.duration:
            self._gateway.bypass("isolate")
        if self.vaccine:
            self._gateway.bypass("vaccinate")

    def _plans(self) -> dict[str, tuple[float, Any]]:
        """Return the chance and the delay in each layer that is traced."""
        layers, chances, delays = self._gateway.layers, self.chance, self.delay
        lasting = [layers[number] for number in self._gateway.traceable_layers]
        for given in chances, delays:
            for name in given if isinstance(given, Mapping) else ():
                checks.index("layer", name, layers)
        if not isinstance(chances, Mapping):
            chances = dict.fromkeys(lasting, chances)
        chances = {name: chance for name, chance in chances.items() if chance}
        if not isinstance(delays, Mapping):
            delays = dict.fromkeys(chances, delays)
        for name in chances:
            if name not in lasting:
                raise InputError(
                    f"chance: people meet at random in {name}, so it has no contacts to trace; "
                    f"trace {', '.join(lasting)}, or make it a network or groups"
                )
            if name not in delays:
                raise InputError(f"delay: has no entry for {name}, which is traced")
        return {name: (chance, delays[name]) for name, chance in chances.items()}

    def _tell_engine(self) -> None:
        gateway, plans = self._gateway, self._plans()
        if self.vaccine:
            with checks.naming("vaccine"):
                gateway.check_vaccine(self.vaccine)
        for layer, name in enumerate(gateway.layers):
            if name in plans and name not in self._tracing_rules:
                self._tracing_rules[name] = gateway.add_tracing_rule(self._key, layer)
        for name, rule in self._tracing_rules.items():
            chance, delay = plans.get(name, (0, _AT_ONCE))
            fields = response(self) | self._window()
            gateway.change_tracing_rule(rule, delay, self.vaccine, chance=chance, **fields)

    def _follow(self, name: str, old: Any) -> None:
        self._tell_engine()

    def _await(self, trigger: Trigger | None) -> None:
        super()._await(trigger)
        self._tell_engine()

    def _offers(self) -> Any:
        return self.vaccine and self.vaccine.dose

    def on_start(self) -> None:
        if not self._gateway.detects:
            self._gateway.warn(
                "ContactTracing finds nobody, since nothing detects cases; add CaseIsolation, "
                "with duration=0 if cases are only to be detected"
            )
