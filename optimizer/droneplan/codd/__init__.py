"""Whole days: many flights per drone, fixed costs, transfers between depots and an outside carrier."""

from droneplan.codd.planner import METHODS, search

__all__ = ["METHODS", "search"]
