"""The problem as arrays. Trucks come before drones, the hub is the last place, and money is in currency."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from droneplan.model.problem import Drone
from droneplan.model.truck import Truck
from droneplan.model.units import MONEY
from droneplan.planners.gadop.model.problem import Duty, Plan, Problem

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Routes = list[list[int]]
"""Each vehicle's orders in turn."""

Outlook = Literal["true", "evf", "pdstsp", "paper"]
"""Which costs a method sees."""

NO_LIMIT = 2**60

VEHICLE = np.dtype(
    [
        ("is_truck", np.bool_),
        ("kind", np.int64),  # The first vehicle that is like this one in every way.
        ("speed_mm_s", np.int64),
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


class Tables(NamedTuple):
    """``visit[vehicle, order]`` is the part of the cost that depends on no other order, or infinity.

    The breakdown scenarios that strike that visit are in ``hazards``, from ``first[vehicle, order]`` up to
    the next order's.
    """

    metres: NDArray[np.int32]
    weight_g: Ints
    service_s: Ints
    half: Ints
    vehicles: NDArray[Any]
    visit: Floats
    first: Ints
    hazards: Ints
    probability: Floats


def build_tables(problem: Problem, outlook: Outlook = "true") -> Tables:
    orders, fleet = problem.orders, len(problem.trucks) + len(problem.drones)
    tables = Tables(
        _distances(problem),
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
        _enter_truck(problem, tables, index, truck)
    hazards: list[int] = []
    exposures: dict[tuple[frozenset[str], ...], tuple[Ints, Floats]] = {}
    for index, drone in enumerate(problem.drones, len(problem.trucks)):
        struck = tuple(
            scenario.hazards.get(drone.key.id, frozenset()) for scenario in problem.risk.breakdowns
        )
        if struck not in exposures:
            exposures[struck] = _exposure(problem, struck, hazards)
        first, chances = exposures[struck]
        _enter_drone(problem, tables, index, drone, chances, outlook)
        if outlook == "true":
            tables.first[index] = first
    kinds: dict[object, int] = {}
    for index, vehicle in enumerate(tables.vehicles):
        traits = (vehicle.item(), tables.visit[index].tobytes(), tables.first[index].tobytes())
        vehicle["kind"] = kinds.setdefault(traits, index)
    return tables._replace(hazards=np.array(hazards, np.int64))


def pinned(tables: Tables, routes: Routes) -> Tables:
    """The problem in which each order must stay with its vehicle, so that only the sequences are open."""
    visit, vehicles = np.full_like(tables.visit, np.inf), tables.vehicles.copy()
    for vehicle, route in enumerate(routes):
        visit[vehicle, route] = tables.visit[vehicle, route]
    vehicles["kind"] = np.arange(len(vehicles))
    return tables._replace(visit=visit, vehicles=vehicles)


def hazards_of(tables: Tables, vehicle: int, order: int) -> Ints:
    return tables.hazards[tables.first[vehicle, order] : tables.first[vehicle, order + 1]]


def leg_seconds(metres: NDArray[Any], speed_mm_s: int) -> Ints:
    return -(-metres.astype(np.int64) * 1000 // speed_mm_s)


def to_plan(problem: Problem, routes: Routes) -> Plan:
    def duties(vehicles: Sequence[Truck | Drone], own: Routes) -> tuple[Duty, ...]:
        return tuple(
            Duty(vehicle.key.id, tuple(problem.orders[order].key.id for order in route))
            for vehicle, route in zip(vehicles, own, strict=True)
            if route
        )

    trucks = len(problem.trucks)
    return Plan(duties(problem.trucks, routes[:trucks]), duties(problem.drones, routes[trucks:]))


def _distances(problem: Problem) -> NDArray[np.int32]:
    """Squares stay under 2⁵³, so a float's root rounds up as the integer's does."""
    x, y = np.array([*(order.place for order in problem.orders), problem.hub.place], float).T
    metres = np.empty((len(x), len(x)), np.int32)
    for place in range(len(x)):
        metres[place] = np.ceil(np.sqrt((x - x[place]) ** 2 + (y - y[place]) ** 2))
    return metres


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


def _enter_truck(problem: Problem, tables: Tables, index: int, truck: Truck) -> None:
    horizon_s, row = problem.terms.horizon_s, tables.vehicles[index]
    row["is_truck"], row["speed_mm_s"], row["pause_s"] = True, truck.speed_mm_s, problem.truck_stop_s
    row["load_g"], row["range_m"], row["most_orders"] = (
        truck.capacity_g,
        truck.daily_range_m or NO_LIMIT,
        NO_LIMIT,
    )
    row["work_s"] = min(truck.shift_s or horizon_s, horizon_s)
    row["morning_s"], row["afternoon_s"] = problem.morning_s, horizon_s - problem.morning_s
    row["fixed"], row["per_metre"] = truck.fixed_cost / MONEY, truck.cost_per_km / 1000 / MONEY
    tables.visit[
        index, (tables.weight_g > truck.capacity_g) | (2 * tables.metres[-1, :-1] > row["range_m"])
    ] = np.inf


def _enter_drone(
    problem: Problem, tables: Tables, index: int, drone: Drone, chances: Floats, outlook: Outlook
) -> None:
    """``chances`` are those of a breakdown at each order, by the scenarios."""
    terms, row, name = problem.terms, tables.vehicles[index], drone.key.id
    row["speed_mm_s"], row["pause_s"] = drone.model.speed_mm_s, drone.turnaround_s
    row["load_g"], row["range_m"] = NO_LIMIT, drone.daily_range_m or NO_LIMIT
    row["most_orders"], row["fixed"] = terms.flights_per_drone or NO_LIMIT, drone.fixed_cost / MONEY
    # Every flight is counted with a turnaround, and the last needs none.
    row["work_s"] = terms.horizon_s + drone.turnaround_s
    row["morning_s"] = problem.morning_s + drone.turnaround_s
    row["afternoon_s"] = row["work_s"] - problem.morning_s

    metres = tables.metres[-1, :-1]
    travel = np.ceil(2.0 * metres * terms.cost_per_km / 1000) / MONEY
    grounding = 0.0 if outlook == "pdstsp" else problem.risk.grounding(name)
    penalty, repair = ((1 - grounding) * cost / MONEY for cost in (problem.penalty, problem.repair_cost))
    per_flight = problem.risk.per_flight.get(name, 0.0)
    tables.visit[index] = (1 - grounding) * travel + grounding * problem.penalty / MONEY
    if outlook == "true":
        row["penalty"], row["repair"], row["per_flight"] = penalty, repair, per_flight
    elif outlook != "pdstsp":
        # (53) and (58) charge a breakdown to its own parcel only.
        tables.visit[index] += penalty * (chances + per_flight)
    if outlook == "paper":
        # (40) and (55) charge a reserved drone for a repair at the riskiest order, whoever serves that.
        row["fixed"] += repair * (chances.max(initial=0) + per_flight)
    is_too_far = 2 * leg_seconds(metres, drone.model.speed_mm_s) > drone.model.endurance_s
    tables.visit[
        index, is_too_far | (2 * metres > row["range_m"]) | (tables.weight_g > drone.model.payload_g)
    ] = np.inf
