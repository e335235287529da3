"""Sizes and value ranges. They keep sums inside 64 bits and records inside the ledger's slots."""

import unicodedata

from droneplan.model.errors import InputError

MAX_PLANNED_ORDERS = 5_000
MAX_PLANNED_DRONES = 5_000
MAX_PLANNED_DEPOTS = 5_000
MAX_PLANNED_TRUCKS = 1_000
MAX_DEPOT_RADIUS_KM = 500
MAX_FILE_BYTES = 20_000_000

MAX_ZONE_FILE_BYTES = 100_000_000
MAX_ZONES = 100_000
MAX_ZONE_VERTICES = 2_000_000
MAX_ZONE_PERIODS = 500_000
MAX_ZONE_TEXT = 200
MAX_ZONE_CORNERS = 100_000

MAX_ROUND_OPERATORS = 16
MAX_ROUND_DEPOTS = 128
MAX_ROUND_DRONES = 250
MAX_ROUND_ORDERS = 1_000
MAX_ROUND_RADIUS_M = 100_000

MAX_ID_BYTES = 64
MAX_COORDINATE_M = 20_100_000
MAX_WEIGHT_G = 10_000_000
MAX_TRUCK_LOAD_G = 100_000_000
MAX_DRONE_SLOTS = 16
MAX_SPEED_MM_S = 200_000
MAX_ENDURANCE_S = 86_400
MAX_TIME_S = 7 * 86_400
MAX_RANGE_M = 100_000_000
MAX_MONEY = 10**14
MAX_COST_PER_KM = 10**11
MAX_DISPOSAL_PERMILLE = 100_000
MAX_COUNT = 65_535
MAX_CLIMB_S = 3_600
MAX_RESERVE_PERMILLE = 999
MAX_ALTITUDE_M = 10_000
MAX_CLEARANCE_M = 10_000
MAX_SEPARATION_S = 3_600


def require_range(what: str, value: int | None, low: int, high: int) -> None:
    """Refuse a value that is not a whole number from ``low`` to ``high``. ``None`` means no limit."""
    if value is not None and not (type(value) is int and low <= value <= high):
        raise InputError(f"{what} must be a whole number from {low:,} to {high:,}, not {value!r}.")


def require_id(text: str) -> None:
    if not text:
        raise InputError("An id cannot be empty.")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise InputError(f"The id {text[:80]!r} holds a control character.")
    if len(text.encode()) > MAX_ID_BYTES:
        raise InputError(f"The id {text[:80]!r} is longer than the limit of {MAX_ID_BYTES} bytes.")
