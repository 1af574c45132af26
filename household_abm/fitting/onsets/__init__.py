"""Rates from the times at which people fell ill."""
