"""Figures. Each is a Matplotlib `Figure` of its own; pyplot is never imported."""

from household_abm.viz.curve import epidemic_curve

__all__ = ["epidemic_curve"]
