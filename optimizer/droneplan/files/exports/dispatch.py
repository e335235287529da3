"""A sheet for each operator: the trips that it dispatches, and the orders that it hands to the carrier."""

from collections.abc import Sequence

from droneplan.files.exports.missions import Mission
from droneplan.files.folders import file_stems
from droneplan.files.sheets import csv_text
from droneplan.model.itinerary import Itinerary, Site
from droneplan.model.projection import Grid

_Row = dict[str, object]


def dispatch_sheets(itinerary: Itinerary, grid: Grid | None, missions: Sequence[Mission]) -> dict[str, str]:
    """Each sheet's text by file name. Trips are in order of departure."""
    axes = ("lat", "lon") if grid else ("x_km", "y_km")
    starting = {(mission.trip, mission.first_call): mission.path for mission in missions}

    def describe(site: Site) -> _Row:
        place = grid.lat_lon(site.place) if grid else [metres / 1000 for metres in site.place]
        weight_kg = None if site.weight_g is None else site.weight_g / 1000
        position = dict(zip(axes, place, strict=True))
        return {"place": site.name, "owner": site.operator, "weight_kg": weight_kg, **position}

    rows: dict[str, list[_Row]] = {operator: [] for operator in itinerary.operators}
    for number, trip in itinerary.numbered_trips():
        for at, call in enumerate(() if trip.is_sealed else trip.calls):
            row = {"vehicle": trip.vehicle, "trip": number, "action": call.action, **describe(call.site)}
            row |= {"date": itinerary.date(call.arrive_s), "mission": starting.get((trip, at))}
            if call.action != "depart":
                row["arrive"] = itinerary.clock(call.arrive_s)
            if call.action != "arrive":
                row["leave"] = itinerary.clock(call.leave_s)
            if call.action == "depart" and trip.kind == "drone":
                row["altitude_m"] = trip.altitude_m
            if call.action == "arrive" and trip.charge_permille is not None:
                row["charge_pct"] = trip.charge_permille / 10
            rows[trip.operator].append(row)
    for site in itinerary.sites:
        if site.outsourced:
            day = itinerary.date(site.earliest_s or 0)
            row = {"action": "outsource", **describe(site), "reason": site.outsourced, "date": day}
            rows[site.operator].append(row)

    # Programs may read columns by position, so a new one goes at the end.
    header = (
        *("vehicle", "trip", "action", "arrive", "leave", "place", "owner", "weight_kg", *axes, "reason"),
        *("date", "altitude_m", "charge_pct", "mission"),
    )
    return {
        f"{stem}.csv": csv_text(header, ([row.get(name) for name in header] for row in rows[operator]))
        for operator, stem in file_stems(rows).items()
    }
