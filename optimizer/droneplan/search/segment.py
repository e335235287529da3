"""The rules of one flight, compiled. Every fleet search builds its flights from these functions.

A segment sums up consecutive visits of a flight, and two segments merge in constant time. The timing follows
Vidal et al. (2013): a drone that is late goes back in time to the end of the window, and the seconds that it
takes back are its *time warp*. A flight is valid if it has no warp and ``is_within_limits``.

``vehicle`` is a row of ``Instance.vehicles``. ``order`` and ``depot`` are rows of ``Instance.places``.
"""

from typing import Any, NamedTuple

import numpy as np

from droneplan.model.units import BATTERY_LIFE
from droneplan.search.arrays import Ints, Record
from droneplan.search.compiled import small_kernel

_int64: Any = np.int64


class Segment(NamedTuple):
    """``gram_seconds`` is each parcel's weight times the airborne seconds until it is delivered.

    A start between ``earliest_s`` and ``latest_s`` gives the least ``duration_s``, of which ``waited_s`` is
    spent waiting at customers, and the least ``warp_s``. The flight cannot take off before ``release_s``.
    """

    stops: int
    load_g: int
    metres: int
    airborne_s: int
    duration_s: int
    waited_s: int
    warp_s: int
    earliest_s: int
    latest_s: int
    release_s: int
    gram_seconds: int


SEGMENT = np.dtype([(name, np.int64) for name in Segment._fields])
COMPACT_FIELDS = [(name, np.int64 if name == "gram_seconds" else np.int32) for name in Segment._fields]
"""Wide enough for a segment that is within its limits and on time."""


@small_kernel
def read(row: Record) -> Segment:
    return Segment(
        _int64(row["stops"]),
        _int64(row["load_g"]),
        _int64(row["metres"]),
        _int64(row["airborne_s"]),
        _int64(row["duration_s"]),
        _int64(row["waited_s"]),
        _int64(row["warp_s"]),
        _int64(row["earliest_s"]),
        _int64(row["latest_s"]),
        _int64(row["release_s"]),
        _int64(row["gram_seconds"]),
    )


@small_kernel
def write(row: Record, segment: Segment) -> None:
    row["stops"], row["load_g"], row["metres"] = segment.stops, segment.load_g, segment.metres
    row["airborne_s"], row["gram_seconds"] = segment.airborne_s, segment.gram_seconds
    row["duration_s"], row["waited_s"], row["warp_s"] = segment.duration_s, segment.waited_s, segment.warp_s
    row["earliest_s"], row["latest_s"] = segment.earliest_s, segment.latest_s
    row["release_s"] = segment.release_s


@small_kernel
def take_off(vehicle: Record, depot: Record) -> Segment:
    opens_s, closes_s = (
        max(depot["earliest_s"], vehicle["from_s"]),
        min(depot["latest_s"], vehicle["until_s"]),
    )
    return Segment(0, 0, 0, 0, 0, 0, 0, 0, closes_s, opens_s, 0)


@small_kernel
def delivery(vehicle: Record, order: Record, origin: Record) -> Segment:
    """The stop at an order, on a flight from the depot ``origin``."""
    weight_g, service_s = order["weight_g"], order["service_s"]
    hover_s = service_s * vehicle["hovers"]
    ready_s = order["ready_s"] if order["ready_at"] == origin["home"] else order["ready_elsewhere_s"]
    opens_s, closes_s = order["earliest_s"], order["latest_s"]
    return Segment(1, weight_g, 0, hover_s, service_s, 0, 0, opens_s, closes_s, ready_s, weight_g * hover_s)


@small_kernel
def landing(vehicle: Record, closes_s: int) -> Segment:
    """The landing at a depot that closes then. ``finish`` sees to its opening."""
    return Segment(0, 0, 0, 0, 0, 0, 0, 0, min(closes_s, vehicle["until_s"]), 0, 0)


@small_kernel
def may_leave_from(order: Record, depot: Record) -> bool:
    return bool(order["shared"] == 1 or order["operator"] == depot["operator"])


@small_kernel
def leg_seconds(vehicle: Record, metres: int) -> int:
    """Round up without a division. ``round_up`` leaves a margin far above a float's error."""
    return int(metres * vehicle["pace"] + vehicle["round_up"]) + (vehicle["climb_s"] if metres else 0)


@small_kernel
def merge(vehicle: Record, first: Segment, metres: int, second: Segment) -> Segment:
    """Join two segments by a leg of these metres."""
    leg_s = leg_seconds(vehicle, metres)
    offset_s = first.duration_s - first.warp_s + leg_s
    waited_s = max(0, second.earliest_s - offset_s - first.latest_s)
    warp_s = max(0, first.earliest_s + offset_s - second.latest_s)
    return Segment(
        first.stops + second.stops,
        first.load_g + second.load_g,
        first.metres + metres + second.metres,
        first.airborne_s + leg_s + second.airborne_s,
        first.duration_s + leg_s + waited_s + second.duration_s,
        first.waited_s + waited_s + second.waited_s,
        first.warp_s + warp_s + second.warp_s,
        max(first.earliest_s, second.earliest_s - offset_s) - waited_s,
        min(first.latest_s, second.latest_s - offset_s) + warp_s,
        max(first.release_s, second.release_s),
        first.gram_seconds + second.load_g * (first.airborne_s + leg_s) + second.gram_seconds,
    )


@small_kernel
def finish(vehicle: Record, whole: Segment, destination: Record) -> Segment:
    """Turn a segment that runs from take-off to landing into a flight.

    Its window becomes that of its departure, which is held until the parcels are ready and until it would
    find the destination open. Holding it too long counts as warp, and so does waiting past the limit.
    """
    first_s = max(whole.earliest_s, whole.release_s)
    if vehicle["can_be_early"]:
        first_s = max(first_s, destination["earliest_s"] - whole.duration_s + whole.warp_s)
    excess_s = max(0, first_s - whole.latest_s) + max(0, whole.waited_s - vehicle["max_wait_s"])
    return Segment(
        whole.stops,
        whole.load_g,
        whole.metres,
        whole.airborne_s,
        whole.duration_s + excess_s,
        whole.waited_s,
        whole.warp_s + excess_s,
        min(first_s, whole.latest_s),
        whole.latest_s,
        0,
        whole.gram_seconds,
    )


@small_kernel
def land(vehicle: Record, head: Segment, metres: int, destination: Record) -> Segment:
    """Return the flight that ends ``head`` with a leg to a depot."""
    return finish(
        vehicle, merge(vehicle, head, metres, landing(vehicle, destination["latest_s"])), destination
    )


@small_kernel
def land_soonest(vehicle: Record, head: Segment, metres: int) -> Segment:
    """Return a lower bound on every flight that starts with ``head``, if the nearest depot is that far."""
    return merge(vehicle, head, metres, landing(vehicle, vehicle["until_s"]))


@small_kernel
def end_s(segment: Segment, ready_s: int) -> int:
    """Return the earliest end of a segment that starts with a take-off, for a drone that is ready then."""
    start_s = min(max(ready_s, segment.earliest_s, segment.release_s), segment.latest_s)
    return start_s + segment.duration_s - segment.warp_s


@small_kernel
def busy_s(segment: Segment) -> int:
    return segment.duration_s - segment.waited_s


@small_kernel
def is_on_time(segment: Segment) -> bool:
    return (segment.warp_s == 0) & (segment.release_s <= segment.latest_s)


@small_kernel
def drain_s(vehicle: Record, segment: Segment) -> int:
    """Return the battery used, in seconds of empty flight."""
    if vehicle["lost_s"] == 0:
        return segment.airborne_s
    full = vehicle["full_gram_seconds"]
    return int(segment.airborne_s + (vehicle["lost_s"] * segment.gram_seconds + full - 1) // full)


@small_kernel
def least_drain_s(vehicle: Record, segment: Segment) -> float:
    """Return the drain before rounding. That of a merged segment is at least the sum of its parts'."""
    return float(segment.airborne_s + segment.gram_seconds * vehicle["drain_per_gram"])


@small_kernel
def is_within_limits(vehicle: Record, segment: Segment) -> bool:
    """Check the payload, the stops, the range and the battery. A further stop never mends these."""
    fits = (segment.load_g <= vehicle["payload_g"]) & (segment.stops <= vehicle["max_stops"])
    # Past these limits the drain could overflow, so it comes last.
    fits &= (segment.metres <= vehicle["range_m"]) & (segment.airborne_s <= vehicle["max_drain_s"])
    return bool(fits and drain_s(vehicle, segment) <= vehicle["max_drain_s"])


@small_kernel
def may_continue(vehicle: Record, head: Segment) -> bool:
    """Return false if no valid flight starts with ``head``."""
    return is_on_time(head) and head.waited_s <= vehicle["max_wait_s"] and is_within_limits(vehicle, head)


@small_kernel
def life_used(vehicle: Record, wear: Ints, segment: Segment) -> int:
    """Return the wear of a flight that is within its limits."""
    return int(wear[vehicle["wear_at"] + drain_s(vehicle, segment)])


@small_kernel
def flight_cost(vehicle: Record, metres: int, life: int) -> int:
    """Return the cost of travel and wear. The battery's price is split so that no product passes 64 bits."""
    whole, part = vehicle["renewal"] // BATTERY_LIFE, vehicle["renewal"] % BATTERY_LIFE
    battery = whole * life + (part * life + BATTERY_LIFE - 1) // BATTERY_LIFE
    return int((metres * vehicle["cost_per_km"] + 999) // 1000 + battery)


@small_kernel
def dominates(vehicle: Record, one: Segment, other: Segment, may_be_held: bool, can_be_early: bool) -> bool:
    """Return true if whatever can follow ``other`` can follow ``one``, for no more metres or drain.

    Both start with the same take-off and end at the same place. Wear is not convex, so costs are never
    compared. If the departure ``may_be_held``, by a parcel or an earlier flight, it must have as much slack.
    If the drone ``can_be_early``, for a limit on waiting or a closed depot, it must be able to end as late.
    """
    holds = (one.metres <= other.metres) & (one.airborne_s <= other.airborne_s) & (one.stops <= other.stops)
    holds &= (
        (one.load_g <= other.load_g) & (end_s(one, 0) <= end_s(other, 0)) & (busy_s(one) <= busy_s(other))
    )
    holds &= (vehicle["lost_s"] == 0) | (one.gram_seconds <= other.gram_seconds)
    if may_be_held:
        holds &= one.latest_s >= other.latest_s
    if can_be_early:
        holds &= one.waited_s <= other.waited_s
        holds &= one.latest_s + one.duration_s >= other.latest_s + other.duration_s
    return bool(holds)
