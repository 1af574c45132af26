"""Who is ever infected in a Ball model, found without simulating time."""
