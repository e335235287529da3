"""List the duties that could beat a plan, and choose among them. What is left is optimal."""

from collections.abc import Iterator

import numpy as np

from droneplan.planners.codd.day import Day
from droneplan.planners.codd.exact.duties import LANE_WORDS, LANES_PER_WORD, Pruning, list_duties, price_steps
from droneplan.planners.codd.exact.routes import Routes, list_routes
from droneplan.planners.codd.exact.subsets import cheapest, combine, sizes
from droneplan.planners.codd.partition import Candidate, Chosen, partition
from droneplan.planners.codd.roster import Duty, Roster
from droneplan.search.budget import Budget
from droneplan.search.network import Flags, Ints, Records

PROMISED_ORDERS = 10
MOST_ORDERS = 12
_MOST_DEPOTS = 32
_WORK_ON_MORE = 50_000_000
"""Beyond the promised size a proof is a bonus, worth this many comparisons: a few tenths of a second."""
_MOST_CANDIDATES_ON_MORE = 5_000


def prove(best: Roster, budget: Budget, halt: Flags) -> Chosen:
    """An optimal plan, or where the lists grow too long, the best known and a bound."""
    day = best.day
    lanes = (
        _lanes(day) if day.orders <= MOST_ORDERS and len(day.places) - day.orders <= _MOST_DEPOTS else None
    )
    if lanes is None or (routes := _routes_by_model(day, halt)) is None:
        return Chosen(best, 0)
    _, firsts, counts = np.unique(day.drones["kind"], return_index=True, return_counts=True)
    kinds = dict(zip(firsts.tolist(), counts.tolist(), strict=True))
    routes_of = {drone: routes[day.drones["model"][drone]] for drone in kinds}
    carrier = day.carrier_fee * sizes(day.orders)
    by_flights = combine(carrier, _cheapest_flights(day, routes_of), day.orders)
    is_promised = day.orders <= PROMISED_ORDERS
    work = np.array([2**62 if is_promised else _WORK_ON_MORE])

    # A first pass with free lanes is quick, and shows how many lanes a cheaper plan could afford.
    bound, rest = 0, by_flights
    for paid in (np.zeros_like(lanes), lanes) if lanes.any() else (lanes,):
        pruning = Pruning(best.cost, best.cost - bound, rest[::-1].copy(), paid, work)
        listed, by_duties = {}, carrier
        for drone, count in kinds.items():
            if (labels := list_duties(day, drone, routes_of[drone], pruning, halt)) is None:
                return Chosen(best, bound)
            listed[drone] = labels
            by_duties = combine(by_duties, cheapest(day.orders, labels["orders"], labels["cost"]), count)
        if (bound := int(by_duties[-1])) >= best.cost:
            return Chosen(best, best.cost)

    useful = {drone: _useful(labels, by_duties, best.cost) for drone, labels in listed.items()}
    if not is_promised and sum(map(len, useful.values())) > _MOST_CANDIDATES_ON_MORE:
        return Chosen(best, bound)
    candidates = [
        Candidate(int(day.drones["kind"][drone]), duty)
        for drone, labels in listed.items()
        for duty in _trace(day, labels, useful[drone], routes_of[drone].steps)
    ]
    chosen = partition(best, candidates, budget, most_duties=len(candidates), most_nodes=-1)
    return Chosen(chosen.roster, max(bound, chosen.bound))


def _routes_by_model(day: Day, halt: Flags) -> dict[int, Routes] | None:
    routes = {}
    for model in np.unique(day.drones["model"]).tolist():
        drones = np.flatnonzero(day.drones["model"] == model)
        roams = day.max_flights > 1 and day.drones["shared"][drones].any()
        origins = np.full(len(day.places) - day.orders, roams)
        origins[day.drones["base"][drones] - day.orders] = True
        if (found := list_routes(day, int(drones[0]), origins, halt)) is None:
            return None
        routes[model] = found
    return routes


def _cheapest_flights(day: Day, routes_of: dict[int, Routes]) -> Ints:
    tables = []
    for drone, (steps, _) in routes_of.items():
        landed = steps[steps["place"] >= day.orders]
        costs = np.empty(len(landed), np.int64)
        price_steps(day, drone, landed, costs)
        tables.append(cheapest(day.orders, landed["orders"], costs))
    return np.asarray(np.min(tables, axis=0))


def _lanes(day: Day) -> Ints | None:
    """``[depot, set]``: the lanes that a flight would use, as bits. None if the bits run out."""
    depots, sets = len(day.places) - day.orders, np.arange(1 << day.orders)
    table = np.zeros((depots, len(sets), LANE_WORDS), np.int64)
    numbers: dict[tuple[int, int], int] = {}
    for order, home in enumerate(day.places["home"][: day.orders].tolist() if day.transfer_fee else ()):
        for depot in range(depots):
            if day.orders + depot != home:
                word, bit = divmod(numbers.setdefault((home, depot), len(numbers)), LANES_PER_WORD)
                if word == LANE_WORDS:
                    return None
                table[depot, :, word] |= (sets >> order & 1) << bit
    return table


def _useful(labels: Records, by_duties: Ints, below: int) -> Ints:
    """The cheapest label for each set of orders, last depot and set of lanes, if it could be of use."""
    floors = labels["cost"] + labels["toll"] + by_duties[::-1][labels["orders"]]
    ranked = 1 + np.argsort(labels["cost"][1:], kind="stable")
    ranked = ranked[floors[ranked] < below]
    keys = np.column_stack([labels[field][ranked] for field in ("orders", "depot", "lanes")])
    return np.asarray(ranked[np.unique(keys, axis=0, return_index=True)[1]])


def _trace(day: Day, labels: Records, chosen: Ints, steps: Records) -> Iterator[Duty]:
    parents, flights, places, steps_before = labels["parent"], labels["step"], steps["place"], steps["parent"]
    for last in chosen.tolist():
        backwards, label = [], last
        while label:
            step = flights[label]
            while steps_before[step] >= 0:
                backwards.append(int(places[step]))
                step = steps_before[step]
            label = parents[label]
        yield Duty((day.orders + int(labels["depot"][0]), *reversed(backwards)), int(labels["cost"][last]))
