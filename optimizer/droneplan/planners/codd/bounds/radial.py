"""A bound in closed form: a flight costs at least as much as any of its orders would on its own.

So it costs at least a weighted mean of those costs, with weights that sum to at most one.
"""

from itertools import product

import numpy as np

from droneplan.model.units import BATTERY_LIFE
from droneplan.planners.codd.bounds.fleets import Bound, Fleet
from droneplan.planners.codd.day import Day, open_origins
from droneplan.search.network import Flags, Floats

_FAR_M = 2**31 - 1
_ROUNDING = 1 - 1e-12


def radial_bound(day: Day, fleets: list[Fleet]) -> Bound:
    """The weights are shares of the payload or of the stops. Fixed costs are spread by time or by flight."""
    allowed = open_origins(day.places, day.orders)
    tables = np.full((2, 3, day.orders), float(day.carrier_fee))
    for fleet in fleets:
        tables = np.minimum(tables, _floors(day, fleet, allowed[:, fleet.depots - day.orders]))
    tables *= _ROUNDING
    best = max(product(range(2), range(1, 3)), key=lambda choice: tables[choice].sum())
    # Unless everything is outsourced, one drone's fixed cost is due in full.
    one_drone = int(day.drones["fixed_cost"].min()) + tables[:, 0].sum(axis=1).max()
    cost = max(tables[best].sum(), min(one_drone, day.carrier_fee * day.orders))
    operators = day.places["operator"]
    return Bound(
        float(cost), np.bincount(operators[: day.orders], tables[best], operators.max() + 1).astype(float)
    )


def _floors(day: Day, fleet: Fleet, allowed: Flags) -> Floats:
    """``[weighting, spread of the fixed cost, order]``, where the first spread leaves it out."""
    drones, orders = day.drones[fleet.drones], day.places[: day.orders]
    model, away = drones[0], day.metres[: day.orders, fleet.depots].astype(np.int64)
    out_m, back_m = np.where(allowed, away, _FAR_M).min(axis=1), away.min(axis=1)
    out_s, back_s = (-(-1000 * metres // model["speed_mm_s"]) for metres in (out_m, back_m))
    is_flyable = (
        (orders["weight_g"] <= model["payload_g"])
        & (out_s + back_s <= model["endurance_s"])
        & (out_s <= orders["latest_s"])
        & (np.maximum(out_s, orders["earliest_s"]) + orders["service_s"] + back_s <= day.horizon_s)
    )
    life = day.wear[model["wear_at"] + np.minimum(out_s + back_s, model["endurance_s"])]
    alone = (out_m + back_m) * (day.cost_per_km / 1000) + life * (drones["renewal"].min() / BATTERY_LIFE)
    fixed_cost = drones["fixed_cost"].min()
    per_s = fixed_cost / fleet.shift_s
    by_time = alone + per_s * (out_s + back_s + fleet.turnaround_s)
    shares = np.array(
        [orders["weight_g"] / max(1, model["payload_g"]), np.full(day.orders, 1 / day.max_stops)]
    )
    floors = shares[:, None] * np.array([alone, by_time, alone + fixed_cost / day.max_flights])
    floors[:, 1] += per_s * orders["service_s"]
    return np.where(is_flyable, floors, np.inf)
