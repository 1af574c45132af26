"""A model in time: its steps, its scheduled calls, and what can be assigned in mid-run."""
