"""The problem as arrays, by row: the orders, the hub, a start and an end for each truck, and the drones."""

import numpy as np

from droneplan.planners.tandem.model.problem import BENCHMARK_STEP_M, TandemProblem
from droneplan.search.arrays import Records
from droneplan.search.compiled import constant
from droneplan.search.matrices import Matrix, straight_metres

NONE, NEVER = constant(-1), constant(2**60)

SPEC = np.dtype(
    [
        ("weight_g", "i8"),  # Of an order, or the most that a vehicle takes. The hub is the best drone.
        ("earliest_s", "i8"),
        ("latest_s", "i8"),
        ("service_s", "i8"),  # A drone's is its turnaround.
        ("pace", "f8"),  # Seconds a metre.
        ("rate", "f8"),  # Costs are in thousandths of a millionth, so that they add up exactly.
        ("fixed", "f8"),
        ("range_m", "i8"),
        ("max_drain_s", "i8"),
        ("climb_s", "i8"),
        ("lost_s", "i8"),  # Carrying a load for ``gram_seconds`` takes this much more of the battery.
        ("gram_seconds", "i8"),
        ("slots", "i8"),  # Drones on a truck, or sorties by a drone.
        ("twin", "i8"),  # The last vehicle before this one that is just like it.
    ]
)


def leg_table(problem: TandemProblem) -> Matrix:
    """The metres between the orders and the hub, which comes last."""
    places = [*(order.place for order in problem.orders), problem.hub.place]
    if problem.is_benchmark:
        return straight_metres(places, places, rounds_down=True) // BENCHMARK_STEP_M * BENCHMARK_STEP_M
    return straight_metres(places, places)


def build_specs(problem: TandemProblem, first_drone: int) -> Records:
    """The fixed figures of each row. A limit of ``None`` becomes ``NEVER``."""

    def spec(**values: float | None) -> tuple[float, ...]:
        return tuple(NEVER if (value := values.get(name, 0)) is None else value for name in SPEC.names or ())

    rows = [spec(**order._asdict()) for order in problem.orders]
    rows.append(
        spec(
            weight_g=max((drone.payload_g for drone in problem.drones), default=-1),
            pace=min((1000 / drone.speed_mm_s for drone in problem.drones), default=0),
            max_drain_s=max((drone.max_drain_s for drone in problem.drones), default=0),
            rate=problem.drone_cost_per_km,
        )
    )
    for truck in problem.trucks:
        start = spec(
            weight_g=truck.capacity_g,
            latest_s=problem.back_by_s(truck),
            pace=1000 / truck.speed_mm_s,
            rate=truck.cost_per_km,
            fixed=truck.fixed_cost * 1000.0,
            range_m=truck.daily_range_m,
            slots=truck.drone_slots,
        )
        rows += [start, start]
    rows += [
        spec(
            weight_g=drone.payload_g,
            service_s=drone.turnaround_s,
            pace=1000 / drone.speed_mm_s,
            range_m=drone.daily_range_m,
            max_drain_s=drone.max_drain_s,
            climb_s=drone.climb_s,
            lost_s=drone.load_drain[0],
            gram_seconds=drone.load_drain[1],
            slots=problem.sorties_per_drone,
        )
        # No plan flies more drones of a kind than there are orders, and a benchmark has one kind.
        for drone in problem.drones[: len(problem.orders) if problem.is_benchmark else None]
    ]
    specs = np.array(rows, SPEC)
    for vehicles in (range(len(problem.orders) + 1, first_drone, 2), range(first_drone, len(rows))):
        last: dict[tuple[float, ...], int] = {}
        for vehicle in vehicles:
            specs["twin"][vehicle], last[rows[vehicle]] = last.get(rows[vehicle], NONE), vehicle
    return specs
