"""Checking, parsing and naming the values that users give."""
