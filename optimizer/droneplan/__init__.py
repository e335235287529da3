"""Plan pooled drone deliveries and split their cost. docs/api.md describes each name here.

Names load on first use, so that the command line can start without the solvers.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from droneplan.files.scenario import read_scenario
    from droneplan.game import simulate, split
    from droneplan.loading import load_planner
    from droneplan.model.audit import audit
    from droneplan.model.errors import DroneplanError, InputError
    from droneplan.model.geometry import Point
    from droneplan.model.names import Key
    from droneplan.model.plan import Flight, Plan
    from droneplan.model.problem import Depot, Drone, DroneModel, Order, Problem, Terms
    from droneplan.model.sharing import narrow
    from droneplan.model.warnings import InputWarning, collect_warnings
    from droneplan.planning import solve

__all__ = [
    "Depot",
    "Drone",
    "DroneModel",
    "DroneplanError",
    "Flight",
    "InputError",
    "InputWarning",
    "Key",
    "Order",
    "Plan",
    "Point",
    "Problem",
    "Terms",
    "audit",
    "collect_warnings",
    "load_planner",
    "narrow",
    "read_scenario",
    "simulate",
    "solve",
    "split",
]

_HOMES = {
    **dict.fromkeys(("Depot", "Drone", "DroneModel", "Order", "Problem", "Terms"), "model.problem"),
    **dict.fromkeys(("DroneplanError", "InputError"), "model.errors"),
    **dict.fromkeys(("Flight", "Plan"), "model.plan"),
    **dict.fromkeys(("simulate", "split"), "game"),
    **dict.fromkeys(("InputWarning", "collect_warnings"), "model.warnings"),
    "Key": "model.names",
    "Point": "model.geometry",
    "audit": "model.audit",
    "load_planner": "loading",
    "narrow": "model.sharing",
    "read_scenario": "files.scenario",
    "solve": "planning",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
