"""Parameters that give stated values."""
