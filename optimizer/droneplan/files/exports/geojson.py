"""An itinerary as GeoJSON (RFC 7946): a point for each site and a line for each trip."""

import json
from typing import Any

from droneplan.model.geometry import Point
from droneplan.model.itinerary import Itinerary, Site, Trip
from droneplan.model.projection import Grid


def geojson_text(itinerary: Itinerary, grid: Grid) -> str:
    def position(point: Point) -> list[float]:
        lat, lon = grid.lat_lon(point)
        return [lon, lat]

    def site_feature(site: Site) -> dict[str, Any]:
        weight_kg = None if site.weight_g is None else site.weight_g / 1000
        return _feature(
            {"type": "Point", "coordinates": position(site.place)},
            kind=site.kind,
            name=site.name,
            operator=site.operator,
            weight_kg=weight_kg,
            outsourced=site.outsourced,
        )

    def trip_feature(trip: Trip) -> dict[str, Any]:
        return _feature(
            {"type": "LineString", "coordinates": [position(call.site.place) for call in trip.calls]},
            kind="flight" if trip.kind == "drone" else "route",
            name=trip.vehicle,
            operator=trip.operator,
            depart_s=trip.calls[0].leave_s,
            arrive_s=trip.calls[-1].arrive_s,
            stops=[call.site.name for call in trip.calls],
        )

    features = [*map(site_feature, itinerary.sites), *map(trip_feature, itinerary.trips)]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"


def _feature(geometry: dict[str, Any], **properties: object) -> dict[str, Any]:
    stated = {name: value for name, value in properties.items() if value is not None}
    return {"type": "Feature", "geometry": geometry, "properties": stated}
