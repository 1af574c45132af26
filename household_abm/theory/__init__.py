"""What mathematics says of the published models. It needs neither Mesa nor the engine."""

from household_abm.theory.base import NoTheoryError, Theory

__all__ = ["NoTheoryError", "Theory"]
