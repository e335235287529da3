"""A whole-day problem as arrays. Places are numbered orders first, then depots, as the problem lists them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from droneplan.model.costs import Objective
from droneplan.model.problem import Problem
from droneplan.model.wear import renewal
from droneplan.search.compiled import inner_kernel
from droneplan.search.network import Ints, Records, integer_record, metres_table, wear_table

UNLIMITED = 2**40
_ORIGINS = 4

PLACE = integer_record("weight_g", "earliest_s", "latest_s", "service_s", "home", "operator", "shared")
DRONE = np.dtype(
    [
        *integer_record("base", "model", "shared", "payload_g", "speed_mm_s", "endurance_s", "wear_at").descr,
        *integer_record("turnaround_s", "range_m", "life", "renewal", "fixed_cost", "kind").descr,
        ("pace", np.float64),
        ("round_up", np.float64),
    ]
)
"""Drones of one ``kind`` are interchangeable. ``life`` is ``UNLIMITED`` where no day could use it up."""


class Day(NamedTuple):
    """``wear[drone["wear_at"] + airborne_s]`` is exact. The cost that the objective leaves out is zero.

    ``origins[order]`` are the depots most worth flying it from: its home, then the nearest that may.
    """

    metres: NDArray[np.int32]
    places: Records
    origins: Ints
    drones: Records
    wear: Ints
    orders: int
    horizon_s: int
    cost_per_km: int
    carrier_fee: int
    transfer_fee: int
    max_stops: int
    max_flights: int


@inner_kernel
def leg_seconds(drone: Records, metres: int) -> int:
    """Exact without a division: ``round_up`` leaves a margin far above a float's error."""
    return int(metres * drone["pace"] + drone["round_up"])


@inner_kernel
def may_leave_from(order: Records, depot: Records) -> bool:
    return bool(order["shared"] == 1 or order["operator"] == depot["operator"])


def build_day(problem: Problem, objective: Objective) -> Day:
    terms, orders = problem.terms, len(problem.orders)
    metres, places = metres_table(problem), _places(problem)
    drones, wear = _drones(problem, objective)
    lightest_g = np.cumsum(np.sort(places["weight_g"][:orders]))
    most = int(np.searchsorted(lightest_g, drones["payload_g"].max(initial=0), "right"))
    return Day(
        metres=metres,
        places=places,
        origins=_origins(metres, places, orders),
        drones=drones,
        wear=wear,
        orders=orders,
        horizon_s=terms.horizon_s,
        cost_per_km=0 if objective == "battery" else terms.cost_per_km,
        carrier_fee=terms.carrier_fee,
        transfer_fee=terms.transfer_fee,
        max_stops=max(1, min(most, terms.orders_per_flight or most)),
        max_flights=terms.flights_per_drone or UNLIMITED,
    )


def open_origins(places: Records, orders: int) -> NDArray[np.bool_]:
    """``[order, depot]``: whether sharing lets the order fly from there."""
    own = places["operator"][:orders, None] == places["operator"][orders:]
    return np.asarray(own | (places["shared"][:orders, None] == 1))


def _depot_places(problem: Problem) -> dict[tuple[str, str], int]:
    return {key: place for place, key in enumerate(problem.depot, len(problem.orders))}


def _places(problem: Problem) -> Records:
    horizon_s, depots = problem.terms.horizon_s, _depot_places(problem)
    operators = {operator: number for number, operator in enumerate(problem.operators)}
    orders = [
        (
            order.weight_g,
            order.earliest_s,
            max(order.earliest_s, horizon_s) if order.latest_s is None else order.latest_s,
            order.service_s,
            depots[order.depot],
            operators[order.key.operator],
            order.shared,
        )
        for order in problem.orders
    ]
    bases = [(0, 0, horizon_s, 0, place, operators[key[0]], 1) for key, place in depots.items()]
    return np.array(orders + bases, PLACE)


def _drones(problem: Problem, objective: Objective) -> tuple[Records, Ints]:
    terms, depots = problem.terms, _depot_places(problem)
    models = {model: number for number, model in enumerate(sorted({drone.model for drone in problem.drones}))}
    tables = {model.endurance_s: wear_table(model.endurance_s) for model in models}
    starts = dict(zip(tables, np.cumsum([0, *map(len, tables.values())]).tolist(), strict=False))
    kinds: dict[tuple[int, ...], int] = {}
    rows = []
    for drone in problem.drones:
        _, speed_mm_s, endurance_s = drone.model
        # No second of flight wears more than one of a flight that empties the battery.
        most_wear = (terms.horizon_s // endurance_s + 1) * int(tables[endurance_s][-1]) + terms.horizon_s
        traits = (
            depots[drone.depot],
            models[drone.model],
            drone.shared,
            *drone.model,
            starts[endurance_s],
            drone.turnaround_s,
            drone.daily_range_m or UNLIMITED,
            drone.life_left if drone.life_left < most_wear else UNLIMITED,
            0 if objective == "travel" else renewal(drone.battery_price, terms.disposal_permille),
            drone.fixed_cost,
        )
        rows.append((*traits, kinds.setdefault(traits, len(kinds)), 1000 / speed_mm_s, 1 - 0.5 / speed_mm_s))
    return np.array(rows, DRONE), np.concatenate([np.empty(0, np.int64), *tables.values()])


def _origins(metres: NDArray[np.int32], places: Records, orders: int) -> Ints:
    homes = places["home"][:orders, None]
    away = np.where(open_origins(places, orders), metres[:orders, orders:], np.iinfo(np.int32).max)
    np.put_along_axis(away, homes - orders, -1, axis=1)
    nearest = np.argsort(away, axis=1, kind="stable")[:, :_ORIGINS]
    return np.ascontiguousarray(orders + nearest)
