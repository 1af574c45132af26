"""Early growth, measured by simulation."""
