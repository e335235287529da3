"""The working solution: linked lists of nodes, each with its earliest and latest times.

The nodes are the orders, the hub, a start and an end for each truck, and one for each drone. An order is a
stop in its truck's list, or a sortie in its drone's ring, or unassigned. Between two nodes of a ring is a
*gap*, in which the drone rides a truck or stands at the hub. A gap has the number of the node before it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from droneplan.planners.tandem.instance import NEVER, NONE, build_specs, leg_table
from droneplan.planners.tandem.model.problem import TandemProblem
from droneplan.planners.tandem.routing import Hop, Routing
from droneplan.search.arrays import Ints, Records
from droneplan.search.compiled import constant
from droneplan.search.matrices import Matrix, nearest_neighbours
from droneplan.search.rng import Rng, new_rng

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
        ("load", "i8"),  # A truck's grams, a drone's sorties, or at the hub, the unassigned orders.
        ("cost", "f8"),  # At the hub, that of the whole plan.
    ]
)


class WorkingSolution(NamedTuple):
    """A copy of ``nodes`` is a saved plan. The rest is fixed data, scratch space and the random generator.

    ``near`` lists each order's neighbours, nearest first. ``anchors`` holds candidate launches and landings.
    """

    hub: int
    first_drone: int
    metres: Matrix
    near: Ints
    specs: Records
    nodes: Records
    queues: Ints
    anchors: Ints
    rng: Rng


def empty_solution(problem: TandemProblem, seed: int = 0) -> WorkingSolution:
    """Return a solution in which every order is unassigned."""
    hub = len(problem.orders)
    first_drone = hub + 1 + 2 * len(problem.trucks)
    specs = build_specs(problem, first_drone)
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
    near = nearest_neighbours(metres[:-1, :-1], _MOST_NEIGHBOURS).astype(np.int64)
    return WorkingSolution(hub, first_drone, metres, near, specs, nodes, queues, anchors, new_rng(seed))


def objective(state: WorkingSolution) -> tuple[int, float]:
    """Return the number of unassigned orders and the cost. They are minimised in that order."""
    return int(state.nodes["load"][state.hub]), float(state.nodes["cost"][state.hub])


def truck_starts(state: WorkingSolution) -> range:
    return range(state.hub + 1, state.first_drone, 2)


def orders_of(state: WorkingSolution, vehicle: int) -> Iterator[int]:
    following = state.nodes["next"]
    node = vehicle
    while (node := int(following[node])) < state.hub:
        yield node


def hop_of(state: WorkingSolution, order: int) -> Hop:
    return Hop(int(state.nodes["launch"][order]), order, int(state.nodes["land"][order]))


def routing_of(state: WorkingSolution) -> Routing:
    drones = range(state.first_drone, len(state.nodes))
    return Routing(
        [list(orders_of(state, truck)) for truck in truck_starts(state)],
        [[hop_of(state, order) for order in orders_of(state, drone)] for drone in drones],
    )
