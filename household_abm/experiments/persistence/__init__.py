"""Whether an infection dies out or persists at one value of a parameter, judged from runs."""
