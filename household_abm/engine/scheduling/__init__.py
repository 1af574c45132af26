"""When things happen: the priority queue of timers, and what adds to it or reads ahead in it.

`queue.py` is what the rest of the engine calls, and it is built on `calendar_queue.py` and
`heap.py`. `prefetch.py` uses the front of the queue to load memory early. `event_pool.py` and
`timers.py` hold the further timers that interventions need. `agenda.py` is a separate queue, for
calls to Python.
"""
