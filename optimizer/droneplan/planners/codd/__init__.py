"""Whole days: many flights per drone, fixed costs, transfers between depots and an outside carrier."""
