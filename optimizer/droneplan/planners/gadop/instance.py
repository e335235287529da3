"""The problem as arrays. Trucks come before drones, the hub is the last place, and money is in currency."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from droneplan.model.legs import seconds_matrix
from droneplan.model.problem import Drone
from droneplan.model.truck import Truck
from droneplan.model.units import MONEY
from droneplan.planners.gadop.model.problem import Duty, Plan, Problem
from droneplan.search.arrays import Floats, Ints, Records
from droneplan.search.matrices import Matrix, straight_metres

Routes = list[list[int]]
"""Each vehicle's orders in turn."""

Objective = Literal["true", "evf", "pdstsp", "paper"]
"""The true expected cost, or the simpler objective of one of the paper's baselines."""

NO_LIMIT = 2**60

VEHICLE = np.dtype(
    [
        ("is_truck", np.bool_),
        ("kind", np.int64),  # The first vehicle that is like this one in every way.
        ("speed_mm_s", np.int64),
        ("climb_s", np.int64),
        ("pause_s", np.int64),  # With each order: a truck's stop, or a drone's turnaround.
        ("load_g", np.int64),
        ("range_m", np.int64),
        ("most_orders", np.int64),
        ("work_s", np.int64),
        ("morning_s", np.int64),  # For its work up to the last morning order.
        ("afternoon_s", np.int64),  # For its work from the first afternoon order on.
        ("fixed", np.float64),
        ("per_metre", np.float64),
        ("penalty", np.float64),  # This and the repair are weighed by the chance of taking off.
        ("repair", np.float64),
        ("per_flight", np.float64),
    ],
    align=True,
)


class Instance(NamedTuple):
    """``visit[vehicle, order]`` is the part of the cost that depends on no other order, or infinity.

    The breakdown scenarios that strike that visit are in ``hazards``, from ``first[vehicle, order]`` up to
    the next order's.
    """

    metres: Matrix
    weight_g: Ints
    service_s: Ints
    half: Ints
    vehicles: Records
    visit: Floats
    first: Ints
    hazards: Ints
    probability: Floats


def build_instance(problem: Problem, objective: Objective = "true") -> Instance:
    orders, fleet = problem.orders, len(problem.trucks) + len(problem.drones)
    places = [*(order.place for order in orders), problem.hub.place]
    data = Instance(
        straight_metres(places, places),
        np.array([order.weight_g for order in orders], np.int64),
        np.array([*(order.service_s for order in orders), 0], np.int64),
        np.array([problem.half(order) for order in orders], np.int64),
        np.zeros(fleet, VEHICLE),
        np.zeros((fleet, len(orders))),
        np.zeros((fleet, len(orders) + 1), np.int64),
        np.zeros(0, np.int64),
        np.array([scenario.probability for scenario in problem.risk.breakdowns]),
    )
    for index, truck in enumerate(problem.trucks):
        _enter_truck(problem, data, index, truck)
    hazards: list[int] = []
    exposures: dict[tuple[frozenset[str], ...], tuple[Ints, Floats]] = {}
    for index, drone in enumerate(problem.drones, len(problem.trucks)):
        struck = tuple(
            scenario.hazards.get(drone.key.id, frozenset()) for scenario in problem.risk.breakdowns
        )
        if struck not in exposures:
            exposures[struck] = _exposure(problem, struck, hazards)
        first, chances = exposures[struck]
        _enter_drone(problem, data, index, drone, chances, objective)
        if objective == "true":
            data.first[index] = first
    kinds: dict[object, int] = {}
    for index, vehicle in enumerate(data.vehicles):
        traits = (vehicle.item(), data.visit[index].tobytes(), data.first[index].tobytes())
        vehicle["kind"] = kinds.setdefault(traits, index)
    return data._replace(hazards=np.array(hazards, np.int64))


def pinned(data: Instance, routes: Routes) -> Instance:
    """The problem in which each order must stay with its vehicle, so that only the sequences are open."""
    visit, vehicles = np.full_like(data.visit, np.inf), data.vehicles.copy()
    for vehicle, route in enumerate(routes):
        visit[vehicle, route] = data.visit[vehicle, route]
    vehicles["kind"] = np.arange(len(vehicles))
    return data._replace(visit=visit, vehicles=vehicles)


def hazards_of(data: Instance, vehicle: int, order: int) -> Ints:
    return data.hazards[data.first[vehicle, order] : data.first[vehicle, order + 1]]


def leg_seconds(metres: NDArray[Any], vehicle: Any) -> Ints:
    """The seconds that a row of ``vehicles`` takes over each leg."""
    return seconds_matrix(metres.astype(np.int64), vehicle["speed_mm_s"], vehicle["climb_s"])


def to_plan(problem: Problem, routes: Routes) -> Plan:
    def duties(vehicles: Sequence[Truck | Drone], own: Routes) -> tuple[Duty, ...]:
        return tuple(
            Duty(vehicle.key.id, tuple(problem.orders[order].key.id for order in route))
            for vehicle, route in zip(vehicles, own, strict=True)
            if route
        )

    trucks = len(problem.trucks)
    return Plan(duties(problem.trucks, routes[:trucks]), duties(problem.drones, routes[trucks:]))


def _exposure(problem: Problem, struck: Sequence[frozenset[str]], hazards: list[int]) -> tuple[Ints, Floats]:
    """Append each order's scenarios to ``hazards``. Gives where they start, and their total probabilities."""
    scenarios: dict[str, list[int]] = {name: [] for name in problem.order}
    probability = [scenario.probability for scenario in problem.risk.breakdowns]
    for scenario, names in enumerate(struck):
        for name in names if probability[scenario] else ():
            scenarios[name].append(scenario)
    first = np.cumsum([len(hazards), *map(len, scenarios.values())])
    hazards.extend(scenario for own in scenarios.values() for scenario in own)
    return first, np.array(
        [sum(probability[scenario] for scenario in own) for own in scenarios.values()], float
    )


def _enter_vehicle(problem: Problem, row: Any, vehicle: Truck | Drone, spare_s: int = 0) -> None:
    """What trucks and drones have in common. Each limit on time is longer by ``spare_s``."""
    row["range_m"], row["fixed"] = vehicle.daily_range_m or NO_LIMIT, vehicle.fixed_cost / MONEY
    row["work_s"], row["morning_s"] = problem.terms.horizon_s + spare_s, problem.morning_s + spare_s
    row["afternoon_s"] = row["work_s"] - problem.morning_s
    row["load_g"] = row["most_orders"] = NO_LIMIT


def _enter_truck(problem: Problem, data: Instance, index: int, truck: Truck) -> None:
    _enter_vehicle(problem, row := data.vehicles[index], truck)
    row["is_truck"], row["speed_mm_s"], row["pause_s"] = True, truck.speed_mm_s, problem.truck_stop_s
    row["load_g"], row["per_metre"] = truck.capacity_g, truck.cost_per_km / 1000 / MONEY
    row["work_s"] = min(truck.shift_s or NO_LIMIT, row["work_s"])
    is_too_far = 2 * data.metres[-1, :-1] > row["range_m"]
    data.visit[index, is_too_far | (data.weight_g > truck.capacity_g)] = np.inf


def _enter_drone(
    problem: Problem, data: Instance, index: int, drone: Drone, chances: Floats, objective: Objective
) -> None:
    """Fill in a drone's rows. ``chances`` are those of a breakdown at each order, by the scenarios."""
    terms, row, name = problem.terms, data.vehicles[index], drone.key.id
    # Every flight is counted with a turnaround, and the last needs none.
    _enter_vehicle(problem, row, drone, spare_s=drone.turnaround_s)
    row["speed_mm_s"], row["climb_s"] = drone.model.speed_mm_s, drone.climb_s
    row["pause_s"], row["most_orders"] = drone.turnaround_s, terms.flights_per_drone or NO_LIMIT

    metres = data.metres[-1, :-1]
    travel = np.ceil(2.0 * metres * terms.cost_per_km / 1000) / MONEY
    grounding = 0.0 if objective == "pdstsp" else problem.risk.grounding(name)
    penalty, repair = ((1 - grounding) * cost / MONEY for cost in (problem.penalty, problem.repair_cost))
    per_flight = problem.risk.per_flight.get(name, 0.0)
    data.visit[index] = (1 - grounding) * travel + grounding * problem.penalty / MONEY
    if objective == "true":
        row["penalty"], row["repair"], row["per_flight"] = penalty, repair, per_flight
    elif objective != "pdstsp":
        # (53) and (58) charge a breakdown to its own parcel only.
        data.visit[index] += penalty * (chances + per_flight)
    if objective == "paper":
        # (40) and (55) charge a reserved drone for a repair at the riskiest order, whoever serves that.
        row["fixed"] += repair * (chances.max(initial=0) + per_flight)
    leg_s, hover_s = leg_seconds(metres, row), data.service_s[:-1] * drone.hovers
    spare_s = drone.max_drain_s - 2 * leg_s - hover_s
    load_drain = (drone.model.endurance_s - drone.loaded_endurance_s) * data.weight_g * (leg_s + hover_s)
    is_too_far = (spare_s < 0) | (load_drain > spare_s * drone.loaded_endurance_s * drone.model.payload_g)
    is_too_heavy = data.weight_g > drone.model.payload_g
    data.visit[index, is_too_far | is_too_heavy | (2 * metres > row["range_m"])] = np.inf
