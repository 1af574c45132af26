"""People and households as Python objects: building them, stepping them and editing them."""
