"""Any planner by its name, in the shape of the ``Planner`` protocol."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from droneplan import planning
from droneplan.files.plans import parse_plan, plan_json
from droneplan.files.scenario import read_scenario
from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.model.errors import InputError
from droneplan.model.itinerary import fleet_itinerary
from droneplan.model.plan import Plan
from droneplan.model.problem import Problem
from droneplan.model.sharing import narrow
from droneplan.model.solution import Solution
from droneplan.model.units import to_currency
from droneplan.planners.protocol import Planner
from droneplan.planners.registry import FLEET_PLANNERS, PLANNERS, planner_module
from droneplan.search.budget import Budget


def load_planner(name: str) -> Planner[Any, Any, Any]:
    """Return the planner that ``--planner`` knows by that name."""
    if name not in PLANNERS:
        raise InputError(f"{name!r} is not a planner. Use one of {', '.join(PLANNERS)}.")
    planner: Planner[Any, Any, Any] = _Fleet(name) if name in FLEET_PLANNERS else planner_module(name).PLANNER
    return planner


@dataclass(frozen=True)
class _Fleet(Planner[Problem, Plan, Solution]):
    """The fleet planners share one model, so each brings only its search."""

    name: str

    audit = staticmethod(audit)
    itinerary = staticmethod(fleet_itinerary)
    to_json = staticmethod(plan_json)
    from_json = staticmethod(parse_plan)

    @property
    def methods(self) -> tuple[str, ...]:
        return () if self.name == "auto" else planner_module(self.name).METHODS

    def read(self, source: str | Path, *, sharing: str = "full", **options: Any) -> Problem:
        return narrow(read_scenario(source, **options), sharing)

    def solve_within(self, problem: Problem, budget: Budget, method: str | None = None) -> Solution:
        return planning.solve_within(problem, budget, planner=self.name, method=method)

    def figures(self, problem: Problem, plan: Plan) -> dict[str, float]:
        return {"cost": to_currency(price(problem, plan).total)}
