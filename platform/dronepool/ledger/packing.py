"""Between the fleet model's records and the contracts' words and structs.

A member can bypass this client and write any bytes as an id, so reading never fails on one.
"""

import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import reduce
from typing import Any

from eth_utils.crypto import keccak

from droneplan.files.text import untrusted_json
from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.problem import Depot, Drone, DroneModel, Order, Terms

_UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_FIELD = 2**24
_ANY_TIME = _FIELD - 1
_USUAL_FEE = 2**48 - 1
_NO_EXTRA = bytes(16)
# The terms that the contracts keep as text, because only clients read them.
_NOTED = ("permitted_zones", "zone_margin_m", "separation_m", "separation_s", "altitudes_m")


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


def pack_depot(depot: Depot) -> tuple[int | bytes, ...]:
    return (*depot.place, depot.opens_s, _limit(depot.closes_s), _NO_EXTRA)


def unpack_depot(key: Key, place: Any) -> Depot:
    return Depot(key, Point(place.x, place.y), opens_s=place.opensS, closes_s=_optional(place.closesS))


def pack_order(order: Order, depot_index: int) -> int:
    """See contracts/libraries/Order.sol."""
    fields = (*order.place, order.weight_g, order.earliest_s, _limit(order.latest_s), order.service_s)
    word = sum(value % _FIELD << 24 * position for position, value in enumerate(fields))
    fee = _USUAL_FEE if order.carrier_fee is None else order.carrier_fee
    return word | depot_index << 144 | order.shared << 152 | order.release_s << 153 | fee << 177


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
        latest_s=_optional(latest_s),
        service_s=service_s,
        shared=bool(word >> 152 & 1),
        release_s=(word >> 153) % _FIELD,
        carrier_fee=None if (fee := word >> 177 & _USUAL_FEE) == _USUAL_FEE else fee,
    )


def orders_hash(words: Sequence[int], earlier: bytes = bytes(32)) -> bytes:
    return reduce(lambda so_far, word: keccak(so_far + word.to_bytes(32)), words, earlier)


def pack_spec(drone: Drone) -> tuple[int | bytes, ...]:
    return (
        *drone.model,
        *(drone.turnaround_s, drone.daily_range_m or 0, drone.battery_price, drone.fixed_cost, drone.shared),
        *(drone.endurance_loaded_s or 0, drone.reserve_permille, drone.takeoff_s, drone.landing_s),
        *(drone.hovers, drone.available_from_s, _limit(drone.available_until_s), _NO_EXTRA),
    )


def unpack_basic_drone(key: Key, depot: Key, spec: Any, life_used: int) -> Drone:
    """With the fields that every version of the contracts has."""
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


def unpack_drone(key: Key, depot: Key, spec: Any, life_used: int) -> Drone:
    return replace(
        unpack_basic_drone(key, depot, spec, life_used),
        endurance_loaded_s=spec.loadedS or None,
        reserve_permille=spec.reservePermille,
        takeoff_s=spec.takeoffS,
        landing_s=spec.landingS,
        drop="hover" if spec.hovers else "land",
        available_from_s=spec.availableFromS,
        available_until_s=_optional(spec.availableUntilS),
    )


def pack_terms(terms: Terms) -> tuple[int | bytes, ...]:
    *basic, start = pack_basic_terms(terms)
    return (
        *basic,
        terms.transfer_s,
        _limit(terms.max_wait_s),
        terms.drones_return == "home",
        start,
        bytes(32),
    )


def pack_notes(terms: Terms) -> bytes:
    """A JSON object of those that differ from their defaults, or nothing."""
    usual = Terms()
    noted = {name: getattr(terms, name) for name in _NOTED if getattr(terms, name) != getattr(usual, name)}
    return json.dumps(noted, separators=(",", ":")).encode() if noted else b""


def unpack_terms(row: Any, notes: bytes, starts_s: int) -> Terms:
    """The start that the rules keep to counts, whatever the text says. Unsound notes count as none."""
    terms = replace(
        unpack_basic_terms(row),
        transfer_s=row.transferS,
        max_wait_s=_optional(row.maxWaitS),
        drones_return="home" if row.dronesReturnHome else "balanced",
    )
    if starts_s and starts_s != start_time_s(terms):
        terms = replace(terms, start=datetime.fromtimestamp(starts_s, UTC))
    try:
        noted = untrusted_json(notes or b"{}")
        if any(value is None for value in noted.values()):
            return terms
        return replace(terms, **{name: noted[name] for name in _NOTED if name in noted})
    except (ValueError, TypeError, AttributeError, InputError):
        return terms


def pack_basic_terms(terms: Terms) -> tuple[int | bytes, ...]:
    """The fields that every version of the contracts has."""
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


def unpack_basic_terms(terms: Any) -> Terms:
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


def start_time_s(terms: Terms) -> int:
    """A start without an offset is taken as UTC, and none as zero."""
    return int(terms.start.replace(tzinfo=terms.start.tzinfo or UTC).timestamp()) if terms.start else 0


def _limit(seconds: int | None) -> int:
    return _ANY_TIME if seconds is None else seconds


def _optional(seconds: int) -> int | None:
    return None if seconds == _ANY_TIME else seconds


def _start(text: bytes) -> datetime | None:
    try:
        start = datetime.fromisoformat(text.rstrip(b"\0").decode())
    except ValueError:
        return None
    return start if 1970 <= start.year < 2200 else None
