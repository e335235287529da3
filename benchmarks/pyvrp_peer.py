"""PyVRP as a peer of the fleet planners, on work that both can model exactly."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from droneplan.model.audit import audit
from droneplan.model.legs import seconds_matrix
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem
from droneplan.model.timetable import timetable
from droneplan.search.instance import metres_table


def multi_trip_peer(path: Path, seconds: float) -> float | None:
    """PyVRP's distance on a VRPLIB file that it reads itself, or None if it found no valid plan."""
    result = pyvrp.solve(pyvrp.read(path, round_func="dimacs"), MaxRuntime(seconds), collect_stats=False)
    return result.cost() / 10 if result.is_feasible() else None


def comparable(problem: Problem) -> Problem:
    """The problem without what PyVRP lacks: wear, landing away, and endurance, which becomes a range."""
    drones = tuple(
        replace(
            drone,
            battery_price=0,
            daily_range_m=drone.model.endurance_s * drone.model.speed_mm_s // 1000,
            model=drone.model._replace(endurance_s=2 * drone.model.endurance_s),
        )
        for drone in problem.drones
    )
    return replace(problem, drones=drones, terms=replace(problem.terms, drones_return="home"))


def single_flight_plan(problem: Problem, seconds: float) -> Plan | None:
    """PyVRP's plan for a ``comparable`` problem of the paper's recipe, or None if it found no valid one."""
    fleets = defaultdict(list)
    for drone in problem.drones:
        fleets[drone.depot].append(drone)
    first, horizon_s, depots = problem.drones[0], problem.terms.horizon_s, list(problem.depot)
    places = [order.place for order in problem.orders] + [depot.place for depot in problem.depots]
    metres: Any = metres_table(problem).astype(np.int64)
    legs_s: Any = seconds_matrix(metres, first.model.speed_mm_s, first.climb_s)
    data = pyvrp.ProblemData(
        [pyvrp.Location(*place) for place in places],
        [
            pyvrp.Client(
                number,
                delivery=[order.weight_g],
                service_duration=order.service_s,
                tw_early=order.earliest_s,
                tw_late=horizon_s if order.latest_s is None else order.latest_s,
            )
            for number, order in enumerate(problem.orders)
        ],
        [pyvrp.Depot(place) for place in range(len(problem.orders), len(places))],
        [
            pyvrp.VehicleType(
                num_available=len(fleet),
                capacity=[first.model.payload_g],
                start_depot=depots.index(home),
                end_depot=depots.index(home),
                tw_late=horizon_s,
                max_distance=first.daily_range_m or 2**40,
            )
            for home, fleet in fleets.items()
        ],
        [metres],
        [legs_s],
    )
    best = pyvrp.solve(data, MaxRuntime(seconds), collect_stats=False).best
    idle, flights = [iter(fleet) for fleet in fleets.values()], []
    for route in best.routes():
        drone = next(idle[route.vehicle_type()])
        orders = tuple(problem.orders[activity.idx].key for activity in route if activity.is_client())
        flights += timetable(problem, [Flight(drone.key, drone.depot, drone.depot, 0, orders)])
    plan = Plan(tuple(flights))
    return None if audit(problem, plan) else plan
