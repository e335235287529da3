"""The radial bound, in closed form: a flight costs at least as much as any of its orders would on its own.

So it costs at least a weighted mean of those costs, with weights that sum to at most one.
"""

from itertools import product

import numpy as np

from droneplan.planners.codd.exact.fleets import Bound, Fleet
from droneplan.search.arrays import Floats
from droneplan.search.instance import IMPOSSIBLE, Instance, direct_flights

_ROUNDING = 1 - 1e-12


def radial_bound(instance: Instance, fleets: list[Fleet]) -> Bound:
    """The weights are shares of the payload or of the stops. Fixed costs are spread by time or by flight."""
    tables = np.full((2, 3, instance.orders), instance.fees, float)
    for fleet in fleets:
        tables = np.minimum(tables, _floors(instance, fleet))
    tables *= _ROUNDING
    best = max(product(range(2), range(1, 3)), key=lambda choice: tables[choice].sum())
    # Unless everything is outsourced, one drone's fixed cost is due in full.
    one_drone = int(instance.vehicles["fixed_cost"].min()) + tables[:, 0].sum(axis=1).max()
    cost = max(tables[best].sum(), min(one_drone, int(instance.fees.sum())))
    operators = instance.places["operator"]
    prices = np.bincount(operators[: instance.orders], tables[best], operators.max() + 1)
    return Bound(float(cost), prices.astype(float))


def _floors(instance: Instance, fleet: Fleet) -> Floats:
    """Return ``[weighting, spread of the fixed cost, order]``, where the first spread leaves it out."""
    vehicle, orders = fleet.best[0], instance.parcels
    alone, busy_s = direct_flights(instance._replace(vehicles=fleet.best), 0, fleet.depots, fleet.depots)
    per_s = (instance.vehicles["fixed_cost"][fleet.vehicles] / fleet.shifts_s).min()
    by_time = alone + per_s * (busy_s - orders["service_s"] + vehicle["turnaround_s"])
    by_flight = alone + vehicle["fixed_cost"] / max(1, vehicle["max_flights"])
    shares = np.array(
        [orders["weight_g"] / max(1, vehicle["payload_g"]), np.full(len(orders), 1 / vehicle["max_stops"])]
    )
    floors = shares[:, None] * np.array([alone, by_time, by_flight])
    floors[:, 1] += per_s * orders["service_s"]
    return np.where(alone < IMPOSSIBLE, floors, np.inf)
