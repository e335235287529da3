"""What drpbfs adds to the fleet heuristic in ``droneplan.search.heuristic``."""
