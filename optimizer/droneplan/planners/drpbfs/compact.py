"""A baseline: the compact model P2 of Xia et al., with piecewise-linear wear, in SCIP.

Numbers in brackets are the paper's equations. The carrier, fixed costs, ranges and service times are added,
so that it solves the same problem as the planner.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
from pyscipopt import Model
from pyscipopt.scip import quicksum

from droneplan.model.errors import InputError
from droneplan.model.units import BATTERY_LIFE, MONEY, ceil_div
from droneplan.search.budget import Budget
from droneplan.search.flights import NO_STOP, Flights, flyable, join
from droneplan.search.network import Network
from droneplan.search.scip import new_model, optimize

_PIECES = 10
_MOST_LEGS = 100_000

_Legs = dict[tuple[int, int], Any]
"""A drone's variable for each leg that it might fly, by the places at its ends."""


def solve_compact(network: Network, budget: Budget) -> Flights:
    count, squadrons = len(network.orders), network.squadrons
    if (size := int(squadrons["count"].sum()) * count**2) > _MOST_LEGS:
        raise InputError(
            f"The compact model is a baseline for small problems. Here it needs {size:,} variables, "
            f"and the limit is {_MOST_LEGS:,}."
        )
    model = new_model(budget)
    fleet = []
    for number in np.repeat(np.arange(len(squadrons)), squadrons["count"]).tolist():
        if budget.is_spent:
            return join([])
        fleet.append((number, _add_drone(model, network, number)))

    leaving, balance = defaultdict(list), defaultdict(list)
    for number, legs in fleet:
        for (start, end), flown in legs.items():
            leaving[start].append(flown)
            if start >= count:
                balance[start, squadrons["model"][number]].append(flown)
            if end >= count:
                balance[end, squadrons["model"][number]].append(-flown)
    for order in range(count):  # (3)
        model.addCons(
            quicksum(leaving[order]) + model.addVar(vtype="B", obj=network.carrier_fee / MONEY) == 1
        )
    for terms in balance.values():  # (7)
        model.addCons(quicksum(terms) == 0)

    optimize(model, budget)
    return join([_flight(model, network, number, legs) for number, legs in fleet] if model.getNSols() else [])


def _add_drone(model: Model, network: Network, number: int) -> _Legs:
    squadron, orders = network.squadrons[number], network.orders
    home = len(orders) + int(squadron["depot"])
    stops = np.flatnonzero(network.may_carry[number]).tolist()  # (9)
    landings = (len(orders) + np.flatnonzero(network.may_land[number])).tolist()
    metres = {
        (start, end): int(network.metres[start, end])
        for start in (home, *stops)
        for end in (*stops, *landings)
        if start != end
    }
    seconds = {leg: ceil_div(1000 * length, int(squadron["speed_mm_s"])) for leg, length in metres.items()}
    legs = {
        leg: model.addVar(vtype="B", obj=length * network.cost_per_km / 1000 / MONEY)
        for leg, length in metres.items()
    }
    flies = model.addVar(vtype="B", obj=squadron["fixed_cost"] / MONEY)
    model.addCons(
        quicksum(legs[home, end] for end in (*stops, *landings) if end != home) == flies
    )  # (4), (5)
    served = {stop: quicksum(legs[stop, end] for end in (*stops, *landings) if end != stop) for stop in stops}
    for stop in stops:  # (6)
        model.addCons(
            quicksum(legs[start, stop] for start in (home, *stops) if start != stop) == served[stop]
        )
    weights = (int(orders["weight_g"][stop]) * served[stop] for stop in stops)
    model.addCons(quicksum(weights) <= int(squadron["payload_g"]))  # (16)
    model.addCons(quicksum(served.values()) <= network.max_stops)
    model.addCons(quicksum(metres[leg] * flown for leg, flown in legs.items()) <= int(squadron["range_m"]))

    windows = {stop: (int(orders["earliest_s"][stop]), int(orders["latest_s"][stop])) for stop in stops}
    windows |= dict.fromkeys(landings, (0, network.horizon_s))
    clock = {
        place: model.addVar(lb=earliest, ub=latest) for place, (earliest, latest) in windows.items()
    }  # (12)
    for (start, end), flown in legs.items():  # (10), (11)
        ready = 0 if start == home else clock[start] + int(orders["service_s"][start])
        latest = 0 if start == home else windows[start][1] + int(orders["service_s"][start])
        big = max(0, latest + seconds[start, end] - windows[end][0])
        model.addCons(clock[end] >= ready + seconds[start, end] - big * (1 - flown))
    # One sum says what (13) to (15) say with big-M rows, and gives the baseline a tighter relaxation.
    _add_wear(model, network, number, quicksum(seconds[leg] * flown for leg, flown in legs.items()))
    return legs


def _add_wear(model: Model, network: Network, number: int, airborne_s: Any) -> None:
    squadron = network.squadrons[number]
    corners_s = np.linspace(0, squadron["airborne_s"], _PIECES + 1).round().astype(int)  # (17)
    rises = np.diff(network.wear[squadron["model"], corners_s]) * (squadron["renewal"] / BATTERY_LIFE / MONEY)
    used = [model.addVar(ub=1, obj=rise) for rise in rises.tolist()]
    lengths_s = np.diff(corners_s).tolist()
    model.addCons(quicksum(length * part for length, part in zip(lengths_s, used, strict=True)) >= airborne_s)
    # The curve is not convex, so its pieces must be made to fill in order.
    for earlier, later in pairwise(used):
        is_full = model.addVar(vtype="B")
        model.addCons(later <= is_full)
        model.addCons(is_full <= earlier)


def _flight(model: Model, network: Network, number: int, legs: _Legs) -> Flights:
    count = len(network.orders)
    following = {start: end for (start, end), flown in legs.items() if model.getVal(flown) > 0.5}
    at, stops = following.get(count + int(network.squadrons["depot"][number])), []
    if at is None:
        return join([])
    while at < count:
        stops.append(at)
        at = following[at]
    return flyable(network, np.array([number]), np.array([at - count]), np.array([stops or [NO_STOP]]))
