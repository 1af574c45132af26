"""What happens to a person: the states of the disease, detection, isolation and vaccination.

`states.py` moves people between states, with periods that `variates.py` draws.
`tracing.py`, `isolation.py` and `protection.py` are the compiled code for the responses to an
epidemic. `detection.py` and `doses.py` fill in, from Python, the tables which that code reads.
"""
