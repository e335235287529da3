"""List the duties that could beat a plan, and choose among them. What is left is optimal."""

from collections.abc import Iterator

import numpy as np

from droneplan.planners.codd.exact.duties import LANE_WORDS, LANES_PER_WORD, Pruning, list_duties, step_costs
from droneplan.planners.codd.exact.fleets import usable_depots
from droneplan.planners.codd.exact.partition import Candidate, Chosen, partition
from droneplan.planners.codd.exact.routes import Routes, list_routes
from droneplan.planners.codd.exact.subsets import cheapest, combine, sums
from droneplan.search.arrays import Flags, Ints, Records
from droneplan.search.budget import Budget
from droneplan.search.instance import ANY_DEPOT, FLIGHT_TRAITS, Instance
from droneplan.search.solution import Duty, Lane, Solution

PROMISED_ORDERS = 10
MOST_ORDERS = 12
_MOST_DEPOTS = 32
_WORK_ON_MORE = 50_000_000
"""Beyond the promised size a proof is a bonus, worth this many comparisons: a few tenths of a second."""
_MOST_CANDIDATES_ON_MORE = 5_000


def prove(best: Solution, budget: Budget, halt: Flags) -> Chosen:
    """Return an optimal plan, or where the lists grow too long, the best known and a bound."""
    instance = best.instance
    lanes = _lanes(instance) if instance.orders <= MOST_ORDERS and instance.depots <= _MOST_DEPOTS else None
    if lanes is None or (routes := _routes(instance, halt)) is None:
        return Chosen(best, 0)
    carrier = sums(instance.fees)
    rest = combine(carrier, _cheapest_flights(instance, routes), instance.orders)[::-1].copy()
    is_promised = instance.orders <= PROMISED_ORDERS
    work = np.array([2**62 if is_promised else _WORK_ON_MORE])

    # A first pass with free lanes is quick, and shows how many lanes a cheaper plan could afford.
    bound = 0
    for paid in (np.zeros_like(lanes), lanes) if lanes.any() else (lanes,):
        pruning = Pruning(best.cost, best.cost - bound, rest, paid, work)
        listed, by_duties = [], carrier
        for vehicle, (due, count) in enumerate(instance.vehicles[["due", "count"]].tolist()):
            if (labels := list_duties(instance, vehicle, routes[vehicle], pruning, halt)) is None:
                return Chosen(best, bound)
            ends = 1 + np.flatnonzero((labels["depot"][1:] == due) | (due == ANY_DEPOT))
            listed.append((labels, ends))
            by_duties = combine(
                by_duties, cheapest(instance.orders, labels["orders"][ends], labels["cost"][ends]), count
            )
        if (bound := int(by_duties[-1])) >= best.cost:
            return Chosen(best, best.cost)

    useful = [_useful(labels, ends, by_duties, best.cost) for labels, ends in listed]
    if not is_promised and sum(map(len, useful)) > _MOST_CANDIDATES_ON_MORE:
        return Chosen(best, bound)
    candidates = [Candidate(int(best.vehicle_of[drone]), best.duties[drone]) for drone in best.flying]
    for vehicle, (labels, _) in enumerate(listed):
        duties = _trace(instance, labels, useful[vehicle], routes[vehicle].steps)
        candidates += [Candidate(vehicle, duty) for duty in duties]
    chosen = partition(best, candidates, budget, most_duties=len(candidates), most_nodes=-1)
    return Chosen(chosen.solution, max(bound, chosen.bound))


def _routes(instance: Instance, halt: Flags) -> list[Routes] | None:
    """Return each vehicle's flights. Those that fly alike share one list."""
    vehicles, routes = instance.vehicles, {}
    kinds = vehicles[["model", *FLIGHT_TRAITS]].tolist()
    for vehicle, kind in enumerate(kinds):
        if kind not in routes:
            depots = usable_depots(instance, vehicles[vehicles["model"] == kind[0]])
            if (found := list_routes(instance, vehicle, depots, halt)) is None:
                return None
            routes[kind] = found
    return [routes[kind] for kind in kinds]


def _cheapest_flights(instance: Instance, routes: list[Routes]) -> Ints:
    tables = []
    for vehicle, (steps, _) in enumerate(routes):
        landed = steps[steps["place"] >= instance.orders]
        tables.append(cheapest(instance.orders, landed["orders"], step_costs(instance, vehicle, landed)))
    return np.asarray(np.min(tables, axis=0))


def _lanes(instance: Instance) -> Ints | None:
    """Return ``[depot, set]``: the paid lanes that a flight would use, as bits. None if those run out."""
    sets = np.arange(1 << instance.orders)
    table = np.zeros((instance.depots, len(sets), LANE_WORDS), np.int64)
    numbers: dict[Lane, int] = {}
    for order, home in enumerate(instance.parcels["home"].tolist()):
        for depot in np.flatnonzero(~instance.free_lanes[home]).tolist():
            word, bit = divmod(numbers.setdefault((home, depot), len(numbers)), LANES_PER_WORD)
            if word == LANE_WORDS:
                return None
            table[depot, :, word] |= (sets >> order & 1) << bit
    return table


def _useful(labels: Records, ends: Ints, by_duties: Ints, below: int) -> Ints:
    """Return the cheapest of ``ends`` for each set of orders, last depot and set of lanes, if of use."""
    floors = labels["cost"] + labels["lane_fees"] + by_duties[::-1][labels["orders"]]
    ranked = ends[np.argsort(labels["cost"][ends], kind="stable")]
    ranked = ranked[floors[ranked] < below]
    keys = np.column_stack([labels[field][ranked] for field in ("orders", "depot", "lanes")])
    return np.asarray(ranked[np.unique(keys, axis=0, return_index=True)[1]])


def _trace(instance: Instance, labels: Records, chosen: Ints, steps: Records) -> Iterator[Duty]:
    parents, flights, places, steps_before = labels["parent"], labels["step"], steps["place"], steps["parent"]
    for last in chosen.tolist():
        backwards, label = [], last
        while label:
            step = flights[label]
            while steps_before[step] >= 0:
                backwards.append(int(places[step]))
                step = steps_before[step]
            label = parents[label]
        yield Duty(
            (instance.orders + int(labels["depot"][0]), *reversed(backwards)), int(labels["cost"][last])
        )
