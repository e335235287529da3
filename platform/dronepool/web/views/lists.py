"""Lists of trips, orders and parcels to move. A row's button picks its trip or order on the page's map."""

from collections.abc import Mapping, Sequence

from markupsafe import Markup

from droneplan.model.geometry import path_metres
from droneplan.model.itinerary import Itinerary
from dronepool.web.views.layout import Palette, render
from dronepool.web.views.wording import minute_text, natural_key, reason_text, window_text

_FEW_ROWS = 12
_NUMBERS = ("km", "Height, m", "Charge left", "kg")
# On a phone these are one tap away, under the map.
_NOT_ON_A_PHONE = ("Arrives", "Route", "km", "Height, m", "kg", "Dispatched by", "Carried by", "Takes off")
_PROSE = ("Route", "Reason")


def trip_list(itinerary: Itinerary, palette: Palette) -> Markup:
    """In order of departure."""
    rows = [
        {
            "Leaves": minute_text(itinerary, trip.depart_s),
            "Arrives": minute_text(itinerary, trip.arrive_s),
            "Vehicle": _button("trip", at, trip.vehicle),
            "Dispatcher": _operator(trip.operator, palette),
            "Route": (" ⋯ " if trip.is_sealed else " → ").join(call.site.name for call in trip.calls),
            "km": f"{path_metres(trip.path) / 1000:.1f}" if is_drawn else "",
            "Height, m": trip.altitude_m if trip.kind == "drone" and is_drawn else "",
            "Charge left": "" if trip.charge_permille is None else f"{trip.charge_permille // 10}%",
        }
        for at, (_, trip) in enumerate(itinerary.numbered_trips())
        for is_drawn in [itinerary.has_units and not trip.is_sealed]
    ]
    return _listing("Trips", rows)


def order_list(itinerary: Itinerary, palette: Palette) -> Markup:
    deliveries = itinerary.deliveries()
    rows = []
    sites = sorted(enumerate(itinerary.sites), key=lambda one: (one[1].operator, natural_key(one[1].name)))
    for at, site in sites:
        if site.kind == "order":
            _, trip, call = deliveries.get(site, (None, None, None))
            delivered = minute_text(itinerary, call.leave_s) if call else "carrier" if site.outsourced else ""
            rows.append(
                {
                    "Order": _button("site", at, site.name),
                    "Owner": _operator(site.operator, palette),
                    "kg": f"{site.weight_g / 1000:g}" if site.weight_g and itinerary.has_units else "",
                    "Window": window_text(itinerary, site),
                    "Delivery": delivered,
                    "Dispatched by": _operator(trip.operator, palette) if trip else "",
                    "Carried by": trip.vehicle if trip else "",
                }
            )
    return _listing("Orders", rows)


def outsourced_list(itinerary: Itinerary, palette: Palette) -> Markup:
    rows = [
        {
            "Order": _button("site", at, site.name),
            "Owner": _operator(site.operator, palette),
            "Reason": reason_text(site.outsourced),
        }
        for at, site in enumerate(itinerary.sites)
        if site.outsourced
    ]
    return _listing("Orders for the carrier", rows)


def transfer_list(itinerary: Itinerary, palette: Palette) -> Markup:
    position = {site: at for at, site in enumerate(itinerary.sites)}
    rows = [
        {
            "Order": _button("site", position[transfer.order], transfer.order.name),
            "Send by": minute_text(itinerary, transfer.send_by_s),
            "From": _operator(transfer.source.operator, palette, transfer.source.name),
            "To": _operator(transfer.target.operator, palette, transfer.target.name),
            "Takes off": minute_text(itinerary, transfer.due_s),
            "Carried by": transfer.vehicle,
        }
        for transfer in itinerary.transfers
    ]
    return _listing("Parcels to move", rows)


def _listing(label: str, rows: Sequence[Mapping[str, object]]) -> Markup:
    """A table without its empty columns, and nothing if it has no rows."""
    if not rows:
        return Markup()
    columns = {name: _classes(name) for name in rows[0] if any(row[name] for row in rows)}
    return render("listing.html", label=label, columns=columns, rows=rows, is_long=len(rows) > _FEW_ROWS)


def _classes(column: str) -> str:
    applies = {"number": column in _NUMBERS, "optional": column in _NOT_ON_A_PHONE, "prose": column in _PROSE}
    return " ".join(name for name, is_so in applies.items() if is_so)


def _button(kind: str, at: int, name: str) -> Markup:
    return Markup('<button type="button" data-{}="{}" title="Show on the map">{}</button>').format(
        kind, at, name
    )


def _operator(operator: str, palette: Palette, depot: str | None = None) -> Markup:
    if not operator:
        return Markup()
    name = Markup('<span class="swatch {}"></span> {}').format(palette[operator], operator)
    return name if depot is None else Markup('{} <span class="muted">{}</span>').format(name, depot)
