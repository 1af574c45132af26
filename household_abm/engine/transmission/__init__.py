"""Who infects whom: drawing contacts, and deciding whether each of them transmits.

In continuous time, `clocks.py` says when a source makes each contact, in each of the channels that
`channels.py` lays out, and `contacts.py` thins those contacts to the true rates of `rates.py`.
`profiles.py` and `seasons.py` let the rates vary with time, and `susceptible_index.py` keeps random
mixing fast when few people can be infected. `synchronous.py` takes the place of all this in a model
that moves in whole steps.
"""
