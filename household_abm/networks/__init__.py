"""Graphs in arrays, and how they are generated and read."""
