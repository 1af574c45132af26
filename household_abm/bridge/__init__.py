"""What joins Mesa's objects to the engine's arrays. docs/architecture.md has a map of it."""
