"""What a caller can ask the workers for."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from droneplan.planners.registry import FleetPlannerName
from dronepool.web.settings import MAX_LEVELS

SHARING_HELP = "none, drones, orders, full, 40%, or by operator: A=20%,B=full."
DEFAULT_LEVELS = ("none", "drones", "20%", "40%", "60%", "80%", "full")

Rule = Literal["stable", "shapley", "nucleolus", "equal-profit", "proportional", "dual"]
Sharing = Annotated[str, Field(max_length=2000, description=SHARING_HELP, examples=["full", "40%"])]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    round: int = Field(ge=1, lt=2**32, examples=[1])
    planner: FleetPlannerName = "auto"
    time_limit_s: float | None = Field(
        default=None,
        gt=0,
        allow_inf_nan=False,
        description="For all of the planning. By default, under a minute.",
    )
    seed: int = Field(default=0, ge=0, lt=2**31)


class _SplitRequest(_Request):
    sharing: Sharing = "full"
    rule: Rule = "stable"
    formation: Literal["grand", "merge-split"] = "grand"


class PlanRequest(_Request):
    """The cheapest plan for a round's snapshot. The result is what `dronepool plan --json` prints."""

    kind: Literal["plan"]
    sharing: Sharing = "full"


class SplitRequest(_SplitRequest):
    """Coalition costs and shares. The result is what `dronepool split --json` prints, and `plan`."""

    kind: Literal["split"]


class ProposeRequest(_SplitRequest):
    """Split a closed round, and propose it with the coordinator's key. The result adds `deals`."""

    kind: Literal["propose"]
    without: list[Annotated[str, Field(max_length=64)]] = Field(
        default=[], max_length=16, description="Operators to leave out."
    )


class SimulateRequest(_Request):
    """The cost at each sharing level. The result is what `dronepool simulate --json` prints."""

    kind: Literal["simulate"]
    levels: list[Sharing] = Field(default=list(DEFAULT_LEVELS), min_length=1, max_length=MAX_LEVELS)
    rule: Rule = "stable"


JobRequest = PlanRequest | SplitRequest | ProposeRequest | SimulateRequest
