"""Between the fleet model's records and the contracts' words and structs.

A member can bypass this client and write any bytes as an id, so reading never fails on one.
"""

from collections.abc import Sequence
from datetime import datetime
from functools import reduce
from typing import Any

from eth_utils.crypto import keccak

from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.problem import Drone, DroneModel, Order, Terms

_UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_FIELD = 2**24
_ANY_TIME = _FIELD - 1


def require_label(text: str) -> None:
    limits.require_id(text)
    if _UNREADABLE in text:
        raise InputError(f"The id {text!r} holds U+FFFD, the mark of text that was decoded wrongly.")


def label(text: str, number: int) -> str:
    """The id as written, or else one made of its number, which no sound id can equal."""
    try:
        require_label(text)
    except InputError:
        return f"{_UNREADABLE}{number}"
    return text


def require_near_origin(kind: str, key: Key, place: Point) -> None:
    if place.x_m**2 + place.y_m**2 > limits.MAX_ROUND_RADIUS_M**2:
        away_km = (place.x_m**2 + place.y_m**2) ** 0.5 / 1000
        raise InputError(
            f"{kind} {key} is {away_km:,.1f} km from the pool's origin, and the limit is "
            f"{limits.MAX_ROUND_RADIUS_M // 1000} km."
        )


def pack_order(order: Order, depot_index: int) -> int:
    """See contracts/libraries/Order.sol."""
    latest_s = _ANY_TIME if order.latest_s is None else order.latest_s
    fields = (*order.place, order.weight_g, order.earliest_s, latest_s, order.service_s)
    word = sum(value % _FIELD << 24 * position for position, value in enumerate(fields))
    return word | depot_index << 144 | order.shared << 152


def unpack_order(word: int, key: Key, depots: Sequence[Key]) -> Order:
    x, y, weight_g, earliest_s, latest_s, service_s = (
        (word >> 24 * position) % _FIELD for position in range(6)
    )
    return Order(
        key,
        depots[word >> 144 & 0xFF],
        Point(*(value - _FIELD if value >= _FIELD // 2 else value for value in (x, y))),
        weight_g,
        earliest_s=earliest_s,
        latest_s=None if latest_s == _ANY_TIME else latest_s,
        service_s=service_s,
        shared=bool(word >> 152 & 0xFF),
    )


def orders_hash(words: Sequence[int]) -> bytes:
    return reduce(lambda earlier, word: keccak(earlier + word.to_bytes(32)), words, bytes(32))


def pack_spec(drone: Drone) -> tuple[int | bool, ...]:
    range_m = drone.daily_range_m or 0
    return (*drone.model, drone.turnaround_s, range_m, drone.battery_price, drone.fixed_cost, drone.shared)


def unpack_drone(key: Key, depot: Key, spec: Any, life_used: int) -> Drone:
    return Drone(
        key,
        depot,
        DroneModel(spec.payloadG, spec.speedMmS, spec.enduranceS),
        spec.batteryPrice,
        shared=spec.shared,
        turnaround_s=spec.turnaroundS,
        fixed_cost=spec.fixedCost,
        daily_range_m=spec.dailyRangeM or None,
        life_used=life_used,
    )


def pack_terms(terms: Terms) -> tuple[int | bytes, ...]:
    start = terms.start.isoformat(timespec="seconds").encode()[:32] if terms.start else b""
    return (
        terms.horizon_s,
        terms.cost_per_km,
        terms.disposal_permille,
        terms.flights_per_drone or 0,
        terms.orders_per_flight or 0,
        terms.carrier_fee,
        terms.transfer_fee,
        terms.fee_per_miss,
        start.ljust(32, b"\0"),
    )


def unpack_terms(terms: Any) -> Terms:
    return Terms(
        horizon_s=terms.horizonS,
        cost_per_km=terms.costPerKm,
        disposal_permille=terms.disposalPermille,
        carrier_fee=terms.carrierFee,
        transfer_fee=terms.transferFee,
        flights_per_drone=terms.flightsPerDrone or None,
        orders_per_flight=terms.ordersPerFlight or None,
        miss_fee=None if terms.missFee == terms.carrierFee else terms.missFee,
        start=_start(terms.start),
    )


def _start(text: bytes) -> datetime | None:
    try:
        start = datetime.fromisoformat(text.rstrip(b"\0").decode())
    except ValueError:
        return None
    return start if 1970 <= start.year < 2200 else None
