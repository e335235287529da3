"""The terms of a day, in plain words."""

from datetime import timedelta

from markupsafe import Markup

from droneplan.model.problem import Terms
from dronepool.web.views.layout import render
from dronepool.web.views.wording import counted, day_text, duration_text, exact_money


def terms_view(terms: Terms, *, has_zones: bool = False) -> Markup:
    """A limit that is not set is left out."""
    fee, wait_s = terms.transfer_fee, terms.max_wait_s
    lines = {
        "Flying hours": _hours(terms),
        "Cost of flying": f"{exact_money(terms.cost_per_km)} a km",
        "Disposing of a worn battery": f"{terms.disposal_permille / 10:g}% of its price",
        "The carrier charges": f"{exact_money(terms.carrier_fee)} an order, unless it has its own fee",
        "A missed order costs its dispatcher": exact_money(terms.fee_per_miss),
        "Moving parcels costs": f"{exact_money(fee)} from one depot to another, once a day"
        if fee
        else "nothing",
        "Moving parcels takes": duration_text(terms.transfer_s),
        "Drones end the day": "at their own depots"
        if terms.drones_return == "home"
        else "so that each depot has as many of each model as before",
        "Each drone makes at most": terms.flights_per_drone and counted(terms.flights_per_drone, "flight"),
        "Each flight carries at most": terms.orders_per_flight and counted(terms.orders_per_flight, "order"),
        "A flight waits at customers for": wait_s is not None and _at_most(wait_s),
        "Cruise heights": f"{', '.join(map(str, terms.altitudes_m))} m",
        "Flights are": f"kept apart by height, {terms.separation_m} m or {terms.separation_s} s"
        if terms.separation_m
        else "not kept apart",
        "Routes clear no-fly zones by": has_zones and f"{terms.zone_margin_m} m",
        "Zones with a permit": ", ".join(terms.permitted_zones),
    }
    return render("terms.html", lines={label: text for label, text in lines.items() if text})


def _hours(terms: Terms) -> str:
    if terms.start is None:
        return f"{duration_text(terms.horizon_s)}, with no date set"
    start, end = terms.start, terms.start + timedelta(seconds=terms.horizon_s)
    last_day = "" if end.date() == start.date() else f" on {day_text(end)}"
    return f"{day_text(start)}, {start:%H:%M} to {end:%H:%M}{last_day} {start:%Z}".strip()


def _at_most(seconds: int) -> str:
    return f"{duration_text(seconds)} at most" if seconds else "no time"
