"""The largest study. The command reads these before it imports anything slow."""

POINTS = 1_000_000
RUNS = 1_000_000_000
