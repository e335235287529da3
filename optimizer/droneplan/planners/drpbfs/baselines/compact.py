"""A baseline: the compact model P2 of Xia et al., with piecewise-linear wear, in SCIP.

Numbers in brackets are the paper's equations. The carrier, fixed costs, ranges, service times, climb and
reserve are added, so that it solves the same problem as the planner. It refuses the other rules of flight.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
from pyscipopt import Model
from pyscipopt.scip import quicksum

from droneplan.model.errors import InputError
from droneplan.model.geometry import leg_seconds
from droneplan.model.units import BATTERY_LIFE, MONEY
from droneplan.model.warnings import warn
from droneplan.search.budget import Budget
from droneplan.search.flights import Flights, flyable_routes, join
from droneplan.search.instance import Instance
from droneplan.search.scip import new_model, optimize

_PIECES = 10
_MOST_LEGS = 100_000
_UNFINISHED = (
    "The compact model was not solved in the time. Its plan is only the best that SCIP had found, "
    "which may leave every order to the carrier."
)

_Legs = dict[tuple[int, int], Any]
"""A drone's variable for each leg that it might fly, by the places at its ends."""


def solve_compact(instance: Instance, budget: Budget) -> Flights:
    count, vehicles = instance.orders, instance.vehicles
    if (size := int(vehicles["count"].sum()) * count**2) > _MOST_LEGS:
        raise InputError(
            f"The compact model is a baseline for small problems. Here it needs {size:,} variables, "
            f"and the limit is {_MOST_LEGS:,}."
        )
    has_hours = (vehicles["until_s"] < instance.horizon_s).any() or (
        instance.places["latest_s"][count:] < instance.horizon_s
    ).any()
    has_rules = any(vehicles[trait].any() for trait in ("lost_s", "can_be_early", "from_s"))
    if has_hours or has_rules or instance.parcels["ready_elsewhere_s"].any():
        raise InputError(
            "The compact model is the paper's, and knows of no loaded endurance, hovering, limit on waiting, "
            "release or transfer time, availability or depot hours. Use the method exact."
        )
    model = new_model(budget)
    fleet = []
    for number in np.repeat(np.arange(len(vehicles)), vehicles["count"]).tolist():
        if budget.is_spent:
            warn(_UNFINISHED)
            return join([])
        fleet.append((number, _add_drone(model, instance, number)))

    leaving, balance = defaultdict(list), defaultdict(list)
    for number, legs in fleet:
        for (start, end), flown in legs.items():
            leaving[start].append(flown)
            if start >= count:
                balance[start, vehicles["model"][number]].append(flown)
            if end >= count:
                balance[end, vehicles["model"][number]].append(-flown)
    for order in range(count):  # (3)
        model.addCons(
            quicksum(leaving[order]) + model.addVar(vtype="B", obj=instance.fees[order] / MONEY) == 1
        )
    for terms in balance.values():  # (7)
        model.addCons(quicksum(terms) == 0)

    optimize(model, budget)
    if model.getStatus() != "optimal":
        warn(_UNFINISHED)
    return join(
        [_flight(model, instance, number, legs) for number, legs in fleet] if model.getNSols() else []
    )


def _add_drone(model: Model, instance: Instance, number: int) -> _Legs:
    vehicle, orders = instance.vehicles[number], instance.parcels
    home = len(orders) + int(vehicle["depot"])
    stops = np.flatnonzero(instance.may_carry[number]).tolist()  # (9)
    landings = (len(orders) + np.flatnonzero(instance.may_land[number])).tolist()
    speed_mm_s, climb_s, most_s = vehicle[["speed_mm_s", "climb_s", "max_drain_s"]].tolist()
    metres = {
        (start, end): int(instance.metres[start, end])
        for start in (home, *stops)
        for end in (*stops, *landings)
        if start != end and instance.metres[start, end] * np.int64(1000) <= most_s * speed_mm_s
    }
    seconds = {leg: leg_seconds(length, speed_mm_s, climb_s) for leg, length in metres.items()}
    legs = {
        leg: model.addVar(vtype="B", obj=length * vehicle["cost_per_km"] / 1000 / MONEY)
        for leg, length in metres.items()
    }
    flies = model.addVar(vtype="B", obj=vehicle["fixed_cost"] / MONEY)
    model.addCons(quicksum(legs.get((home, end), 0) for end in (*stops, *landings)) == flies)  # (4), (5)
    served = {stop: quicksum(legs.get((stop, end), 0) for end in (*stops, *landings)) for stop in stops}
    for stop in stops:  # (6)
        model.addCons(quicksum(legs.get((start, stop), 0) for start in (home, *stops)) == served[stop])
    weights = (int(orders["weight_g"][stop]) * served[stop] for stop in stops)
    model.addCons(quicksum(weights) <= int(vehicle["payload_g"]))  # (16)
    model.addCons(quicksum(served.values()) <= int(vehicle["max_stops"]))
    range_m = min(int(vehicle["range_m"]), most_s * speed_mm_s // 1000)
    model.addCons(quicksum(metres[leg] * flown for leg, flown in legs.items()) <= range_m)

    windows = {stop: (int(orders["earliest_s"][stop]), int(orders["latest_s"][stop])) for stop in stops}
    windows |= dict.fromkeys(landings, (0, instance.horizon_s))
    clock = {
        place: model.addVar(lb=earliest, ub=latest) for place, (earliest, latest) in windows.items()
    }  # (12)
    for (start, end), flown in legs.items():  # (10), (11)
        ready = 0 if start == home else clock[start] + int(orders["service_s"][start])
        latest = 0 if start == home else windows[start][1] + int(orders["service_s"][start])
        big = max(0, latest + seconds[start, end] - windows[end][0])
        model.addCons(clock[end] >= ready + seconds[start, end] - big * (1 - flown))
    # One sum says what (13) to (15) say with big-M rows, and gives the baseline a tighter relaxation.
    _add_wear(model, instance, number, quicksum(seconds[leg] * flown for leg, flown in legs.items()))
    return legs


def _add_wear(model: Model, instance: Instance, number: int, airborne_s: Any) -> None:
    vehicle = instance.vehicles[number]
    corners_s = np.linspace(0, vehicle["max_drain_s"], _PIECES + 1).round().astype(int)  # (17)
    rises = np.diff(instance.wear[vehicle["wear_at"] + corners_s]) * (
        vehicle["renewal"] / BATTERY_LIFE / MONEY
    )
    used = [model.addVar(ub=1, obj=rise) for rise in rises.tolist()]
    lengths_s = np.diff(corners_s).tolist()
    model.addCons(quicksum(length * part for length, part in zip(lengths_s, used, strict=True)) >= airborne_s)
    # The curve is not convex, so its pieces must be made to fill in order.
    for earlier, later in pairwise(used):
        is_full = model.addVar(vtype="B")
        model.addCons(later <= is_full)
        model.addCons(is_full <= earlier)


def _flight(model: Model, instance: Instance, number: int, legs: _Legs) -> Flights:
    count = instance.orders
    following = {start: end for (start, end), flown in legs.items() if model.getVal(flown) > 0.5}
    at, stops = following.get(count + int(instance.vehicles["depot"][number])), []
    if at is None:
        return join([])
    while at < count:
        stops.append(at)
        at = following[at]
    return flyable_routes(instance, [(number, at - count, stops)])
