"""Leave out drones that cannot pay for themselves, so that they neither steer nor slow the search."""

from itertools import compress, pairwise

import numpy as np

from droneplan.model.problem import Drone
from droneplan.search.heuristic.iterated import construct
from droneplan.search.instance import ANY_DEPOT, Instance, with_vehicles
from droneplan.search.solution import Solution

_WIDE_GAP = 2


def without_dear_drones(instance: Instance, drones: list[Drone]) -> tuple[Instance, list[Drone]]:
    """Drop each drone whose fixed cost alone is as high as the whole cost of a first plan without it.

    No plan that flies it can be cheaper than that one, so the optimum stays as it is.
    """
    fixed_costs, (depots, dues) = (
        instance.vehicles["fixed_cost"],
        (instance.vehicles[end] for end in ("depot", "due")),
    )
    if ((dues != ANY_DEPOT) & (dues != depots)).any():
        return instance, drones
    levels = np.unique(fixed_costs).tolist()
    for cheaper, fixed_cost in pairwise(levels):
        # A first plan takes time, so it is made only below a wide gap in the fixed costs.
        if fixed_cost >= _WIDE_GAP * cheaper:
            is_kept = fixed_costs < fixed_cost
            smaller = with_vehicles(instance, instance.vehicles[is_kept])
            if construct(Solution.idle(smaller)).cost <= fixed_cost:
                return smaller, list(compress(drones, is_kept[instance.vehicle_of]))
    return instance, drones
