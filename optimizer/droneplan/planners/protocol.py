"""What every planner offers. docs/api.md describes the public part."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol, TypeVar

from droneplan.model.errors import InputError, PlanningError
from droneplan.model.itinerary import Itinerary
from droneplan.model.progress import Progress, silent
from droneplan.model.violation import Violation
from droneplan.search.budget import Budget, usable_cores

_Problem = TypeVar("_Problem")
_Plan = TypeVar("_Plan")
_Solution = TypeVar("_Solution")


class Planner(Protocol[_Problem, _Plan, _Solution]):
    """Each has its own kinds of problem and plan. A solution has ``plan``, ``status`` and ``seconds``."""

    @property
    def methods(self) -> tuple[str, ...]:
        """The default comes first."""

    def read(self, source: str | Path, *args: Any, **settings: Any) -> _Problem:
        """Read a scenario folder or a benchmark file. The settings are the planner's own flags."""

    def solve_within(self, problem: _Problem, budget: Budget, method: str | None = None) -> _Solution:
        """Return an audited plan by the end of the budget. It is ``optimal`` only with a proof."""

    def audit(self, problem: _Problem, plan: _Plan) -> list[Violation]:
        """Name each rule that a plan from anywhere breaks."""

    def figures(self, problem: _Problem, plan: _Plan) -> Mapping[str, float]:
        """Work out a valid plan's totals, under the keys and in the units of its JSON."""

    def itinerary(self, problem: _Problem, plan: _Plan) -> Itinerary:
        """Turn a valid plan into the places and trips that maps and exports are made from."""

    def to_json(self, problem: _Problem, solution: _Solution) -> dict[str, Any]:
        """Write the plan file, inside ``droneplan.files.plans.envelope``."""

    def from_json(self, problem: _Problem, document: Mapping[str, Any], name: str = "The plan") -> _Plan:
        """Read a plan's decisions. Names that the problem does not have are kept, for the audit to report."""

    def solve(
        self,
        problem: _Problem,
        *,
        method: str | None = None,
        time_limit_s: float | None = None,
        seed: int = 0,
        progress: Progress = silent,
    ) -> _Solution:
        """Return the best plan found in the time. With no limit, the search stops within a minute."""
        return self.solve_within(problem, Budget(time_limit_s, seed, usable_cores(), progress), method)


def choose_method(planner: str, methods: tuple[str, ...], method: str | None) -> str:
    if method is not None and method not in methods:
        raise InputError(f"{method!r} is not a method of {planner}. Use one of {', '.join(methods)}.")
    return methods[0] if method is None else method


def require_valid(planner: str, violations: list[Violation]) -> None:
    """Never hand out a plan of the planner's own that fails its audit."""
    if violations:
        raise PlanningError(
            f"The {planner} planner made a plan that fails the audit. {violations[0].message}"
        )
