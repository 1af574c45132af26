"""Who infects whom: drawing contacts, and deciding whether each of them transmits.

`contacts.py` does this in continuous time, by thinning a Poisson process. `profiles.py` and
`seasons.py` let its rates vary with time, and `susceptible_index.py` keeps it fast when few people
can be infected. `synchronous.py` takes its place in a model that moves in whole steps.
"""
