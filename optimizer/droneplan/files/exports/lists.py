"""Each operator's work on the ground: parcels to send and to expect, its deliveries, and arriving drones."""

from collections import defaultdict
from collections.abc import Iterator

from droneplan.files.folders import file_stems
from droneplan.files.sheets import csv_text
from droneplan.model.itinerary import Itinerary, Site, Transfer

_Rows = Iterator[tuple[str, list[object]]]
"""Rows, each with the operator whose list it is on."""

_TRANSFER = ("date", "order", "owner", "weight_kg", "from_depot", "from_operator", "to_depot", "to_operator")
_TRANSFER_TIMES = ("ready", "send_by", "due", "vehicle")
_DELIVERY = ("date", "order", "earliest", "latest", "arrive", "delivered")
_DELIVERER = ("dispatcher", "from_depot", "vehicle", "trip", "outsourced")
_ARRIVAL = ("date", "arrive", "depot", "vehicle", "trip", "owner", "from_depot", "dispatcher", "charge_pct")


def operator_lists(itinerary: Itinerary) -> dict[str, str]:
    """Each list's text by path, such as ``Heron/send.csv``. A list with nothing on it keeps its header."""
    transfers = [(transfer, _transfer(itinerary, transfer)) for transfer in itinerary.transfers]
    lists: dict[str, tuple[tuple[str, ...], _Rows]] = {
        "send": (_TRANSFER + _TRANSFER_TIMES, ((t.source.operator, row) for t, row in transfers)),
        "expect": (_TRANSFER + _TRANSFER_TIMES, ((t.target.operator, row) for t, row in transfers)),
        "deliveries": (_DELIVERY + _DELIVERER, _deliveries(itinerary)),
        "arrivals": ((*_ARRIVAL, "leaves_again"), _arrivals(itinerary)),
    }
    stems = file_stems(itinerary.operators)
    files: dict[str, str] = {}
    for name, (header, rows) in lists.items():
        own = defaultdict(list)
        for operator, row in rows:
            own[operator].append(row)
        files |= {f"{stem}/{name}.csv": csv_text(header, own[operator]) for operator, stem in stems.items()}
    return files


def _transfer(itinerary: Itinerary, transfer: Transfer) -> list[object]:
    order, source, target, *times, vehicle = transfer
    return [
        itinerary.date(transfer.due_s),
        *(order.name, order.operator, (order.weight_g or 0) / 1000),
        *(source.name, source.operator, target.name, target.operator),
        *map(itinerary.clock, times),
        vehicle,
    ]


def _deliveries(itinerary: Itinerary) -> _Rows:
    """In order of delivery, and then those for the carrier."""

    def window(site: Site) -> list[str | None]:
        return [None if at_s is None else itinerary.clock(at_s) for at_s in (site.earliest_s, site.latest_s)]

    for number, trip, call in sorted(itinerary.deliveries().values(), key=lambda entry: entry[2].leave_s):
        site, times = call.site, map(itinerary.clock, (call.arrive_s, call.leave_s))
        by = trip.operator, trip.calls[0].site.name, trip.vehicle, number
        yield site.operator, [itinerary.date(call.leave_s), site.name, *window(site), *times, *by, None]
    for site in itinerary.sites:
        if site.outsourced:
            day = itinerary.date(site.earliest_s or 0)
            yield site.operator, [day, site.name, *window(site), *[None] * 6, site.outsourced]


def _arrivals(itinerary: Itinerary) -> _Rows:
    """Every landing at a depot, on the list of that depot's operator."""
    flights = {(t.vehicle, number): t for number, t in itinerary.numbered_trips() if t.kind == "drone"}
    for (vehicle, number), trip in sorted(flights.items(), key=lambda entry: entry[1].arrive_s):
        depot, following = trip.calls[-1].site, flights.get((vehicle, number + 1))
        if depot.kind == "depot":
            row: list[object] = [
                *(itinerary.date(trip.arrive_s), itinerary.clock(trip.arrive_s), depot.name),
                *(vehicle, number, trip.owner or trip.operator, trip.calls[0].site.name, trip.operator),
                None if trip.charge_permille is None else trip.charge_permille / 10,
                following and itinerary.clock(following.depart_s),
            ]
            yield depot.operator, row
