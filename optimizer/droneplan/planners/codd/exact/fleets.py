"""Aggregated vehicles: drones that a relaxation treats as one, with the best traits of any of them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from droneplan.model.legs import seconds_matrix
from droneplan.search.arrays import Floats, Ints, Records
from droneplan.search.instance import ANY_DEPOT, FLIGHT_TRAITS, Instance, best_of


class Bound(NamedTuple):
    """``prices`` are by operator number. Those of any coalition sum to no more than its optimum."""

    cost: float
    prices: Floats


class Fleet(NamedTuple):
    """The shared vehicles of one model, or its private ones at one depot, and the ``depots`` that they use.

    ``best`` holds their aggregated vehicle. A drone's loaded flights, with that vehicle's turnaround for
    each, lie within ``busy_hours_s`` and take at most its vehicle type's ``shifts_s``.
    """

    vehicles: Ints
    depots: Ints
    best: Records
    shifts_s: Ints
    busy_hours_s: tuple[int, int]


FLYING_TRAITS = ("renewal", "turnaround_s", *(trait for trait in FLIGHT_TRAITS if trait != "from_s"))
"""Aggregating vehicles that agree in these makes no flight quicker or cheaper."""


def form_fleets(instance: Instance, apart_by: Sequence[str] = ()) -> list[Fleet]:
    """Vehicles that differ in one of the traits ``apart_by`` go into different fleets."""
    members: dict[tuple[int, ...], list[int]] = defaultdict(list)
    traits = instance.vehicles[["shared", "depot", "model", *apart_by]].tolist()
    for vehicle, (shared, depot, *others) in enumerate(traits):
        members[ANY_DEPOT if shared else depot, *others].append(vehicle)
    return [_fleet(instance, np.array(vehicles)) for vehicles in members.values()]


def usable_depots(instance: Instance, vehicles: Records) -> Ints:
    """Return the depots at which the flights of these vehicles, of one model, can start or end."""
    if (vehicles["shared"] * vehicles["max_flights"] > 1).any():
        return np.arange(instance.depots)
    return np.union1d(vehicles["depot"], vehicles["due"][vehicles["due"] != ANY_DEPOT])


def _fleet(instance: Instance, numbers: Ints) -> Fleet:
    vehicles, orders = instance.vehicles[numbers], instance.parcels
    depots, best = usable_depots(instance, vehicles), best_of(vehicles)
    hours = instance.places[instance.orders + depots]
    # A drone that leaves before the first window needs it to, only waits.
    furthest_m = instance.metres[instance.orders + depots, : instance.orders].max(axis=0).astype(np.int64)
    leg_s = seconds_matrix(furthest_m, best["speed_mm_s"][0], vehicles["climb_s"].max())
    leg_s = np.minimum(leg_s, best["max_drain_s"])
    opens_s = max(hours["earliest_s"].min(), (orders["earliest_s"] - leg_s).min(initial=instance.horizon_s))
    closes_s = min(hours["latest_s"].max(), (orders["latest_s"] + orders["service_s"] + leg_s).max(initial=0))
    open_s = np.minimum(closes_s, vehicles["until_s"]) - np.maximum(opens_s, vehicles["from_s"])
    turnaround_s = int(best["turnaround_s"][0])
    busy_hours_s = int(opens_s), int(closes_s) + turnaround_s
    return Fleet(numbers, depots, best, np.maximum(1, open_s + turnaround_s), busy_hours_s)
