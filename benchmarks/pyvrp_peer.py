"""PyVRP as a peer of the fleet planners. Its plans are audited and costed by our model.

It has no wear term, so it minimises distance, and it fixes where a vehicle ends, so drones land at home.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from droneplan.model.audit import audit
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Drone, Problem
from droneplan.model.timetable import timetable
from droneplan.search.instance import metres_table

_ROUNDING_S = 6
"""Endurance held back because each leg's time is rounded up, which a limit on distance cannot see."""


def single_flight_plan(problem: Problem, seconds: float, seed: int = 0) -> Plan | None:
    """PyVRP's plan with one flight per drone and every order shared, or None if it found no valid one."""
    fleets = like_drones(problem)
    data = problem_data(problem, [vehicle_type(problem, fleet) for fleet in fleets])
    return _solve(problem, fleets, data, seconds, seed)


def whole_day_plan(problem: Problem, seconds: float, seed: int = 0) -> Plan | None:
    """PyVRP's plan with reloads at any depot. It knows of no transfer fee, and of no limit to one flight."""
    fleets, turnaround_s = like_drones(problem), max(drone.turnaround_s for drone in problem.drones)
    vehicle_types = [
        vehicle_type(problem, fleet).replace(
            reload_depots=list(range(len(problem.depots))),
            max_distance=fleet[0].daily_range_m or 2**40,
            tw_late=problem.terms.horizon_s + turnaround_s,
        )
        for fleet in fleets
    ]
    return _solve(problem, fleets, problem_data(problem, vehicle_types, turnaround_s), seconds, seed)


def _solve(
    problem: Problem, fleets: list[list[Drone]], data: pyvrp.ProblemData, seconds: float, seed: int
) -> Plan | None:
    result = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False)
    idle = [iter(fleet) for fleet in fleets]
    flights = []
    for route in result.best.routes():
        drone = next(idle[route.vehicle_type()])
        duty, origin, orders = [], drone.depot, []
        for activity in list(route)[1:]:
            if activity.is_client():
                orders.append(problem.orders[activity.idx].key)
            else:
                duty.append(Flight(drone.key, origin, problem.depots[activity.idx].key, 0, tuple(orders)))
                origin, orders = duty[-1].destination, []
        flights += timetable(problem, duty)
    flown = {order for flight in flights for order in flight.orders}
    plan = Plan(tuple(flights), tuple(problem.order.keys() - flown))
    return None if audit(problem, plan) else plan


def like_drones(problem: Problem) -> list[list[Drone]]:
    fleets = defaultdict(list)
    for drone in problem.drones:
        fleets[replace(drone, key=drone.depot)].append(drone)
    return list(fleets.values())


def vehicle_type(problem: Problem, fleet: list[Drone]) -> pyvrp.VehicleType:
    drone, home = fleet[0], list(problem.depot).index(fleet[0].depot)
    reach_m = (drone.model.endurance_s - _ROUNDING_S) * drone.model.speed_mm_s // 1000
    return pyvrp.VehicleType(
        num_available=len(fleet),
        capacity=[drone.model.payload_g],
        start_depot=home,
        end_depot=home,
        fixed_cost=_in_metres(problem, drone.fixed_cost),
        tw_late=problem.terms.horizon_s,
        max_distance=min(reach_m, drone.daily_range_m or reach_m),
        profile=_speeds(problem).index(drone.model.speed_mm_s),
    )


def problem_data(
    problem: Problem, vehicle_types: list[pyvrp.VehicleType], turnaround_s: int = 0
) -> pyvrp.ProblemData:
    """An order that a drone can lift is worth the carrier fee, and the others are worth nothing.

    PyVRP spends a depot's service time before the first flight too, so its clock runs that much ahead.
    """
    metres: Any = metres_table(problem).astype(np.int64)
    terms = problem.terms
    places = [order.place for order in problem.orders] + [depot.place for depot in problem.depots]
    payload_g = max(drone.model.payload_g for drone in problem.drones)
    clients = [
        pyvrp.Client(
            number,
            delivery=[order.weight_g],
            service_duration=order.service_s,
            tw_early=turnaround_s + order.earliest_s,
            tw_late=turnaround_s + (terms.horizon_s if order.latest_s is None else order.latest_s),
            prize=_in_metres(problem, terms.carrier_fee) if order.weight_g <= payload_g else 0,
            required=False,
        )
        for number, order in enumerate(problem.orders)
    ]
    return pyvrp.ProblemData(
        [pyvrp.Location(*place) for place in places],
        clients,
        [pyvrp.Depot(place, service_duration=turnaround_s) for place in range(len(clients), len(places))],
        vehicle_types,
        [metres for _ in _speeds(problem)],
        [-(-1000 * metres // speed) for speed in _speeds(problem)],
    )


def _speeds(problem: Problem) -> list[int]:
    return sorted({drone.model.speed_mm_s for drone in problem.drones})


def _in_metres(problem: Problem, money: int) -> int:
    return money * 1000 // problem.terms.cost_per_km
