"""The working solution: trucks' routes and drones' serving orders, their costs, and cheapest insertion.

A drone counts as a vehicle whose leg to an order is the round trip, and whose leg home is nothing.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from droneplan.planners.gadop.instance import Instance
from droneplan.planners.gadop.model.problem import Half
from droneplan.search.arrays import Flags, Floats, Ints, Records
from droneplan.search.compiled import entry_kernel, inner_kernel
from droneplan.search.rng import Rng, chance

_MORNING, _AFTERNOON = int(Half.MORNING), int(Half.AFTERNOON)

USAGE = np.dtype(
    [
        *((name, np.int64) for name in ("load_g", "metres", "work_s", "morning_s", "afternoon_s")),
        ("last_morning", np.int64),
        ("first_afternoon", np.int64),
        ("cost", np.float64),
    ]
)


class RouteArrays(NamedTuple):
    """``stops[vehicle, : size[vehicle]]`` is a route."""

    stops: NDArray[np.int32]
    size: Ints


class WorkingSolution(NamedTuple):
    """``now`` is being changed, and ``kept`` is the plan last accepted.

    ``owner`` is -1 for an order left out, at its ``omission_cost``. ``struck_at[vehicle, scenario]`` is the
    position of the breakdown, and ``strikes[vehicle, position]`` the chance of it coming there. ``totals``
    has the costs of ``kept``, ``best`` and ``now``. ``queue`` and ``keys`` are room to sort orders in.
    """

    now: RouteArrays
    kept: RouteArrays
    best: RouteArrays
    use: Records
    owner: Ints
    struck_at: NDArray[np.int32]
    strikes: Floats
    is_available: Flags
    is_touched: Flags
    omission_cost: Floats
    totals: Floats
    queue: Ints
    keys: Floats
    rng: Rng


@inner_kernel
def _leg(metres: NDArray[np.int32], vehicle: Any, start: int, end: int, service_s: int) -> tuple[int, int]:
    """The metres and seconds from leaving one place to being ready to leave the next."""
    hub = len(metres) - 1
    if vehicle.is_truck:
        length, ways = np.int64(metres[start, end]), 1
    else:
        length, ways = np.int64(metres[hub, end]), 2
    if end == hub and (start == hub or not vehicle.is_truck):
        return 0, 0
    seconds = (length * 1000 + vehicle.speed_mm_s - 1) // vehicle.speed_mm_s
    seconds += vehicle.climb_s * (length > 0)
    return int(ways * length), ways * seconds + vehicle.pause_s + service_s


@entry_kernel
def evaluate(data: Instance, state: WorkingSolution, index: int) -> bool:
    """Work out what one vehicle uses and costs. Says whether that is within its limits."""
    vehicle, use, size = data.vehicles[index], state.use[index], state.now.size[index]
    hub = previous = len(data.half)
    use.load_g = use.metres = use.work_s = use.morning_s = use.afternoon_s = 0
    use.last_morning, use.first_afternoon = -1, size + 1
    for scenario in range(len(data.probability)):
        state.struck_at[index, scenario] = size
    cost, intact = vehicle.fixed if size else 0.0, 1.0
    for at in range(size + 1):
        order = state.now.stops[index, at] if at < size else hub
        metres, seconds = _leg(data.metres, vehicle, previous, order, data.service_s[order])
        use.metres += metres
        use.work_s += seconds
        if at < size:
            state.owner[order] = index
            use.load_g += data.weight_g[order]
            if data.half[order] == _MORNING:
                use.last_morning, use.morning_s = at, use.work_s
            elif data.half[order] == _AFTERNOON and use.first_afternoon > at:
                use.first_afternoon = at
            strikes = intact * vehicle.per_flight
            intact -= strikes
            for entry in range(data.first[index, order], data.first[index, order + 1]):
                if state.struck_at[index, data.hazards[entry]] == size:
                    state.struck_at[index, data.hazards[entry]] = at
                    strikes += data.probability[data.hazards[entry]]
            state.strikes[index, at] = strikes
            cost += data.visit[index, order] + strikes * (vehicle.repair + vehicle.penalty * (size - at))
        if at >= use.first_afternoon:
            use.afternoon_s += seconds
        previous = order
    use.cost = cost + vehicle.per_metre * use.metres
    return bool(
        use.load_g <= vehicle.load_g
        and use.metres <= vehicle.range_m
        and size <= vehicle.most_orders
        and use.work_s <= vehicle.work_s
        and use.morning_s <= vehicle.morning_s
        and use.afternoon_s <= vehicle.afternoon_s
        and use.last_morning < use.first_afternoon
    )


@inner_kernel
def _cheapest_place(
    data: Instance, state: WorkingSolution, index: int, order: int, cutoff: float
) -> tuple[float, int]:
    """Return the cheapest insertion's cost, less the fixed cost, and its position: -1 if past ``cutoff``."""
    vehicle, use, size = data.vehicles[index], state.use[index], state.now.size[index]
    half, found = data.half[order], -1
    hub = previous = len(data.half)
    base = data.visit[index, order]
    if vehicle.per_flight:
        # The chances go by position, so wherever the order goes, it is as if it went last.
        intact = (1 - vehicle.per_flight) ** float(size)
        base += vehicle.penalty * (1 - intact) + intact * vehicle.per_flight * (
            vehicle.penalty + vehicle.repair
        )
    clock_s, struck = 0, 0.0
    for at in range(size + 1):
        following = state.now.stops[index, at] if at < size else hub
        service_s = data.service_s[following]
        old_m, old_s = _leg(data.metres, vehicle, previous, following, service_s)
        in_m, in_s = _leg(data.metres, vehicle, previous, order, data.service_s[order])
        out_m, out_s = _leg(data.metres, vehicle, order, following, service_s)
        more_m, more_s = in_m + out_m - old_m, in_s + out_s - old_s
        added = base + vehicle.per_metre * more_m + vehicle.penalty * struck
        for entry in range(data.first[index, order], data.first[index, order + 1]):
            struck_at = state.struck_at[index, data.hazards[entry]]
            if struck_at >= at:
                loss = vehicle.penalty * (struck_at - at + 1) + (vehicle.repair if struck_at == size else 0.0)
                added += data.probability[data.hazards[entry]] * loss
        fits = use.metres + more_m <= vehicle.range_m and use.work_s + more_s <= vehicle.work_s
        if not fits and not vehicle.is_truck:
            break
        if fits and added < cutoff:
            if at <= use.last_morning:
                fits = half != _AFTERNOON and use.morning_s + more_s <= vehicle.morning_s
            elif half == _MORNING:
                fits = clock_s + in_s <= vehicle.morning_s
            if at > use.first_afternoon:
                fits = fits and half != _MORNING and use.afternoon_s + more_s <= vehicle.afternoon_s
            elif half == _AFTERNOON:
                fits = fits and use.work_s + more_s - clock_s <= vehicle.afternoon_s
            elif at == use.first_afternoon:
                fits = fits and use.afternoon_s + out_s - old_s <= vehicle.afternoon_s
            if fits:
                cutoff, found = added, at
        if at < size and not vehicle.per_flight:
            struck += state.strikes[index, at]
        clock_s += old_s
        previous = following
    return cutoff, found


@entry_kernel
def insert(data: Instance, state: WorkingSolution, order: int, only: int, free: int, blink: float) -> None:
    """Put an order where it adds least: on a vehicle of the kind ``only``, unless that is -1.

    The vehicle ``free`` counts as paid for, or no new vehicle would ever get its first order. Each vehicle
    is passed over with the chance ``blink``.
    """
    least, chosen, place, empty_kind = np.inf, -1, -1, -1
    for index in range(len(state.use)):
        vehicle, use, size = data.vehicles[index], state.use[index], state.now.size[index]
        is_new = size == 0 and index != free
        fixed = vehicle.fixed if is_new else 0.0
        if (
            not state.is_available[index]
            or (only >= 0 and vehicle.kind != only)
            or fixed + data.visit[index, order] >= least
            or (is_new and vehicle.kind == empty_kind)
            or size >= vehicle.most_orders
            or use.load_g + data.weight_g[order] > vehicle.load_g
            or use.work_s + vehicle.pause_s + data.service_s[order] > vehicle.work_s
            or chance(state.rng, blink)
        ):
            continue
        if is_new:
            empty_kind = vehicle.kind
        added, at = _cheapest_place(data, state, index, order, least - fixed)
        if at >= 0:
            least, chosen, place = added + fixed, index, at
    if chosen >= 0:
        for at in range(state.now.size[chosen], place, -1):
            state.now.stops[chosen, at] = state.now.stops[chosen, at - 1]
        state.now.stops[chosen, place] = order
        state.now.size[chosen] += 1
        state.is_touched[chosen] = True
        evaluate(data, state, chosen)
