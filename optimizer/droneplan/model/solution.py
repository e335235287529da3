"""What a fleet planner finds, and what the caller gets once that has been audited."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from droneplan.model.costs import Costs, Objective
from droneplan.model.names import Key
from droneplan.model.plan import Plan
from droneplan.model.reasons import Reason

Status = Literal["optimal", "feasible"]

PROOF_GAP = 100
"""A plan is optimal when a lower bound comes this close to its cost: 0.0001 of the currency."""


@dataclass(frozen=True, slots=True)
class Finding:
    """A planner's best plan.

    ``lower_bound`` holds for the objective that was searched. ``prices`` is each operator's part of the
    dual objective of the linear relaxation, in millionths, where the planner has one.
    """

    plan: Plan
    lower_bound: int
    prices: Mapping[str, float] | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Solution:
    """An audited plan. ``reasons`` says why each outsourced order went to the carrier.

    ``status`` and ``lower_bound`` are for the ``objective``. The cost is always the full cost.
    """

    planner: str
    status: Status
    plan: Plan
    costs: Costs
    lower_bound: int
    seconds: float
    reasons: Mapping[Key, Reason]
    objective: Objective = "both"
    prices: Mapping[str, float] | None = None

    @property
    def cost(self) -> int:
        return self.costs.total
