"""Whole days: many flights per drone, fixed costs, transfers between depots and an outside carrier."""

from droneplan.planners.codd.planner import METHODS, search

__all__ = ["METHODS", "search"]
