"""Compiling, ranges of integers and random streams."""
