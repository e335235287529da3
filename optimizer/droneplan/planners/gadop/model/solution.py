"""What a method finds, and what the caller gets once that has been audited."""

from dataclasses import dataclass
from typing import NamedTuple

from droneplan.model.solution import Status
from droneplan.planners.gadop.model.costs import Costs
from droneplan.planners.gadop.model.problem import Plan


class Finding(NamedTuple):
    """``believed_cost`` is the plan's cost by a baseline's own objective. Money is in millionths."""

    plan: Plan
    lower_bound: int
    believed_cost: int | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Solution:
    """Whatever the method, the status, costs and bound are for the true expected cost."""

    method: str
    status: Status
    plan: Plan
    costs: Costs
    lower_bound: int
    seconds: float
    believed_cost: int | None
    notes: tuple[str, ...]

    @property
    def cost(self) -> int:
        return self.costs.total
