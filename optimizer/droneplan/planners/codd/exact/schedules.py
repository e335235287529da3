"""Set ``chaining`` or ``lone`` up for a node of the tree, and turn what it finds into a solution."""

from collections import defaultdict

import numpy as np

from droneplan.planners.codd.exact.chaining import (
    BASE,
    ENDS_DAY,
    FEE,
    MOST_BITS,
    MOVE,
    NEVER,
    Chained,
    Chains,
    chain,
)
from droneplan.planners.codd.exact.lone import chain_alone
from droneplan.planners.codd.exact.network import NONE, Arcs, Network
from droneplan.planners.codd.exact.relaxation import Proof, Relaxation
from droneplan.search.arrays import Flags, Floats, Ints, Records
from droneplan.search.flights import NO_STOP
from droneplan.search.heuristic.subproblem import solution_of
from droneplan.search.instance import ANY_DEPOT
from droneplan.search.solution import Solution


def can_schedule(network: Network) -> bool:
    """The orders and the lanes must each fit into a word."""
    return max(network.instance.orders, network.lanes.stop - network.lanes.start) <= MOST_BITS


def schedule(
    relaxation: Relaxation, proof: Proof, arcs: Arcs, below: int, work: int, slack: int, halt: Flags
) -> tuple[Chained, Solution | None]:
    """Search the plans of these flights, under the relaxation's limits, which must fix the drones paid for.

    Also return the cheapest plan found under ``below``, if it keeps every rule.
    """
    network, lower, upper = relaxation.network, relaxation.program.lower, relaxation.program.upper
    instance, dues = network.instance, network.instance.depots + 1
    arcs = arcs + network.repositionings
    arcs = arcs[np.lexsort((arcs.spans["first_s"] + arcs.spans["last_s"], arcs.spans["leaves"]))]

    fees = np.zeros(network.carrier.stop, FEE)
    fees["cost"] = relaxation.program.costs[: len(fees)]
    fees["reduced"] = np.maximum(0, proof.reduced_costs) * (lower[: len(fees)] == 0)
    fees["reduced"][upper[: len(fees)] == 0] = np.inf
    deadlines_s = np.full(instance.orders + 1, -1)
    np.maximum.at(deadlines_s, arcs.flights.stops, arcs.spans["last_s"][:, None])
    fees["deadline_s"][network.carrier] = deadlines_s[:-1]
    ranked = np.argsort(deadlines_s[:-1], kind="stable")

    paid = np.repeat(np.arange(len(instance.vehicles)), lower[network.paid].astype(np.int64))
    vehicles, fleets = instance.vehicles[paid], network.fleet_of[paid]
    drones = (network.base_of[fleets, vehicles["depot"]] * dues + vehicles["due"] + 1) << 32 | vehicles[
        "from_s"
    ]
    targets = network.base_of[
        fleets, np.where(vehicles["due"] == ANY_DEPOT, vehicles["depot"], vehicles["due"])
    ]
    moves = _moves(relaxation, proof, arcs, np.argsort(ranked))
    bases = _bases(network, proof.duals, arcs, moves)
    ends = np.bincount(bases["end"][targets], minlength=len(bases))
    times = proof.flight_prices.times
    chains = Chains(
        moves,
        np.flatnonzero(moves["orders"] == 0),
        bases,
        fees[network.carrier][ranked],
        fees[network.lanes],
        ends,
        times,
        dues,
    )

    open_lanes = np.flatnonzero(lower[network.lanes]).tolist()
    cost = int(vehicles["fixed_cost"].sum()) + instance.transfer_fee * len(open_lanes)
    lanes = sum(1 << lane for lane in open_lanes)
    if len(drones) == 1:
        found = chain_alone(chains, int(drones[0]), lanes, cost, proof.bound, below, work, slack, halt)
    else:
        found = chain(chains, drones, lanes, cost, proof.bound, below, work, halt)
    solution = _solution(network, arcs, paid, drones, found.steps) if found.cost < below else None
    return found, solution


def _moves(relaxation: Relaxation, proof: Proof, arcs: Arcs, ranks: Ints) -> Records:
    network, prices, flights = relaxation.network, proof.flight_prices, arcs.flights
    moves, origins = np.zeros(len(arcs), MOVE), network.origins(arcs)
    for field in ("reaches", "first_s", "last_s", "duration_s"):
        moves[field] = arcs.spans[field]
    lanes = network.lane_of[flights.stops, origins[:, None]]
    lane_bits = (lanes != NONE) << np.maximum(0, lanes - network.lanes.start)
    moves["lanes"] = np.bitwise_or.reduce(lane_bits, axis=1)
    moves["orders"], moves["cost"] = np.append(1 << ranks, 0)[flights.stops].sum(axis=1), flights.cost
    # The bound has given up each flight's shortfall already. An empty flight earns nothing for being loaded.
    extra = np.append(-proof.shortfalls, proof.duals[network.loaded_row])[flights.stops[:, 0]]
    moves["untimed"] = prices.untimed_costs(flights, origins) + extra
    moves["least"] = relaxation.reduced_costs(arcs, prices)[0] + extra
    return moves


def _bases(network: Network, duals: Floats, arcs: Arcs, moves: Records) -> Records:
    """Also tell each move when its base's other moves can leave."""
    bases = np.zeros(len(network.bases), BASE)
    limits = np.searchsorted(arcs.spans["leaves"], np.arange(len(bases) + 1))
    bases["depot"], bases["start"], bases["stop"] = (
        network.aggregated.vehicles["depot"],
        limits[:-1],
        limits[1:],
    )
    bases["end"] = np.unique(network.end_rows, return_inverse=True)[1]
    bases["end_worth"] = duals[network.end_rows]
    for own in np.split(moves, limits[1:-1]):
        own["none_before_s"] = np.minimum.accumulate(own["first_s"][::-1])[::-1]
        own["none_after_s"] = np.maximum.accumulate(own["last_s"])
    return bases


def _solution(network: Network, arcs: Arcs, paid: Ints, codes: Ints, steps: Ints) -> Solution | None:
    """Replay the steps on real drones. Of those with the same code, any will do."""
    instance, dues = network.instance, network.instance.depots + 1
    numbers = np.searchsorted(instance.vehicle_of, paid) + np.arange(len(paid)) - np.searchsorted(paid, paid)
    places = {}
    waiting = defaultdict(list)
    for drone, depot, code in zip(
        numbers.tolist(), instance.vehicles["depot"][paid].tolist(), codes.tolist(), strict=True
    ):
        places[drone] = [instance.orders + depot]
        waiting[code].append(drone)
    for code, move in steps.tolist():
        drone = waiting[code].pop(0)
        if move != ENDS_DAY:
            _, reaches, first_s, _, duration_s = arcs.spans[move].item()
            places[drone] += [stop for stop in arcs.flights.stops[move].tolist() if stop != NO_STOP]
            places[drone].append(instance.orders + int(arcs.flights.landing[move]))
            waiting[
                (reaches * dues + (code >> 32) % dues) << 32 | max(code & NEVER, first_s) + duration_s
            ].append(drone)
    return solution_of(
        instance, {drone: tuple(visits) for drone, visits in places.items() if len(visits) > 1}
    )
