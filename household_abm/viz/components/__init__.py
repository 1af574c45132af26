"""Solara components that follow a running model, and the markup that they show."""
