"""Composite reliability: the load that is lost over the outages of units and branches.

Arrays here are `[state, ...]`. Their rows of results are the system, and then each load point.
"""
