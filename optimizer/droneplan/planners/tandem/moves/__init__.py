"""A plan as linked arrays, and the compiled moves that change it while it stays valid."""
