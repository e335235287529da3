"""One flight per drone, to proven optimality: the DRPBFS of Xia et al., by branch, cut and price."""

from droneplan.planners.drpbfs.planner import Method, search

__all__ = ["Method", "search"]
