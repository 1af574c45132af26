"""Changes that come from outside the disease, made to a model while it runs.

`external_edits.py` changes a person's state, isolation or doses. `changes.py` adds, removes and
moves people, and the other files serve it: `editors.py` and `lists.py` rewrite the adjacency lists,
`turnover.py` keeps the counts and timers true, and `resize.py` enlarges the arrays.
"""
