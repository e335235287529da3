"""Shortest paths around zones, on a reduced visibility graph. ``Problem.legs`` is the way in."""
