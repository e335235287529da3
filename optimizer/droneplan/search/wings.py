"""Group squadrons whose flights end alike, so that they share one table of completion bounds."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from droneplan.model.units import BATTERY_LIFE
from droneplan.search.network import Floats, Ints, Network

_MOST_ROOMS = 256
_WINDOW_SLICES = 4
_TANGENT_DEPTH = 0.42
"""The depth of discharge at which a battery wears least for each second flown, very short hops apart."""


class Wing(NamedTuple):
    """The shared drones of one model, or its private drones at one depot.

    Bounds take wear as linear: a flight of ``t`` seconds, known to last at least ``least``, wears at least
    ``per_second * t + wear_floor[least]`` off a battery of the wing's lowest ``renewal`` price.

    They count load coarsely, in rooms: an order takes ``size[order]`` of them, and a flight with ``spare_g``
    unused has at most ``spare_g // room_g + extra_rooms`` left. Where that would need too large a table,
    ``is_relaxation`` is false, and the bounds only guide the search.
    """

    squadrons: Ints
    landings: Ints
    model: int
    speed_mm_s: int
    payload_g: int
    airborne_s: int
    home_m: Ints
    renewal: int
    per_metre: float
    per_second: float
    wear_floor: Floats
    size: Ints
    largest_size: int
    room_g: int
    extra_rooms: int
    rooms: int
    slices: int
    is_relaxation: bool


def form_wings(network: Network, depth: float = 0.0) -> list[Wing]:
    """The bounds are tightest for flights that use about ``depth`` of their endurance."""
    members: dict[tuple[int, int], list[int]] = defaultdict(list)
    for number, squadron in enumerate(network.squadrons):
        if squadron["count"] and network.may_carry[number].any():
            members[squadron["model"], -1 if squadron["shared"] else squadron["depot"]].append(number)
    return [_wing(network, np.array(numbers), max(depth, _TANGENT_DEPTH)) for numbers in members.values()]


def _wing(network: Network, numbers: Ints, depth: float) -> Wing:
    squadrons, count = network.squadrons[numbers], len(network.orders)
    model, payload_g = int(squadrons["model"][0]), int(squadrons["payload_g"][0])
    airborne_s, renewal = int(squadrons["airborne_s"].max()), int(squadrons["renewal"].min())
    landings = np.flatnonzero(network.may_land[numbers[0]])

    wear_cost = network.wear[model, : airborne_s + 1] * (renewal / BATTERY_LIFE)
    before, after = (int(min(1.0, depth + step) * airborne_s) for step in (-0.05, 0.05))
    per_second = float(wear_cost[after] - wear_cost[before]) / max(1, after - before)
    above_line = wear_cost - per_second * np.arange(airborne_s + 1)

    orders = network.orders[network.may_carry[numbers].any(axis=0)]
    room_g = _room_g(orders["weight_g"], payload_g, network.max_stops)
    size = np.maximum(1, network.orders["weight_g"] // room_g)
    largest_size = max(1, int(orders["weight_g"].max()) // room_g)
    extra_rooms = min(int((orders["weight_g"] < room_g).sum()), network.max_stops)
    rooms = min(payload_g // room_g + extra_rooms, network.max_stops * largest_size)
    has_windows = np.median(orders["latest_s"] - orders["earliest_s"]) < min(
        2 * airborne_s, network.horizon_s / 2
    )
    return Wing(
        squadrons=numbers,
        landings=landings,
        model=model,
        speed_mm_s=int(squadrons["speed_mm_s"][0]),
        payload_g=payload_g,
        airborne_s=airborne_s,
        home_m=network.metres[count + landings, :count].min(axis=0).astype(np.int64),
        renewal=renewal,
        per_metre=network.cost_per_km / 1000,
        per_second=per_second,
        wear_floor=np.minimum.accumulate(above_line[::-1])[::-1].copy(),
        size=size,
        largest_size=largest_size,
        room_g=room_g,
        extra_rooms=extra_rooms,
        rooms=min(rooms, _MOST_ROOMS),
        slices=_WINDOW_SLICES if has_windows else 1,
        is_relaxation=rooms <= _MOST_ROOMS,
    )


def _room_g(weights_g: Ints, payload_g: int, max_stops: int) -> int:
    if max_stops * weights_g.mean() <= payload_g:
        # Stops run out before the payload does, so let each order take one room.
        return payload_g + 1
    # The table takes rooms × orders² steps to fill.
    rooms = min(max(10**8 // len(weights_g) ** 2, 12), 10 * max_stops, 100)
    return max(int(np.gcd.reduce(weights_g)), -(-payload_g // rooms), 1)
