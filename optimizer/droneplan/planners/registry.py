"""The planners' names, listed once. Nothing here loads a planner, so that the command line starts quickly."""

from importlib import import_module
from types import ModuleType
from typing import Literal, get_args

FleetPlannerName = Literal["auto", "drpbfs", "codd"]
"""These plan the fleet model, so their plans can be split and settled. ``auto`` picks one by the terms."""

PlannerName = Literal[FleetPlannerName, "tandem", "gadop", "crowd"]

FLEET_PLANNERS: tuple[str, ...] = get_args(FleetPlannerName)
PLANNERS: tuple[str, ...] = get_args(PlannerName)


def planner_module(name: str) -> ModuleType:
    """Load a planner's way in. A fleet planner's has ``search``, and any other's has ``PLANNER``."""
    return import_module(f"droneplan.planners.{name}.planner")
