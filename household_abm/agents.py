"""People as Mesa agents, and their households. Both are views of the engine's arrays."""

from typing import TYPE_CHECKING, Any

import mesa
import numpy as np

from household_abm.errors import InputError
from household_abm.numerics.seeds import Stream
from household_abm.values import checks

if TYPE_CHECKING:
    from household_abm.bridge.gateway import Gateway
    from household_abm.model import HouseholdModel


def _checked(name: str, check: Any, value: Any) -> float:
    try:
        return check(value)
    except InputError as error:
        raise checks.named(name, error) from None


class Person(mesa.Agent):
    """One person. Subclass it, override any of the hooks, and give the class as `agent_class`.

    The hooks are `step`, `on_infected`, `on_state_change`, `transmission_chance` and `duration`.
    The engine stops only for those that a class overrides. In a hook, `model.clock` is the exact
    time of the event. Draw random numbers from `model.rng`.
    """

    _remains: dict[str, Any] | None = None

    def __init__(self, model: "HouseholdModel") -> None:
        self._gateway: Gateway = model._gateway
        self._index, attributes = self._gateway.claim(self)
        super().__init__(model)
        for name, value in attributes.items():
            setattr(self, name, value)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.unique_id}: {self.kind}, {self.state}>"

    def _read(self, field: str) -> Any:
        if self._remains is not None:
            return self._remains[field]
        return self._gateway.people[field].item(self._index)

    def _die(self) -> None:
        """Leave the model. The place goes to another, so keep a copy of how this person ended."""
        self._remains = {field: self._read(field) for field in self._gateway.people}
        super().remove()

    @property
    def _alive(self) -> bool:
        return self._remains is None and bool(self._gateway.occupied([self._index]))

    @property
    def state(self) -> str:
        """The name of this person's disease state."""
        return self._gateway.states[self._read("state")]

    @property
    def kind(self) -> str:
        """The name of this person's type, such as "child"."""
        return self._gateway.kinds[self._read("kind")]

    @property
    def household(self) -> "Household":
        """Where this person lives."""
        return self._gateway.households[self._read("household")]

    @property
    def isolated(self) -> bool:
        """Whether this person is in isolation or quarantine."""
        return self._read("isolated")

    @property
    def vaccinated(self) -> bool:
        """Whether this person has had a dose, whether or not they responded."""
        return self._read("vaccinated")

    @property
    def susceptibility(self) -> float:
        """The factor on every rate of infecting this person. A change holds from that instant."""
        return self._read("susceptibility")

    @susceptibility.setter
    def susceptibility(self, value: float) -> None:
        value = _checked("susceptibility", checks.non_negative, value)
        if self._alive:
            self._gateway.set_susceptibility(self._index, value)

    @property
    def infectivity(self) -> float:
        """The factor on every rate at which this person infects. It too holds at once."""
        return self._read("infectivity")

    @infectivity.setter
    def infectivity(self, value: float) -> None:
        value = _checked("infectivity", checks.non_negative, value)
        if self._alive:
            self._gateway.set_infectivity(self._index, value)

    def contacts(self, layer: str) -> list["Person"]:
        """Return the people whom this person meets in a layer, whether or not it is open now."""
        number = checks.index("layer", layer, self._gateway.layers)
        met = np.unique(self._gateway.contacts(np.array([self._index]), number)[1])
        return self._gateway.agents(met[met != self._index].tolist())

    def infect(self) -> bool:
        """Infect this person from outside, whatever their own `susceptibility`.

        Returns:
            False if they are not in a state that can be infected.
        """
        return self._alive and bool(self._gateway.infect([self._index]))

    def vaccinate(
        self, susceptibility: float = 0, infectivity: float = 1, efficacy: float = 1
    ) -> bool:
        """Give a dose which, with probability `efficacy`, multiplies the two factors by these.

        Returns:
            False if this person has had a dose before; nothing changes then.
        """
        susceptibility = _checked("susceptibility", checks.non_negative, susceptibility)
        infectivity = _checked("infectivity", checks.non_negative, infectivity)
        efficacy = _checked("efficacy", checks.probability, efficacy)
        if self.vaccinated or not self._alive:
            return False
        responds = self._gateway.stream(Stream.VACCINATION).random(1) < efficacy
        self._gateway.vaccinate(np.array([self._index]), responds, susceptibility, infectivity)
        return True

    def isolate(self, duration: float) -> None:
        """Cut this person's contacts outside the household, both ways, for `duration` from now.

        An isolation that already lasts longer is not shortened.
        """
        duration = _checked("duration", checks.duration, duration)
        if self._alive:
            self._gateway.isolate(range(self._index, self._index + 1), duration)

    def remove(self) -> None:
        """People cannot be removed by hand: the engine would go on simulating them."""
        raise InputError(
            "a Person cannot be removed; set their susceptibility and infectivity to 0 instead"
        )

    def step(self) -> None:
        """Hook: called for everyone, in random order, at the start of each step."""

    def on_infected(self, source: "Person | None", layer: str | None) -> None:
        """Hook: this person has just been infected. Both are None for an infection from outside."""

    def on_state_change(self, old: str, new: str) -> None:
        """Hook: this person has just changed state. For an infection it precedes `on_infected`."""

    def transmission_chance(self, source: "Person", layer: str) -> float:
        """Hook: return the chance, 0 to 1, that a contact which would infect this person does."""
        return 1.0

    def duration(self, state: str) -> float | None:
        """Hook: return how long the state just entered lasts, or None for the disease's own period.

        It is asked only for states that end by themselves.
        """
        return None


class Household:
    """The people who live together, on one node of `model.grid`.

    Attributes:
        pos: The household's node, which is also its place in `model.households`.
    """

    def __init__(self, gateway: "Gateway", pos: int) -> None:
        self._gateway = gateway
        self.pos = pos

    def __repr__(self) -> str:
        return f"<Household {self.pos} of {self.size}>"

    @property
    def _places(self) -> range:
        return self._gateway.places(self.pos)

    @property
    def members(self) -> list[Person]:
        """The people who live here."""
        return self._gateway.agents(self._places)

    @property
    def size(self) -> int:
        """The number of members."""
        return len(self._gateway.occupied(self._places))

    @property
    def neighbors(self) -> list["Household"]:
        """The households with which this one has a lasting contact."""
        households = self._gateway.households
        return [households[pos] for pos in self._gateway.neighbors(self.pos)]

    def count(self, state: str) -> int:
        """Return the number of members in a state."""
        number, places = checks.index("state", state, self._gateway.states), self._places
        states = self._gateway.people["state"]
        return states[places.start : places.stop].tolist().count(number)

    def quarantine(self, duration: float) -> None:
        """Isolate every member for `duration` from now. They still infect one another."""
        duration = _checked("duration", checks.duration, duration)
        self._gateway.isolate(self._places, duration)
