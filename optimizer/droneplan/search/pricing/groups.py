"""Pricing groups: vehicle types that fly and land alike, and so share one table of completion bounds."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from droneplan.model.units import BATTERY_LIFE
from droneplan.search.arrays import Floats, Ints, Record
from droneplan.search.compiled import small_kernel
from droneplan.search.instance import Instance
from droneplan.search.segment import Segment, least_drain_s

_MOST_BUCKETS = 256
_WINDOW_SLICES = 4
_TANGENT_DEPTH = 0.42
"""The depth of discharge at which a battery wears least for each second flown, very short hops apart."""


class Group(NamedTuple):
    """``home_m[order]`` is the least distance to any of the ``landings``.

    Bounds take wear as linear: a drain of ``t`` seconds, known to be at least ``least``, wears at least
    ``per_drain_s * t + wear_floor[least]`` off a battery of the group's lowest ``renewal`` price. No metre
    costs less than ``least_per_metre`` in all.

    They count load coarsely, in buckets: an order fills ``size[order]`` of them, and a flight with
    ``spare_g`` unused has at most ``spare_g // bucket_g + extra_buckets`` left. Where that would need too
    large a table, ``is_relaxation`` is false, and the bounds only guide the search.
    """

    vehicles: Ints
    landings: Ints
    home_m: Ints
    wear_floor: Floats
    size: Ints
    model: int
    max_drain_s: int
    renewal: int
    per_metre: float
    per_drain_s: float
    least_per_metre: float
    largest_size: int
    bucket_g: int
    extra_buckets: int
    buckets: int
    slices: int
    may_be_held: bool
    is_relaxation: bool


@small_kernel
def linear_cost(group: Group, vehicle: Record, segment: Segment) -> float:
    """Return the part of the bound on a flight's cost that adds up over its segments."""
    wear = group.per_drain_s * least_drain_s(vehicle, segment)
    return group.per_metre * segment.metres + wear


@small_kernel
def wear_above_line(group: Group, vehicle: Record, wear: Ints, least_s: int) -> float:
    """Return the rest of that bound, for a flight that drains at least this much."""
    dearer = (vehicle["renewal"] - group.renewal) * (wear[vehicle["wear_at"] + least_s] / BATTERY_LIFE)
    return float(group.wear_floor[least_s] + dearer)


@small_kernel
def buckets_left(group: Group, spare_g: int, spare_stops: int) -> int:
    by_weight = spare_g // group.bucket_g + group.extra_buckets
    return min(by_weight, spare_stops * group.largest_size, group.buckets - 1)


def form_groups(instance: Instance, depth: float) -> list[Group]:
    """The bounds are tightest for flights that use about ``depth`` of their battery."""
    members: dict[tuple[int, ...], list[int]] = defaultdict(list)
    traits = instance.vehicles[["count", "shared", "depot", "model", "climb_s", "hovers", "lost_s"]].tolist()
    for number, (count, shared, depot, *physics) in enumerate(traits):
        if count and instance.may_carry[number].any():
            members[-1 if shared else depot, *physics].append(number)
    depth = max(depth, _TANGENT_DEPTH)
    return [_group(instance, np.array(numbers), depth) for numbers in members.values()]


def _group(instance: Instance, numbers: Ints, depth: float) -> Group:
    vehicles = instance.vehicles[numbers]
    first, landings = vehicles[0], np.flatnonzero(instance.may_land[numbers[0]])
    payload_g, max_stops = int(first["payload_g"]), int(first["max_stops"])
    max_drain_s, renewal = int(vehicles["max_drain_s"].max()), int(vehicles["renewal"].min())

    wear_cost = instance.wear[first["wear_at"] :][: max_drain_s + 1] * (renewal / BATTERY_LIFE)
    before, after = (int(min(1.0, depth + step) * max_drain_s) for step in (-0.05, 0.05))
    per_drain_s = float(wear_cost[after] - wear_cost[before]) / max(1, after - before)
    above_line = wear_cost - per_drain_s * np.arange(max_drain_s + 1)

    orders = instance.parcels[instance.may_carry[numbers].any(axis=0)]
    bucket_g = _bucket_g(orders["weight_g"], payload_g, max_stops)
    largest_size = max(1, int(orders["weight_g"].max()) // bucket_g)
    extra_buckets = min(int((orders["weight_g"] < bucket_g).sum()), max_stops)
    buckets = min(payload_g // bucket_g + extra_buckets, max_stops * largest_size)
    window_s = np.median(orders["latest_s"] - orders["earliest_s"])
    per_metre = float(first["cost_per_km"] / 1000)
    return Group(
        vehicles=numbers,
        landings=landings,
        home_m=instance.least_m[landings].min(axis=0).astype(np.int64),
        wear_floor=np.minimum.accumulate(above_line[::-1])[::-1].copy(),
        size=np.maximum(1, instance.parcels["weight_g"] // bucket_g),
        model=int(first["model"]),
        max_drain_s=max_drain_s,
        renewal=renewal,
        per_metre=per_metre,
        per_drain_s=per_drain_s,
        least_per_metre=per_metre + per_drain_s * float(first["pace"]),
        largest_size=largest_size,
        bucket_g=bucket_g,
        extra_buckets=extra_buckets,
        buckets=min(buckets, _MOST_BUCKETS),
        slices=_WINDOW_SLICES if window_s < min(2 * max_drain_s, instance.horizon_s / 2) else 1,
        may_be_held=bool(orders["ready_elsewhere_s"].any()),
        is_relaxation=buckets <= _MOST_BUCKETS,
    )


def _bucket_g(weights_g: Ints, payload_g: int, max_stops: int) -> int:
    if max_stops * weights_g.mean() <= payload_g:
        # Stops run out before the payload does, so let each order fill one bucket.
        return payload_g + 1
    # The table takes buckets × orders² steps to fill.
    buckets = min(max(10**8 // len(weights_g) ** 2, 12), 10 * max_stops, 100)
    return max(int(np.gcd.reduce(weights_g)), -(-payload_g // buckets), 1)
