"""The whole problem as one mixed-integer program, for SCIP."""

from droneplan.planners.tandem.exact.program import cheapest_outline

__all__ = ["cheapest_outline"]
