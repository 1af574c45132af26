"""The posterior of any model's parameters from series of counts, and forecasts from it."""
