"""The theory of outbreaks among households on a random network, after Ball, Sirl and Trapman."""

from household_abm.theory.ball.inputs import ball
from household_abm.theory.ball.results import BallTheory

__all__ = ["BallTheory", "ball"]
