"""Matplotlib figures. Each is a `Figure` of its own; pyplot is never imported."""
