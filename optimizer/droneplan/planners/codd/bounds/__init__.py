"""Lower bounds for problems too large to solve exactly. They choose flights, and chain none in time."""
