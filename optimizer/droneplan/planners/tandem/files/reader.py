"""A tandem problem from a scenario folder or a Solomon file."""

from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from droneplan.files.scenario import read_tables
from droneplan.files.solomon import Node, read_solomon
from droneplan.files.trucks import choose_hub, read_trucks
from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.itinerary import Site
from droneplan.model.names import Key
from droneplan.model.truck import Truck
from droneplan.model.units import MONEY
from droneplan.planners.scenarios import is_solomon_file, warn_of_unused
from droneplan.planners.tandem.model.problem import BENCHMARK_SCALE, Parcel, Sidekick, TandemProblem
from droneplan.planners.trucks import require_settings

_VAN_CAPACITY_G, _VAN_SPEED_MM_S, _VAN_COST_PER_KM = 900_000, 8_333, 450_000
_BENCHMARK_OPERATOR = "fleet"


def read_problem(
    source: str | Path,
    *,
    depot: str | None = None,
    trucks: int | None = None,
    drones_per_truck: int | None = None,
    customers: int | None = None,
    alpha: float | None = None,
    drone_capacity: float | None = None,
    drone_range: float | None = None,
) -> TandemProblem:
    path = Path(source)
    solomon: dict[str, Any] = {"alpha": alpha, "drone_capacity": drone_capacity, "drone_range": drone_range}
    require_settings(trucks=trucks, drones_per_truck=drones_per_truck, customers=customers, **solomon)
    if not is_solomon_file(path, depot, customers=customers, **solomon):
        return _scenario_problem(path, depot, trucks, drones_per_truck)
    given = {name: value for name, value in solomon.items() if value is not None}
    return _solomon_problem(
        path, customers, trucks, 2 if drones_per_truck is None else drones_per_truck, **given
    )


def _scenario_problem(
    folder: Path, depot: str | None, vans: int | None, drone_slots: int | None
) -> TandemProblem:
    """The hub's own trucks and drones, and every order that may leave from it.

    ``vans`` standard vans stand in for the table of trucks. ``drone_slots`` overrides every truck's own.
    """
    scenario = read_tables(folder)
    listed = read_trucks(folder, scenario) if vans is None else ()
    hub = choose_hub(scenario, listed, depot)
    hub_name = scenario.depot_names.name(hub.key)
    trucks = [truck for truck in listed if truck.depot == hub.key] + [
        Truck(Key(hub.key.operator, f"van-{n}"), hub.key, _VAN_CAPACITY_G, _VAN_SPEED_MM_S, _VAN_COST_PER_KM)
        for n in range(1, (vans or 0) + 1)
    ]
    if not trucks:
        raise InputError(
            f"No truck is stationed at {hub_name}. Add one to the table of trucks, pick another hub with "
            "--depot, or plan with standard vans by --trucks N."
        )
    terms, name = scenario.terms, scenario.order_names.name
    is_ours = {key: order.shared or key.operator == hub.key.operator for key, order in scenario.order.items()}
    drones = [drone for drone in scenario.drones if drone.depot == hub.key]
    warn_of_unused("tandem", folder, scenario, drones, uses=("opens_s", "closes_s"))
    closes_s = terms.horizon_s if hub.closes_s is None else min(terms.horizon_s, hub.closes_s)
    return TandemProblem(
        hub=Site("depot", hub_name, hub.key.operator, hub.place),
        orders=tuple(
            Parcel(
                name(key),
                key.operator,
                order.place,
                order.weight_g,
                order.earliest_s,
                max(terms.horizon_s, order.earliest_s) if order.latest_s is None else order.latest_s,
                order.service_s,
            )
            for key, order in scenario.order.items()
            if is_ours[key]
        ),
        trucks=tuple(t if drone_slots is None else replace(t, drone_slots=drone_slots) for t in trucks),
        drones=tuple(
            Sidekick(
                scenario.drone_names.name(drone.key),
                *drone.model,
                drone.turnaround_s,
                drone.daily_range_m,
                drone.endurance_loaded_s,
                drone.reserve_permille,
                drone.climb_s,
            )
            for drone in drones
        ),
        drone_cost_per_km=terms.cost_per_km,
        opens_s=min(hub.opens_s, closes_s),
        closes_s=closes_s,
        sorties_per_drone=terms.flights_per_drone,
        private=tuple(name(key) for key in scenario.order if not is_ours[key]),
        unpriced={
            scenario.drone_names.name(drone.key): (drone.fixed_cost, drone.battery_price) for drone in drones
        },
        origin=scenario.origin,
        start=terms.start,
    )


def _solomon_problem(
    path: Path,
    customers: int | None,
    trucks: int | None,
    slots: int,
    alpha: float = 2,
    drone_capacity: float = 20,
    drone_range: float = 45,
) -> TandemProblem:
    """A truck covers one unit of distance in one unit of time, at a cost of one.

    A drone is ``alpha`` times as fast and as cheap. Its range is a flying time. The defaults are the paper's.
    """
    solomon = read_solomon(path, customers)
    trucks = min(solomon.vehicles, limits.MAX_PLANNED_TRUCKS) if trucks is None else trucks
    depot, hub = solomon.depot, Key(_BENCHMARK_OPERATOR, solomon.depot.id)
    capacity_g, speed_mm_s = _scaled(solomon.capacity), 1000
    sidekick = _scaled(drone_capacity), round(alpha * speed_mm_s), _scaled(drone_range)
    return TandemProblem(
        hub=Site("depot", hub.id, hub.operator, _place(path, depot)),
        orders=tuple(
            Parcel(
                node.id,
                hub.operator,
                _place(path, node),
                *map(_scaled, (node.demand, node.ready, node.due, node.service)),
            )
            for node in sorted(solomon.customers, key=lambda node: (Decimal(node.id), node.id))
        ),
        trucks=tuple(
            Truck(Key(hub.operator, f"truck-{n}"), hub, capacity_g, speed_mm_s, MONEY, 0, slots)
            for n in range(1, trucks + 1)
        ),
        drones=tuple(Sidekick(f"drone-{n}", *sidekick) for n in range(1, trucks * slots + 1)),
        drone_cost_per_km=round(MONEY / alpha),
        opens_s=_scaled(depot.ready),
        closes_s=_scaled(depot.due),
        is_benchmark=True,
    )


def _scaled(units: Decimal | float) -> int:
    return round(units * BENCHMARK_SCALE)


def _place(path: Path, node: Node) -> Point:
    place = Point(_scaled(node.x), _scaled(node.y))
    if max(map(abs, place)) > limits.MAX_COORDINATE_M:
        most = limits.MAX_COORDINATE_M // BENCHMARK_SCALE
        raise InputError(f"{path.name}: customer {node.id} has a coordinate beyond the limit of {most:,}.")
    return place
