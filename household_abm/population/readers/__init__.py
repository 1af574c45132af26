"""What the tables of people and of households mean, and the saved population."""
