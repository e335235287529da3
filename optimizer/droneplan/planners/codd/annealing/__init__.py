"""Ruin and recreate under simulated annealing, compiled, on a few duties at a time."""
