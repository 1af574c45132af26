"""What every theory says of itself, and what stands in where no formula applies."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any, ClassVar

from household_abm import limits
from household_abm.errors import InputError, LimitError
from household_abm.values.display import Shown

EXACT = "exact for a large population"
MEAN_FIELD = "a mean-field approximation"
_SECONDS_TO_SHOW = 1


class NoTheoryError(InputError):
    """A quantity was asked for that no formula gives for this model. The message says why."""


class Theory(Shown):
    """The theory of one model with one set of parameters. Quantities are worked out on first use.

    Attributes:
        applies: Whether any formula covers the model.
        basis: "exact for a large population" or "a mean-field approximation"; where no formula
            applies, the reason.
    """

    applies = True
    basis = EXACT
    QUANTITIES: ClassVar[Mapping[str, str]] = {}
    """The attributes that `summary` gives, with what each means."""
    _HEADLINE: ClassVar[tuple[str, ...]] = ()
    """The quantities that a notebook shows, with the quickest first."""

    @property
    def exact(self) -> bool:
        """Whether the results are exact in the limit of a large population."""
        return self.basis == EXACT

    def summary(self) -> dict[str, Any]:
        """Return `applies`, `exact`, `basis`, and each of `QUANTITIES` that this model has."""
        found: dict[str, Any] = {"applies": self.applies, "exact": self.exact, "basis": self.basis}
        for name in self.QUANTITIES:
            try:
                found[name] = getattr(self, name)
            except NoTheoryError:
                continue
        return found

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.basis}>"

    def _heading(self) -> str:
        return f"{'Theory' if self.applies else 'No theory'}: {self.basis}"

    def _shown(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        with limits.lowered(seconds=_SECONDS_TO_SHOW):
            for name in self._HEADLINE:
                try:
                    limits.require_time()
                    found[name] = attrgetter(name)(self)
                except NoTheoryError:
                    continue
                except (LimitError, ArithmeticError):
                    found[name] = "not worked out; ask for it by name"
        return found


class NoTheory(Theory):
    """Stands for the theory of a model outside every formula. Any quantity raises the reason."""

    applies = False

    def __init__(self, reason: str) -> None:
        self.basis = reason

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise NoTheoryError(f"theory has no {name} here: {self.basis}")
