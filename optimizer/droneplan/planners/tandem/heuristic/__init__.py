"""Simulated annealing with ruin and recreate over stops and sorties together."""
