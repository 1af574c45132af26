"""The dashboard that `household-abm serve` shows. Nothing here is public."""
