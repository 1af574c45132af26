"""What mathematics says of the models. It needs neither Mesa nor the engine."""

from household_abm.theory.ball import ball
from household_abm.theory.base import NoTheoryError, Theory
from household_abm.theory.ghoshal import ghoshal
from household_abm.theory.liu import liu
from household_abm.theory.vital import vital

__all__ = ["NoTheoryError", "Theory", "ball", "ghoshal", "liu", "vital"]
