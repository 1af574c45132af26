"""From bytes to a table of text, and back. Nothing here knows of households."""
