"""Truck-only tours and routes, from PyVRP's iterated local search.

Both functions stop when the budget is spent, or after ``patience`` iterations without a better result. PyVRP
cannot be interrupted while it sets up, which takes time in the square of the number of places.
"""

import math
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyvrp
from numpy.typing import NDArray
from pyvrp.exceptions import PenaltyBoundWarning
from pyvrp.stop import NoImprovement

from droneplan.model.names import Key
from droneplan.model.truck import Truck
from droneplan.search.budget import Budget

_NO_LIMIT = 2**44
_RATE_STEPS = 1000
_MOST_PLACES_TO_POLISH = 300


class Stop(NamedTuple):
    """Service starts within the window. No ``latest_s`` means any time."""

    weight_g: int = 0
    service_s: int = 0
    earliest_s: int = 0
    latest_s: int | None = None


def shortest_tour(metres: NDArray[np.integer[Any]], budget: Budget, *, patience: int = 2000) -> list[int]:
    """A short round trip through every place, from place 0. It starts from the nearest-neighbour tour."""
    places, tour = len(metres), _nearest_neighbour_tour(metres)
    if places > 2:
        hub = tour.index(places - 1)
        truck = Truck(Key("", ""), Key("", ""), capacity_g=0, speed_mm_s=1000, cost_per_km=1000)
        first = [tour[hub + 1 :] + tour[:hub]]
        routes = truck_routes(
            metres, [Stop()] * (places - 1), [truck], budget, start=first, patience=patience
        )
        tour = [*(routes or first)[0], places - 1]
    zero = tour.index(0) if tour else 0
    return tour[zero:] + tour[:zero]


def truck_routes(
    metres: NDArray[np.integer[Any]],
    stops: Sequence[Stop],
    trucks: Sequence[Truck],
    budget: Budget,
    *,
    opens_s: int = 0,
    closes_s: int | None = None,
    start: Sequence[Sequence[int]] | None = None,
    patience: int = 2000,
) -> list[list[int]] | None:
    """Each truck's stops in order, at least travel and fixed cost; ``None`` if no valid routes were found.

    ``metres`` has a row for each stop and then one for the hub. A leg takes ``leg_seconds``. Shifts begin
    when the hub opens. ``start`` has a route for each truck, and need not be valid.
    """
    if not stops or not trucks:
        return None if stops else [[] for _ in trucks]
    alike: dict[Truck, list[int]] = defaultdict(list)
    for number, truck in enumerate(trucks):
        alike[replace(truck, key=trucks[0].key, depot=trucks[0].depot, drone_slots=0)].append(number)
    fleets = list(alike.values())
    data = _problem_data(metres, stops, {kind: len(alike[kind]) for kind in alike}, opens_s, closes_s)
    first = None
    if start is not None:
        used = ((kind, list(start[number])) for kind, fleet in enumerate(fleets) for number in fleet)
        first = pyvrp.Solution(data, [pyvrp.Route(data, route, kind) for kind, route in used if route])
    best = _solve(data, first, budget, patience)
    if not best.is_feasible():
        return None
    routes: list[list[int]] = [[] for _ in trucks]
    for route in best.routes():
        routes[fleets[route.vehicle_type()].pop(0)] = [call.idx for call in route if call.is_client()]
    return routes


def _nearest_neighbour_tour(metres: NDArray[np.integer[Any]]) -> list[int]:
    tour, left = [0][: len(metres)], np.arange(1, len(metres))
    while len(left):
        nearest = metres[tour[-1], left].argmin()
        tour.append(int(left[nearest]))
        left = np.delete(left, nearest)
    return tour


def _problem_data(
    metres: NDArray[np.integer[Any]],
    stops: Sequence[Stop],
    counts: dict[Truck, int],
    opens_s: int,
    closes_s: int | None,
) -> pyvrp.ProblemData:
    distances: Any = np.asarray(metres, np.int64)
    speeds = sorted({kind.speed_mm_s for kind in counts})
    # PyVRP takes a whole cost for each metre, so money is counted in steps of ``unit`` for each kilometre.
    rates = [kind.cost_per_km for kind in counts]
    unit = max(math.gcd(*rates), max(rates) // _RATE_STEPS, 1)
    closes_s = _NO_LIMIT if closes_s is None else closes_s
    vehicle_types = [
        pyvrp.VehicleType(
            count,
            [kind.capacity_g],
            fixed_cost=min(kind.fixed_cost * 1000 // unit, _NO_LIMIT),
            tw_early=opens_s,
            tw_late=min(closes_s, opens_s + (kind.shift_s or _NO_LIMIT)),
            max_distance=kind.daily_range_m or _NO_LIMIT,
            unit_distance_cost=round(kind.cost_per_km / unit),
            profile=speeds.index(kind.speed_mm_s),
        )
        for kind, count in counts.items()
    ]
    clients = [
        pyvrp.Client(
            place,
            [stop.weight_g],
            service_duration=stop.service_s,
            tw_early=stop.earliest_s,
            tw_late=_NO_LIMIT if stop.latest_s is None else stop.latest_s,
        )
        for place, stop in enumerate(stops)
    ]
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0)] * len(distances),
        clients,
        [pyvrp.Depot(len(stops))],
        vehicle_types,
        [distances] * len(speeds),
        [-(distances * -1000 // speed) for speed in speeds],
    )


def _solve(
    data: pyvrp.ProblemData, first: pyvrp.Solution | None, budget: Budget, patience: int
) -> pyvrp.Solution:
    rate = max(1, *(kind.unit_distance_cost for kind in data.vehicle_types()))
    params = pyvrp.SolveParams(
        # A full local search of each new best cannot be interrupted, and is slow on a large problem.
        pyvrp.IteratedLocalSearchParams(exhaustive_on_best=data.num_locations <= _MOST_PLACES_TO_POLISH),
        # The default penalties suit costs near one for each metre, and take minutes to adapt.
        pyvrp.PenaltyParams(
            solutions_between_updates=25, penalty_decrease=0.6, min_penalty=0.01, max_penalty=1e5 * rate
        ),
    )
    has_stalled = NoImprovement(patience)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PenaltyBoundWarning)
        return pyvrp.solve(
            data,
            lambda best_cost: budget.is_spent or has_stalled(best_cost),
            budget.seed,
            collect_stats=False,
            params=params,
            initial_solution=first,
        ).best
