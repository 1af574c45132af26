"""From a call of a model's class to its state at time 0."""
