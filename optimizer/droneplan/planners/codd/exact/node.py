"""A node of the tree: the plans that keep to some limits on the choices, and use only some flights."""

import math
from dataclasses import dataclass, field

import numpy as np

from droneplan.model.solution import PROOF_GAP
from droneplan.planners.codd.exact.relaxation import Relaxation
from droneplan.search.arrays import Floats
from droneplan.search.solution import Solution


@dataclass(slots=True)
class Node:
    """``allowed`` are bits for the relaxation's pool. Without a relaxation, the bound can rise no further.

    Plans that cost ``ceiling`` or more belong to another node. The later fields say where its ancestors
    last tried cuts, a pool and a schedule, so as not to try again too soon.
    """

    bound: float
    relaxation: Relaxation | None
    lower: Floats
    upper: Floats
    centre: Floats
    is_rough: bool
    allowed: np.ndarray = field(default_factory=lambda: np.empty(0, np.uint8))
    ceiling: float = math.inf
    cut_at: float = -math.inf
    listed_gap: float = math.inf
    scheduled_flights: float = math.inf
    step: float = 0.0
    refinements: int = 0
    effort: int = 1

    def __lt__(self, other: "Node") -> bool:
        return self.bound < other.bound


def cutoff_for(best: Solution) -> int:
    """Return the bound that proves a plan optimal."""
    return best.cost - PROOF_GAP // 2
