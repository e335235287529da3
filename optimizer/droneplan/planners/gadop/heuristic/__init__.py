"""Simulated annealing with ruin and recreate over routes, serving orders and fleets."""
