"""The event engine: arrays and compiled kernels. It knows nothing of Mesa.

The engine simulates an epidemic exactly, in continuous time, by the next-reaction method: every
event that is to come has a timer in a priority queue, and the earliest one fires next.

- `driver.py` is the engine as Python sees it, and the place to start reading.
- `kernels.py` has the compiled main loop.
- `layout.py` declares all the state, `memory.py` holds it, and `tables.py` fills it in,
  with what `disease_tables.py` has made once for a disease.
- `keyed.py` gives the random numbers.
- `scheduling/` keeps the timers in order.
- `transmission/` decides who infects whom.
- `progression/` moves people through the states of the disease, isolation and vaccination.
- `editing/` applies the changes that users make to a running model.

Throughout, `m` is the `Memory`, and a person (`who`, `source`, `target`) is an index into
`m.people`. A *kernel* is a compiled function that Python calls, and a *subroutine* is one that only
compiled code calls. A *source* is a person who is infectious, and a *clock* says where a source is
in one of its lists of contacts.
"""
