"""A plan under construction: linked lists of nodes, each with its earliest and latest times.

The nodes are the orders, the hub, a start and an end for each truck, and one for each drone. An order is a
stop in its truck's list, or a sortie in its drone's ring, or loose. The time from one node of a ring to the
next is a *gap*: the drone rides a truck or stands at the hub. A gap has the number of the node before it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from droneplan.planners.tandem.instance import leg_table
from droneplan.planners.tandem.model.problem import TandemProblem
from droneplan.planners.tandem.routing import Hop, Outline
from droneplan.search.arrays import Ints, Records
from droneplan.search.compiled import constant

NONE, NEVER = constant(-1), constant(2**60)
FORWARD, BACKWARD, RECOUNT = map(constant, range(3))
"""The queues of nodes whose earliest times, latest times or riders are out of date."""

MOST_ANCHORS = 10
_MOST_NEIGHBOURS = 100

NODE = np.dtype(
    [
        ("next", "i8"),
        ("prev", "i8"),
        ("vehicle", "i8"),  # A truck's start or a drone. Those, and the hub, are their own vehicle.
        ("begin", "i8"),  # The truck arrives, or the drone takes off.
        ("end", "i8"),  # The truck leaves, or the drone lands.
        ("begin_by", "i8"),
        ("end_by", "i8"),
        ("metres", "i8"),  # The leg to a stop, both legs of a sortie, or all of a vehicle's.
        ("there_s", "i8"),
        ("back_s", "i8"),
        ("rank", "i8"),  # A stop's position. The leg that leaves it has the same number.
        ("launch", "i8"),
        ("land", "i8"),
        ("first_launch", "i8"),  # The sorties that start and end at a stop.
        ("next_launch", "i8"),
        ("first_landing", "i8"),
        ("next_landing", "i8"),
        ("first_gap", "i8"),  # The gaps on a truck or at the hub.
        ("next_gap", "i8"),  # The hub's own leads to the drones that do not fly, one of each kind.
        ("first_full", "i8"),  # The first and last legs on which a truck has no free slot.
        ("last_full", "i8"),
        ("load", "i8"),  # A truck's grams, a drone's sorties, or at the hub, the loose orders.
        ("cost", "f8"),  # At the hub, that of the whole draft.
    ]
)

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
        ("endurance_s", "i8"),
        ("slots", "i8"),  # Drones on a truck, or sorties by a drone.
        ("twin", "i8"),  # The last vehicle before this one that is just like it.
    ]
)


class Draft(NamedTuple):
    """``nodes`` is the whole state, so a copy of it is a saved plan. ``near`` lists orders nearest first."""

    hub: int
    first_drone: int
    metres: NDArray[np.int32]
    near: Ints
    specs: Records
    nodes: Records
    queues: Ints
    anchors: Ints


def empty_draft(problem: TandemProblem) -> Draft:
    """Every order is loose."""
    hub = len(problem.orders)
    first_drone = hub + 1 + 2 * len(problem.trucks)
    specs = _specs(problem, first_drone)
    nodes = np.full(len(specs), NONE, NODE)
    for field in ("metres", "there_s", "rank", "load", "cost"):
        nodes[field] = 0
    fleet, starts, drones = nodes[hub:], np.arange(hub + 1, first_drone, 2), nodes[first_drone:]
    fleet["vehicle"] = np.arange(hub, len(nodes))
    fleet["begin"] = fleet["end"] = problem.opens_s
    fleet["first_full"] = NEVER
    nodes["next"][starts], nodes["prev"][starts + 1] = starts + 1, starts
    nodes["vehicle"][starts + 1], nodes["begin_by"][starts + 1] = starts, specs["latest_s"][starts + 1]
    # With these times, the hub and a drone's own node need no special case as the neighbours of a sortie.
    nodes["end"][hub], nodes["begin_by"][hub], nodes["end_by"][hub] = NEVER, -NEVER, problem.closes_s
    drones["begin"], drones["end"], drones["begin_by"], drones["end_by"] = NEVER, -NEVER, NEVER, -NEVER
    drones["next"] = drones["prev"] = drones["vehicle"]
    nodes["load"][hub] = hub
    spare = hub
    for drone in np.flatnonzero(specs["twin"][first_drone:] == NONE) + first_drone:
        nodes["next_gap"][spare], spare = drone, int(drone)
    queues = np.full((3, len(nodes) + 2), NONE)
    queues[:, -2] = queues[:, -1] = len(nodes)
    metres = leg_table(problem)
    anchors = np.empty((2, MOST_ANCHORS + 1), np.int64)
    return Draft(hub, first_drone, metres, _neighbours(metres), specs, nodes, queues, anchors)


def _specs(problem: TandemProblem, first_drone: int) -> Records:
    def spec(**values: float | None) -> tuple[float, ...]:
        return tuple(NEVER if (value := values.get(name, 0)) is None else value for name in SPEC.names or ())

    rows = [spec(**order._asdict()) for order in problem.orders]
    rows.append(
        spec(
            weight_g=max((drone.payload_g for drone in problem.drones), default=-1),
            pace=min((1000 / drone.speed_mm_s for drone in problem.drones), default=0),
            endurance_s=max((drone.endurance_s for drone in problem.drones), default=0),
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
            endurance_s=drone.endurance_s,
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


def _neighbours(metres: NDArray[np.int32]) -> Ints:
    orders = len(metres) - 1
    near = np.empty((orders, min(orders, _MOST_NEIGHBOURS)), np.int64)
    for order, row in enumerate(metres[:-1, :-1]):
        nearest = np.argpartition(row, near.shape[1] - 1)[: near.shape[1]]
        near[order] = nearest[np.lexsort((nearest, row[nearest]))]
    return near


def standing(draft: Draft) -> tuple[int, float]:
    """The loose orders and the cost. Less is better."""
    return int(draft.nodes["load"][draft.hub]), float(draft.nodes["cost"][draft.hub])


def truck_starts(draft: Draft) -> range:
    return range(draft.hub + 1, draft.first_drone, 2)


def orders_of(draft: Draft, vehicle: int) -> Iterator[int]:
    following = draft.nodes["next"]
    node = vehicle
    while (node := int(following[node])) < draft.hub:
        yield node


def hop_of(draft: Draft, order: int) -> Hop:
    return Hop(int(draft.nodes["launch"][order]), order, int(draft.nodes["land"][order]))


def outline_of(draft: Draft) -> Outline:
    drones = range(draft.first_drone, len(draft.nodes))
    return Outline(
        [list(orders_of(draft, truck)) for truck in truck_starts(draft)],
        [[hop_of(draft, order) for order in orders_of(draft, drone)] for drone in drones],
    )
