"""Between the globe and the pool's flat grid: an azimuthal equidistant projection about its origin."""

from collections.abc import Sequence
from math import fsum
from typing import Any

from droneplan.model.geometry import LatLon, Point


class Grid:
    def __init__(self, origin: LatLon) -> None:
        # Imported here because it is slow to load and scenarios in kilometres never need it.
        from pyproj import Proj

        self.origin = origin
        self._projection = Proj(proj="aeqd", lat_0=origin.lat, lon_0=origin.lon, ellps="WGS84")

    def point(self, place: LatLon) -> Point:
        x_m, y_m = self._projection(place.lon, place.lat)
        return Point(round(x_m), round(y_m))

    def metres(self, lons: Any, lats: Any) -> Any:
        """Arrays of metres east and north, not rounded, for arrays of degrees."""
        return self._projection(lons, lats)

    def lat_lon(self, point: Point) -> LatLon:
        lon, lat = self._projection(point.x_m, point.y_m, inverse=True)
        return LatLon(round(lat, 7), round(lon, 7))


def mean_place(places: Sequence[LatLon]) -> LatLon:
    """The mean, to a millionth of a degree. Places on both sides of the 180th meridian count as close."""
    lons = [place.lon for place in places]
    if max(lons) - min(lons) > 180:
        lons = [lon % 360 for lon in lons]
    lon = fsum(lons) / len(places)
    lat = fsum(place.lat for place in places) / len(places)
    return LatLon(round(lat, 6), round(lon - 360 if lon > 180 else lon, 6))
