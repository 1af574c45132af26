"""The keywords that a model was called with, and those that its subclass really passed on."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from household_abm.errors import warn_once
from household_abm.numerics.seeds import as_seed
from household_abm.values.equality import same
from household_abm.values.parameters import REQUIRED, describe


class Reached(BaseException):
    """Ends a trial where the package's own `__init__` would begin to build."""


class Call:
    """One construction of a model.

    Attributes:
        given: What the caller gave, by name.
        given_or_default: That, with the defaults of the class that was called.
        received: Each parameter's value at the `__init__` that declares it.
        passed: What was given, by name, to the package's own `__init__`.
        seed: The seed in use.
        trial: Whether to stop before anything is built.
    """

    def __init__(self, cls: type, trial: bool = False) -> None:
        self.cls, self.trial = cls, trial
        self.given: dict[str, Any] = {}
        self.given_or_default: dict[str, Any] = {}
        self.received: dict[str, Any] = {}
        self.passed: dict[str, Any] = {}
        self.seed: int | None = None
        self.begun = self.reached = False
        self._settled: dict[str, Any] = {}
        self._repeating: dict[str, Any] | None = None

    def begin(self, cls: type, given: dict[str, Any]) -> None:
        """Note the outermost call."""
        defaults = {n: p.default for n, p in describe(cls).items() if p.default is not REQUIRED}
        self.given, self.given_or_default, self.begun = given, defaults | given, True

    def settle(self, name: str, value: Any) -> None:
        """Note the value that a parameter left at its default turned out to have."""
        if name in self.given_or_default:
            self._settled[name] = value

    def changes(self) -> dict[str, Any]:
        """Return the parameters that a subclass passed on with other values than it was given."""
        asked = self.given_or_default
        return {
            name: value
            for name, value in self.received.items()
            if name != "rng"
            and name in asked
            and not same(value, asked[name])
            # A subclass that takes a value and passes nothing on has its own use for it.
            and not (
                name in self.given
                and name not in self.passed
                and value is describe(self.cls)[name].default
            )
        }

    def parameters(self) -> dict[str, Any]:
        """Return keywords that build the same model: as passed on, wherever that repeats it.

        Where a subclass reworks a value, as in doubling it, the value is the one that it was given.
        """
        if self._repeating is not None:
            return self._repeating
        found = self.given_or_default | self._settled
        if not self.reached:
            return found
        changes = self.changes()
        if self.seed is not None:
            found["rng"] = self.seed
            given, passed = self.given_or_default.get("rng"), self.passed.get("rng")
            if passed is not None and not same(passed, self.seed if given is None else given):
                changes["rng"] = self.seed
        base = {n: v for n, v in found.items() if n not in changes or n in self.given}
        base |= {"rng": self.given_or_default.get("rng")} if "rng" in changes else {}
        if changes and not self._repeats(base | changes):
            changes = {n: value for n, value in changes.items() if self._repeats(base | {n: value})}
        whole = base | changes
        self._repeating = {name: whole[name] for name in found if name in whole}
        return self._repeating

    def _repeats(self, keywords: Mapping[str, Any]) -> bool:
        other = trial(self.cls, keywords)
        if other is None:
            return False
        theirs, ours = (one.received | self._settled for one in (other, self))
        seeds = self.seed is None or same(other.passed.get("rng"), self.seed)
        return seeds and all(same(theirs.get(n), ours[n]) for n in self.changes())


def trial(cls: Any, keywords: Mapping[str, Any]) -> Call | None:
    """Run a subclass's `__init__` up to `super().__init__`, to see what it passes on."""
    model = cls.__new__(cls)
    call = vars(model)["_call"] = Call(cls, trial=True)
    with suppress(Exception, Reached):  # Building it for real will show any fault.
        model.__init__(**keywords)
    return call if call.reached else None


def seed_from(cls: type, keywords: Mapping[str, Any]) -> int | None:
    """Return the seed that a model with these keywords would use, if it can be built."""
    call = trial(cls, keywords)
    return as_seed(call.passed.get("rng")) if call else None


def real_defaults(cls: type, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return a model's defaults, with those that a subclass passes on in place of its parent's."""
    declared = describe(cls)
    found = {name: p.default for name, p in declared.items() if p.default is not REQUIRED}
    if is_plain(cls):
        return found
    call = trial(
        cls,
        {name: value for name, value in keywords.items() if name in declared and name not in found},
    )
    return found | {
        n: v for n, v in (call.parameters() if call else {}).items() if n in found and n != "rng"
    }


def is_plain(cls: Any) -> bool:
    """Return whether a model's keywords reach the package's own `__init__` as they are given."""
    return cls.__init__ is cls._package_class().__init__ and not cls._rates_in_body()


def _noting(method: Callable[..., Any]) -> Callable[..., Any]:
    def write(self: "Parameters", *arguments: Any, **keywords: Any) -> Any:
        before = dict(self)
        result = method(self, *arguments, **keywords)
        for name in self.fixed:
            if name in before and name in self and not same(before[name], self[name]):
                warn_once(
                    self.warned,
                    f"model.parameters is a record, so changing {name} there changes nothing in "
                    "the epidemic; assign a rate as model.rates[layer], or build a new model from "
                    "model.parameters | {...}",
                )
        return result

    return write


class Parameters(dict):
    """The keywords that a model was built with. Changing one of the package's own warns."""

    fixed: frozenset[str] = frozenset()
    warned: set[str]
    complete = False

    __setitem__ = _noting(dict.__setitem__)
    __ior__ = _noting(dict.__ior__)
    update = _noting(dict.update)

    def __reduce__(self) -> tuple:
        return type(self), (dict(self),), vars(self)
