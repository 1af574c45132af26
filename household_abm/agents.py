"""People as Mesa agents, and their households. Both are views of the engine's arrays."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, cast

import mesa
import numpy as np

from household_abm.errors import InputError, RefusedWrite, excerpt
from household_abm.vaccination import Vaccine
from household_abm.values import checks

if TYPE_CHECKING:
    from household_abm.bridge.gateway import Gateway
    from household_abm.model import HouseholdModel

Method = TypeVar("Method", bound=Callable[..., Any])


class Hook:
    """A hook that no class has overridden. Assigning it on one person makes the engine call it."""

    def __init__(self, default: Callable[..., Any]) -> None:
        self.default, self.name = default, default.__name__

    def __get__(self, person: "Person | None", owner: type) -> Any:
        if person is None:
            return self.default
        return vars(person).get(self.name) or self.default.__get__(person)

    def __set__(self, person: "Person", function: Callable[..., Any]) -> None:
        person.__dict__[self.name] = function
        person._gateway.listen(person._read("kind"), self.name)


def _hook(default: Method) -> Method:
    return cast(Method, Hook(default))


def _refused(remedy: str) -> Callable[[Callable[[Any], Any]], Any]:
    """Make a property whose setter says what to do instead."""

    def make(read: Callable[[Any], Any]) -> property:
        def write(self: Any, value: Any) -> None:
            raise RefusedWrite(f"{read.__qualname__} cannot be assigned; {remedy}")

        return property(read, write)

    return make


_LIVES = "use person.move_to(household)"


class Person(mesa.Agent):
    """One person. Subclass it, override any of the hooks, and give the class as `agent_class`.

    The hooks are `step`, `on_infected`, `on_state_change`, `transmission_chance` and `duration`.
    The engine stops only for those that a class overrides. In a hook, `model.clock` is the exact
    time of the event. Take random numbers from `draw`. A class attribute `susceptibility`,
    `infectivity` or `state` is the value that its people start with.
    """

    _gateway: "Gateway"  # The model sets these three before it calls `__init__`.
    _index: int
    _draw_id: int  # the model's `unique_id` for this person, which a subclass may replace
    _joined = False
    _remains: dict[str, Any] | None = None

    def __init__(self, model: "HouseholdModel") -> None:
        if not hasattr(self, "_index"):
            raise InputError(
                "a model makes its own people; give your class as agent_class, and call "
                "model.add_person(household) for a new one"
            )
        if not self._joined:
            self._joined = True
            super().__init__(model)
            if self._gateway.has_table or self._gateway.writes:
                for name, value in self._gateway.columns_of(self._index).items():
                    setattr(self, name, value)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.unique_id}: {self.kind}, {self.state}>"

    def _read(self, field: str) -> Any:
        if self._remains is not None:
            return self._remains[field]
        return getattr(self._gateway.cells, field)[self._index]

    def _die(self) -> None:
        """Leave the model. Another person may get the index, so keep a copy of the last values."""
        self._remains = {field: self._read(field) for field in self._gateway.people}
        super().remove()

    @property
    def _alive(self) -> bool:
        return self._remains is None and bool(self._gateway.occupied([self._index]))

    @property
    def state(self) -> str:
        """The name of this person's disease state.

        Assign one to change it now, with hooks, counts and timers following. Going from a state
        that is not infected to one that is counts as an infection from outside.
        """
        gateway = self._gateway
        if self._remains is None:  # Steps read this often, so it does not call `_read`.
            return gateway.states[gateway.cells.state[self._index]]
        return gateway.states[self._remains["state"]]

    @state.setter
    def state(self, name: str) -> None:
        number = checks.index("state", name, self._gateway.states)
        if self._alive:
            self._gateway.set_state(np.array([self._index]), number)
        elif number != self._read("state"):
            raise RefusedWrite(f"person {self.unique_id} has died or left; their state is fixed")

    @property
    def kind(self) -> str:
        """The name of this person's type, such as "child". Assign one to change it now."""
        return self._gateway.kinds[self._read("kind")]

    @kind.setter
    def kind(self, name: str) -> None:
        self._gateway.edits.set_kind(self, name)

    @_refused(_LIVES)
    def household(self) -> "Household":
        """Where this person lives."""
        gateway = self._gateway
        if self._remains is None:
            return gateway.homes.all[gateway.cells.household[self._index]]
        return gateway.homes.all[self._remains["household"]]

    @_refused("call isolate(duration) or release()")
    def isolated(self) -> bool:
        """Whether this person is in isolation or quarantine."""
        return self._read("isolated")

    @_refused("call vaccinate(...)")
    def vaccinated(self) -> bool:
        """Whether this person has had a dose, whether or not they responded."""
        return self._read("vaccinated")

    @property
    def susceptibility(self) -> float:
        """The factor on every rate of infecting this person. A change holds from that instant.

        It includes their vaccine and their named factors for all layers. To add a factor without
        undoing those, use `set_factor`.
        """
        return self._read("susceptibility")

    @susceptibility.setter
    def susceptibility(self, value: float) -> None:
        gateway = self._gateway
        same = type(value) is float and gateway.cells.susceptibility[self._index] == value
        # A rule that sets it at each step seldom changes it.
        if same and value and gateway.no_theory_reason:
            return
        value = checks.checked("susceptibility", checks.non_negative, value)
        if self._alive:
            gateway.named_factors.review_write("susceptibility", self._index, value)
            gateway.set_susceptibility(self._index, value)

    @property
    def infectivity(self) -> float:
        """The factor on every rate at which this person infects. It too holds at once."""
        return self._read("infectivity")

    @infectivity.setter
    def infectivity(self, value: float) -> None:
        value = checks.checked("infectivity", checks.non_negative, value)
        if self._alive:
            self._gateway.named_factors.review_write("infectivity", self._index, value)
            self._gateway.set_infectivity(self._index, value)

    def set_factor(
        self,
        name: str,
        susceptibility: float = 1,
        infectivity: float = 1,
        layer: str | Sequence[str] | None = None,
    ) -> None:
        """Multiply this person's rates by a named factor, from this instant.

        Factors of different names multiply each other and a vaccine's. Setting a name again
        replaces it, wherever it acted, so `set_factor("mask")` lifts the factor "mask".

        Args:
            name: Any text.
            susceptibility: The factor on the rates of infecting this person.
            infectivity: The factor on the rates at which they infect.
            layer: The layer in which it acts, or a list of them; by default all.
        """
        incoming = checks.checked("susceptibility", checks.non_negative, susceptibility)
        outgoing = checks.checked("infectivity", checks.non_negative, infectivity)
        who = self._index if self._alive else None
        self._gateway.named_factors.set_one(who, self._draw_id, name, layer, incoming, outgoing)

    def contacts(self, layer: str) -> list["Person"]:
        """Return the people whom this person meets in a layer, whether or not it is open now."""
        number = checks.index("layer", layer, self._gateway.layers)
        if self._remains is not None and self._gateway.people["gone"][self._index]:
            return []
        met = np.unique(self._gateway.contacts(np.array([self._index]), number)[1])
        return self._gateway.agents(met[met != self._index].tolist())

    def draw(self, label: str) -> float:
        """Return this person's next uniform number between 0 and 1 under a label.

        It depends only on the seed, the person, the label and how often they have drawn under it.
        So in two runs on one seed they make the same choice, whatever happens to other people, as
        they would not with `model.rng`. Give each decision a label of its own, as in
        `if self.draw("complies") < 0.7: self.isolate(5)`.
        """
        if not isinstance(label, str):
            raise InputError(f'draw needs a label, as in draw("complies"), not {excerpt(label)}')
        counts = self.__dict__.setdefault("_draws_taken", {})
        counts[label] = count = counts.get(label, 0) + 1
        return self._gateway.draws("person", label).one(self._draw_id, count)

    def infect(self) -> bool:
        """Infect this person from outside, whatever their own `susceptibility`.

        Returns:
            False if they are not in a state that can be infected.
        """
        return self._alive and bool(self._gateway.infect([self._index]))

    def vaccinate(
        self,
        susceptibility: float = 0,
        infectivity: float = 1,
        efficacy: float = 1,
        *,
        delay: Any = None,
        duration: Any = None,
        dose: int | str = 1,
        interval: float = 0,
        chances: Mapping[str, float] | None = None,
    ) -> bool:
        """Give a dose which, with probability `efficacy`, multiplies the two factors by these.

        The other arguments are those of `Vaccination`.

        Returns:
            False if this person is not due that dose, as for a first after a first, or has died.
            Nothing changes then.
        """
        timing = delay, duration, dose, interval
        vaccine = Vaccine(susceptibility, infectivity, efficacy, *timing, chances=chances)
        gateway, index = self._gateway, np.array([self._index])
        gateway.check_vaccine(vaccine)
        if not (self._alive and gateway.is_due(index, vaccine)[0]):
            return False
        gateway.vaccinate(index, vaccine)
        return True

    def isolate(self, duration: float) -> None:
        """Cut this person's contacts outside the household, both ways, for `duration` from now.

        An isolation that already lasts longer is not shortened. The dead are not isolated.
        """
        duration = checks.checked("duration", checks.duration, duration)
        if self._alive:
            self._gateway.isolate([self._index], duration)

    def release(self) -> None:
        """End this person's isolation or quarantine now, if they are in one."""
        if self._alive and self._read("isolated"):
            self._gateway.release(self._index)

    def link(self, other: "Person", layer: str | None = None, weight: float = 1) -> bool:
        """Link this person to another in a network, or give their link a new weight.

        If the network joins households, this links theirs. `layer` can be left out where there is
        one network.

        Returns:
            Whether the link is new.
        """
        weight = checks.checked("weight", checks.non_negative, weight)
        return not self._gateway.edits.link(self, other, layer, weight)

    def unlink(self, other: "Person", layer: str | None = None) -> bool:
        """End the link to another person. Return whether there was one."""
        return self._gateway.edits.link(self, other, layer, None)

    def get_group(self, layer: str | None = None) -> int | None:
        """Return the number of this person's group in a layer of groups, or None."""
        return self._gateway.edits.group(self, layer)

    def set_group(self, group: "int | Person | None", layer: str | None = None) -> None:
        """Move to the group of this number, which may be new; to another person's; or to none."""
        self._gateway.edits.set_group(self, group, layer)

    def move_to(self, household: "Household | int | None" = None) -> "Household":
        """Move to a household, or by default to a new one, and return it."""
        return self._gateway.edits.move(self, household)

    def remove(self) -> None:
        """Leave the model for good, with every contact. The agent keeps its last values."""
        self._gateway.edits.remove(self)

    @_hook
    def step(self) -> None:
        """Hook: called for everyone, in random order, at the start of each step."""

    @_hook
    def on_infected(self, source: "Person | None", layer: str | None) -> None:
        """Hook: this person has just been infected. Both are None for an infection from outside."""

    @_hook
    def on_state_change(self, old: str, new: str) -> None:
        """Hook: this person has just changed state. For an infection it precedes `on_infected`."""

    @_hook
    def transmission_chance(self, source: "Person", layer: str) -> float:
        """Hook: return the chance, 0 to 1, that a contact which would infect this person does."""
        return 1.0

    @_hook
    def duration(self, state: str) -> float | None:
        """Hook: return how long the state just entered lasts, or None for the disease's own period.

        It is asked only for states that end by themselves.
        """
        return None


class Household:
    """The people who live together, on one node of `model.grid`.

    Attributes:
        pos: The household's node, which is also its index in `model.households`.
    """

    _gateway: "Gateway"
    _number: int
    pos: int

    def __init__(self, gateway: "Gateway", pos: int) -> None:
        # Without a dictionary of its own, a household is quicker to fetch from memory.
        assign = super().__setattr__
        assign("_gateway", gateway)
        assign("_number", pos)
        assign("pos", pos)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("state", "susceptibility", "infectivity", "isolated", "vaccinated"):
            self._gateway.warn(
                f"a household's {name} is only your own attribute, which the engine does not "
                "read; change each of its members, or keep your own under another name"
            )
        if name == "pos" and value != self.pos:
            raise RefusedWrite("Household.pos cannot be assigned; use model.grid.move_agent")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"<Household {self._number} of {self.size}>"

    # Mesa's grids and drawings ask these of whatever is on a node. Your own values replace them.

    @cached_property
    def unique_id(self) -> int:
        """The index that the household first had in `model.households`."""
        return self._number

    @cached_property
    def model(self) -> "HouseholdModel":
        """The model."""
        return self._gateway.model

    @cached_property
    def random(self) -> Any:
        """The model's `random`."""
        return self._gateway.model.random

    @property
    def _indices(self) -> Sequence[int]:
        return self._gateway.members_of(self._number)

    @_refused(_LIVES)
    def members(self) -> list[Person]:
        """The people who live here."""
        return self._gateway.agents(self._indices)

    @_refused(_LIVES)
    def size(self) -> int:
        """The number of members."""
        return len(self._gateway.occupied(self._indices))

    @_refused("use person.link, or edit the edges of model.grid.G")
    def neighbors(self) -> list["Household"]:
        """The households with which this one has a lasting contact."""
        homes = self._gateway.homes
        return [homes.all[pos] for pos in homes.neighbors(self._number)]

    def count(self, state: str) -> int:
        """Return the number of members in a state."""
        gateway = self._gateway
        cells, home = gateway.cells, self._number
        try:
            number = cells.numbers[state]
        except (KeyError, TypeError):
            number = checks.index("state", state, gateway.states)
        # The engine counts a household's cases, and most households have none.
        if cells.is_infected[number] and not cells.household_infected[home]:
            return 0
        if (start := cells.household_start) is None:
            return [cells.state[who] for who in self._indices].count(number)
        return cells.state[start[home] : start[home + 1]].tolist().count(number)

    def join(self, other: "Household") -> None:
        """Move all the members of another household into this one, as in a support bubble.

        The other stays, empty, so that they can move back. In a network of households, this one
        takes on its links.
        """
        self._gateway.edits.join(self, other)

    def quarantine(self, duration: float) -> None:
        """Isolate every member for `duration` from now. They still infect one another."""
        duration = checks.checked("duration", checks.duration, duration)
        self._gateway.isolate(self._indices, duration)
