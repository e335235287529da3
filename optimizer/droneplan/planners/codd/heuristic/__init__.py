"""What codd adds to the fleet heuristic in ``droneplan.search.heuristic``."""
