"""Drones that a relaxation treats as one, with the best traits of any of them."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from droneplan.planners.codd.day import Day
from droneplan.search.network import Floats, Ints


class Bound(NamedTuple):
    """``prices`` are by operator number. Those of any coalition sum to no more than its optimum."""

    cost: float
    prices: Floats


class Fleet(NamedTuple):
    """The shared drones of one model, or its private drones at one depot. ``depots`` are places.

    A drone's loaded flights, with a turnaround for each, take at most ``shift_s``.
    """

    drones: Ints
    depots: Ints
    turnaround_s: int
    shift_s: int


def form_fleets(day: Day) -> list[Fleet]:
    members: dict[tuple[int, int], list[int]] = defaultdict(list)
    for drone, (model, shared, base) in enumerate(day.drones[["model", "shared", "base"]].tolist()):
        members[model, -1 if shared else base].append(drone)
    return [_fleet(day, np.array(drones)) for drones in members.values()]


def _fleet(day: Day, numbers: Ints) -> Fleet:
    drones, orders = day.drones[numbers], day.places[: day.orders]
    roams = drones["shared"][0] and day.max_flights > 1
    depots = np.arange(day.orders, len(day.places)) if roams else np.unique(drones["base"])
    # A drone that leaves before the first window needs it to, only waits.
    furthest_m = day.metres[depots, : day.orders].max(axis=0).astype(np.int64)
    leg_s = np.minimum(-(-1000 * furthest_m // drones["speed_mm_s"][0]), drones["endurance_s"][0])
    opens_s = max(0, int((orders["earliest_s"] - leg_s).min()))
    closes_s = min(day.horizon_s, int((orders["latest_s"] + orders["service_s"] + leg_s).max()))
    turnaround_s = int(drones["turnaround_s"].min())
    return Fleet(numbers, depots, turnaround_s, max(1, closes_s - opens_s + turnaround_s))
