"""What a model collects and shows."""
