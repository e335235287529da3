"""Simulated annealing with ruin and recreate over stops, duties and the tour together."""
