"""The annealing, the decomposition and the extensive form."""
