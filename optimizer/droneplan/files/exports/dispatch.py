"""A sheet for each operator: the trips that it dispatches, and the orders that it hands to the carrier."""

from collections import defaultdict

from droneplan.files.folders import file_stems
from droneplan.files.sheets import csv_text
from droneplan.model.itinerary import Itinerary, Site
from droneplan.model.projection import Grid


def dispatch_sheets(itinerary: Itinerary, grid: Grid | None) -> dict[str, str]:
    """Each sheet's text by file name. Trips are in order of departure."""

    def describe(site: Site) -> list[object]:
        place = grid.lat_lon(site.place) if grid else [metres / 1000 for metres in site.place]
        return [site.name, site.operator, None if site.weight_g is None else site.weight_g / 1000, *place]

    rows: dict[str, list[list[object]]] = defaultdict(list, {s.operator: [] for s in itinerary.sites})
    for number, trip in sorted(itinerary.numbered_trips(), key=lambda pair: pair[1].calls[0].leave_s):
        for action, site, arrive_s, leave_s in trip.calls:
            arrive = None if action == "depart" else itinerary.clock(arrive_s)
            leave = None if action == "arrive" else itinerary.clock(leave_s)
            rows[trip.operator].append([trip.vehicle, number, action, arrive, leave, *describe(site), None])
    for site in itinerary.sites:
        if site.outsourced:
            rows[site.operator].append(
                [None, None, "outsource", None, None, *describe(site), site.outsourced]
            )

    place = ("lat", "lon") if grid else ("x_km", "y_km")
    header = ("vehicle", "trip", "action", "arrive", "leave", "place", "owner", "weight_kg", *place, "reason")
    return {f"{stem}.csv": csv_text(header, rows[operator]) for operator, stem in file_stems(rows).items()}
