"""What other planners' tables ask for and the model cannot do, told from an ignored column."""

import re
from datetime import timedelta

from droneplan.files.tables.columns import Flag, squash
from droneplan.files.tables.ignored import Cells
from droneplan.files.tables.table import name_rows
from droneplan.files.tables.times import dates
from droneplan.model.problem import Terms

_KIND = re.compile(r"type|kind|task|action|activity|operation|service|job|category|mode")
_PICKUP = re.compile(r"pickup|collect|return|^p$")
_WINDOW = r"window|tw|slot|earliest|latest|start|end|from|to"
_LIMITS = {
    rf"^(time|delivery)?({_WINDOW})(time)?({_WINDOW})?[23]({_WINDOW})?$|^(second|2nd|third).*(window|slot)": (
        "it gives a second window, and the model takes one"
    ),
    r"^(pickup|collection|collect)": "the model has no pickups, so each parcel is flown from a depot",
    r"priority|urgent": "the model has no priorities. A high carrier_fee marks an order that must fly",
    r"^(assigned|driver$|drone$|vehicle|skill)": "the model lets any drone that can carry an order take it",
    r"depend|sequence|relation": "the model keeps no order between deliveries but their windows",
    r"volume|dimension|^(length|width|height|size)": "the model limits a load by its weight alone",
    r"^(load\d?|demand|quantity[abc]?|qty|packagecount|pieces)$": (
        "it has no unit of weight, and an order's load is its weight_kg alone. "
        'If it is that weight, map it to "weight_kg" or "weight_lb" in terms.toml'
    ),
}


def explain_order_column(terms: Terms, header: str, cells: Cells) -> str:
    """What it means to plan without this column, if it is one of a known kind."""
    name = squash(header[:100])
    if not cells:
        return ""
    is_flag = re.fullmatch(r"(is)?(pickup|collection|return)(task)?", name)
    pickups = [
        number
        for number, cell in cells.items()
        if (Flag.meaning(cell) if is_flag else _KIND.search(name) and _PICKUP.search(squash(cell[:40])))
    ]
    if pickups:
        return f"it marks a pickup in {name_rows(pickups)}. The model has none, and plans a delivery instead"
    if re.search("date|day", name) and (note := _other_days(terms, cells)):
        return note
    if is_flag and all(Flag.meaning(cell) is False for cell in cells.values()):
        return ""
    if re.search(r"\d ?(kg|g|lbs?|oz)\b", next(iter(cells.values()))[:40]) or re.search(r"(kg|lbs?)$", name):
        return ""
    return next((note for pattern, note in _LIMITS.items() if re.search(pattern, name)), "")


def _other_days(terms: Terms, cells: Cells) -> str:
    readings = {cell: found for cell in set(cells.values()) if (found := dates(cell))}
    if terms.start is None:
        days = len({found[0] for found in readings.values()})
        return f"it holds {days} different dates, and all are planned as one day" if days > 1 else ""
    first, last = terms.start.date(), (terms.start + timedelta(seconds=terms.horizon_s)).date()
    outside = {
        number: min(readings[cell], key=lambda day: abs(day - first))
        for number, cell in cells.items()
        if cell in readings and not any(first <= day <= last for day in readings[cell])
    }
    if not outside:
        return ""
    return (
        f"its date is outside the horizon in {name_rows(list(outside))} ({next(iter(outside.values()))}). "
        f"Every order is planned for the start in the terms, {first}"
    )
