"""Compiled loops that build networks. They check nothing: their callers do.

An edge list is one int32 array `ends`, in which edge e joins `ends[2 * e]` and `ends[2 * e + 1]`.
A generator takes the `sizes` of consecutive blocks of nodes and makes a network in each.
"""
