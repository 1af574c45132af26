"""Distributions of periods and counts, from strings such as `gamma(shape=3, mean=1)`."""

from household_abm.distributions.base import Count, Period
from household_abm.distributions.parsing import parse_count, parse_period

__all__ = ["Count", "Period", "parse_count", "parse_period"]
