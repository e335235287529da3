"""The columns of depots, drones and orders, and the other headers that they go by.

docs/files.md says which headers come from which vendor's import template.
"""

from typing import Any

from droneplan.files.keys import DEPOT_SYNONYMS, HOME_COLUMNS, OPERATOR_SYNONYMS
from droneplan.files.places import PLACE_COLUMNS
from droneplan.files.tables import Column, Flag, Id, Number, Time, Word
from droneplan.files.tables.columns import Weight
from droneplan.files.tables.pairs import Window
from droneplan.files.tables.quantities import BATTERY_LIFE, GRAMS, METRES, MM_PER_S, MONEY, RESERVE, SECONDS
from droneplan.model import limits, units
from droneplan.model.problem import Terms

_SHARING = (
    Flag("shared", synonyms=("is shared", "pooled"), guesses=("shareable",), default=True),
    Flag(
        "private",
        guesses=("is private", "exclusive", "not shared", "do not share"),
        default=False,
        is_lenient=True,
        is_tentative=True,
    ),
)
_DROPS = {"land": "land", "hover": "hover", "winch": "hover", "landing": "land", "hovering": "hover"}

_EARLIEST = ("earliest time", "window start", "time window start", "tw start", "ready time", "not before")
_LATEST = ("latest time", "window end", "time window end", "tw end", "due time", "deadline", "not after")
_WINDOWS = ("time window", "window", "delivery window", "tw", "time slot", "delivery slot")
_READY = (
    "it is read as earliest, the start of the customer's window. If it is when the parcel is ready to leave, "
    'name it release. To settle it, map it to "earliest" or "release" in terms.toml'
)


def depot_columns(terms: Terms) -> list[Column]:
    return [
        Id("depot", synonyms=(*DEPOT_SYNONYMS, "id", "name")),
        Id("operator", synonyms=(*OPERATOR_SYNONYMS, "owner")),
        *PLACE_COLUMNS,
        *_hours(
            terms,
            ("opens", "open", "opens at", "opening time", "open time", "open from", "opening"),
            ("closes", "close", "closes at", "closing time", "close time", "open until", "closing"),
            ("hours", "opening hours", "open hours", "operating hours", "time window"),
        ),
    ]


def drone_columns(terms: Terms) -> list[Column]:
    most_s = limits.MAX_ENDURANCE_S
    return [
        Id("drone", synonyms=("drone id", "drone name", "uav", "vehicle", "vehicle id", "id", "name")),
        *HOME_COLUMNS,
        Weight("payload_kg", GRAMS, limits.MAX_WEIGHT_G, synonyms=("max payload", "capacity")),
        Number(
            "speed_mps", MM_PER_S, limits.MAX_SPEED_MM_S, low=1, converted="up", synonyms=("cruise speed",)
        ),
        Number(
            "endurance_min",
            SECONDS,
            most_s,
            low=1,
            synonyms=("flight time", "max flight time"),
            guesses=("endurance empty", "empty endurance"),
        ),
        Number("battery_price", MONEY, limits.MAX_MONEY, synonyms=("battery cost",)),
        *_SHARING,
        Number("turnaround_min", SECONDS, limits.MAX_TIME_S, synonyms=("turnaround time",), default=600),
        Number("fixed_cost", MONEY, limits.MAX_MONEY, default=0),
        Number("daily_range_km", METRES, limits.MAX_RANGE_M, low=1, default=None),
        Number(
            "battery_used_pct", BATTERY_LIFE, units.BATTERY_LIFE, synonyms=("battery life used",), default=0
        ),
        Number(
            "endurance_loaded_min",
            SECONDS,
            most_s,
            low=1,
            **_lenient(None, "loaded endurance", "flight time loaded", "loaded flight time"),
        ),
        Number("reserve_pct", RESERVE, limits.MAX_RESERVE_PERMILLE, **_lenient(0, "battery reserve")),
        Number(
            "takeoff_s", SECONDS, limits.MAX_CLIMB_S, **_lenient(0, "takeoff time", "climb time", "climb")
        ),
        Number(
            "landing_s", SECONDS, limits.MAX_CLIMB_S, **_lenient(0, "landing time", "descent time", "descent")
        ),
        Word("drop", _DROPS, **_lenient("land", "drop mode", "drop method", "delivery method")),
        *_hours(
            terms,
            ("available_from", "shift start", "shift from", "start time"),
            ("available_until", "available to", "shift end", "shift to", "end time"),
            ("availability", "available", "shift", "hours", "working hours"),
        ),
    ]


def order_columns(terms: Terms) -> list[Column]:
    earliest = _time(
        "earliest",
        terms,
        synonyms=_EARLIEST,
        guesses=(
            *(f"{window} {word}" for window in _WINDOWS for word in ("from", "start", "open")),
            *("complete after", "deliver after", "deliver from", "earliest delivery", "start time", "start"),
        ),
        doubts={"ready time": _READY, **_vague("earliest", "start time", "start")},
        default=0,
    )
    latest = _time(
        "latest",
        terms,
        synonyms=_LATEST,
        guesses=(
            *(f"{window} {word}" for window in _WINDOWS for word in ("to", "end", "until", "close")),
            *("complete before", "deliver before", "deliver by", "latest delivery", "due by", "due"),
            *("end time", "end"),
        ),
        doubts=_vague("latest", "end time", "end"),
        default=None,
        is_end=True,
    )
    return [
        Id(
            "order",
            synonyms=("order id", "order no", "order number", "order ref", "parcel id", "id", "name"),
            guesses=("task id", "stop id", "external id", "tracking number", "reference"),
        ),
        *HOME_COLUMNS,
        *PLACE_COLUMNS,
        Weight(
            "weight_kg",
            GRAMS,
            limits.MAX_WEIGHT_G,
            converted="down",
            synonyms=("parcel weight", "package weight", "mass"),
            guesses=("total weight", "gross weight", "load", "load 1", "demand"),
        ),
        earliest,
        latest,
        Window("window", (earliest, latest), guesses=(*_WINDOWS, "time windows")),
        Number(
            "service_min",
            SECONDS,
            limits.MAX_TIME_S,
            synonyms=("service time",),
            guesses=("time at stop", "service duration", "stop duration", "stop time", "duration"),
            implied_units={"time at stop": "min"},
            assumed_unit="min",
            default=0,
        ),
        *_SHARING,
        _time("release", terms, **_lenient(0, "release time", "released at", "ready at", "parcel ready")),
        Number("carrier_fee", MONEY, limits.MAX_MONEY, **_lenient(None, "outsourcing fee")),
    ]


def _lenient(default: Any, *guesses: str) -> dict[str, Any]:
    """Release 0.1 took any header near these for an extra column, and such files must still be read."""
    return {"default": default, "guesses": guesses, "is_lenient": True}


def _vague(column: str, *headers: str) -> dict[str, str]:
    return dict.fromkeys(
        headers, f'it is read as {column}. To confirm that, map it to "{column}" in terms.toml'
    )


def _time(name: str, terms: Terms, **options: Any) -> Time:
    return Time(name, start=terms.start, horizon_s=terms.horizon_s, **options)


def _hours(
    terms: Terms, first: tuple[str, ...], last: tuple[str, ...], both: tuple[str, ...]
) -> list[Column]:
    """Each tuple is a column's name and its guesses."""
    start = _time(first[0], terms, **_lenient(0, *first[1:]))
    end = _time(last[0], terms, is_end=True, **_lenient(None, *last[1:]))
    return [start, end, Window(both[0], (start, end), guesses=both[1:])]
