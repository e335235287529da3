"""Dates, times, lengths and reasons, in a dispatcher's words."""

import re
from datetime import date

from droneplan.model.itinerary import Itinerary, Site
from droneplan.model.units import money_text

_REASONS = {
    "no_fly_zone": "inside or behind a no-fly zone",
    "out_of_range": "out of range",
    "window_unreachable": "cannot be there in time",
    "carrier_cheaper": "the carrier is cheaper",
}


def day_text(day: date) -> str:
    return f"{day:%A} {day.day} {day:%B %Y}"


def duration_text(seconds: int) -> str:
    parts = (seconds // 3600, "h"), (seconds // 60 % 60, "min"), (seconds % 60, "s")
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "no time"


def minute_text(itinerary: Itinerary, seconds: int) -> str:
    """The clock without its seconds. A benchmark file has no clock."""
    return itinerary.clock(seconds)[:-3] if itinerary.has_units else ""


def window_text(itinerary: Itinerary, site: Site) -> str:
    if site.latest_s is None:
        return f"from {minute_text(itinerary, site.earliest_s)}" if site.earliest_s else ""
    return f"{minute_text(itinerary, site.earliest_s or 0)}–{minute_text(itinerary, site.latest_s)}"


def reason_text(reason: str) -> str:
    return _REASONS.get(reason, reason.replace("_", " "))


def natural_key(name: str) -> list[tuple[int, str]]:
    """To sort A-2 before A-10."""
    parts = re.split("([0-9]+)", name)
    return [(len(part) if at % 2 else 0, part) for at, part in enumerate(parts)]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def exact_money(amount: int) -> str:
    """To two places, or as many more as it has."""
    whole, _, fraction = money_text(amount, 6).partition(".")
    return f"{whole}.{fraction.rstrip('0'):0<2}"
