"""Between Mesa and the engine: agents, steps, reporters and the checking of keywords."""
