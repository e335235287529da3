"""The L-shaped decomposition and the paper's extensive form, both in SCIP."""
