"""Solve a problem of a few orders exactly, by dynamic programming over sets of orders."""
