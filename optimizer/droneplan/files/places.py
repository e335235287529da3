"""The place in a row: latitude and longitude, or kilometres on the grid."""

from collections.abc import Sequence
from math import asin, cos, radians, sin, sqrt

from droneplan.files.tables import Number, Row, Table, quantities
from droneplan.files.tables.degrees import Degrees
from droneplan.files.tables.pairs import Place
from droneplan.model.geometry import LatLon, Point
from droneplan.model.limits import MAX_COORDINATE_M

_DEGREE = 10**9
NEAR_KM = 150

_LAT, _LON = (
    Degrees(
        name, quantities.NANODEGREES, 180 * _DEGREE, letters, low=-180 * _DEGREE, synonyms=more, default=None
    )
    for name, letters, more in (("lat", "ns", ("latitude",)), ("lon", "ew", ("longitude", "lng", "long")))
)
_BOTH = [(lat, lon) for lat in ("lat", *_LAT.synonyms) for lon in ("lon", *_LON.synonyms)]
_UNORDERED = ("coordinates", "coords", "gps", "position", "location", "geolocation", "geometry", "wkt")

KINDS_OF_PLACE = (("lat", "lon"), ("x_km", "y_km"))
PLACE_COLUMNS = (
    _LAT,
    _LON,
    Place("lat_lon", (_LAT, _LON), guesses=(*(lat + lon for lat, lon in _BOTH), "place", *_UNORDERED)),
    Place("lon_lat", (_LON, _LAT), guesses=tuple(lon + lat for lat, lon in _BOTH)),
    *(
        Number(
            name,
            quantities.METRES,
            MAX_COORDINATE_M,
            low=-MAX_COORDINATE_M,
            converted="down",
            synonyms=more,
            default=None,
        )
        for name, more in (("x_km", ("east",)), ("y_km", ("north",)))
    ),
)


def is_geographic(table: Table, *, prefer: bool = True) -> bool:
    """Which kind of place the table gives. ``prefer`` decides where it gives both."""
    has_degrees, has_grid = ({*pair} <= table.headers.keys() for pair in KINDS_OF_PLACE)
    uses_degrees = has_degrees and (prefer or not has_grid)
    used, unused = KINDS_OF_PLACE if uses_degrees else KINDS_OF_PLACE[::-1]
    for column in unused:
        if column in table.headers:
            table.set_aside(column, f"{' and '.join(used)} give the place")
    return uses_degrees


def grid_places(table: Table) -> list[tuple[Row, Point]]:
    rows = [row for row in table.rows if _is_filled(table, row, "x_km", "y_km")]
    return [(row, Point(row.values["x_km"], row.values["y_km"])) for row in rows]


def globe_places(table: Table) -> list[tuple[Row, LatLon]]:
    """The rows whose place can be a real one. The others become faults."""
    places = []
    for row in table.rows:
        if _is_filled(table, row, "lat", "lon"):
            place = LatLon(row.values["lat"] / _DEGREE, row.values["lon"] / _DEGREE)
            if abs(place.lat) > 90:
                table.fault(row.number, "lat", f"{place.lat} is no latitude: lat and lon look swapped")
            elif place == (0, 0):
                table.fault(row.number, "lat", "the place is 0, 0, as when an address was not found")
            else:
                places.append((row, place))
    return places


def refuse_swapped(table: Table, row: Row, place: LatLon, depots: Sequence[LatLon]) -> None:
    """A place far from every depot is swapped if it would be near one the other way round."""

    def is_near(candidate: LatLon) -> bool:
        return any(distance_km(candidate, depot) <= NEAR_KM for depot in depots)

    if not is_near(place) and abs(place.lon) <= 90 and is_near(LatLon(place.lon, place.lat)):
        table.fault(
            row.number,
            "lat",
            f"lat and lon look swapped: {place.lat}, {place.lon} is far from the depots, "
            f"and {place.lon}, {place.lat} is near",
        )


def distance_km(first: LatLon, second: LatLon) -> float:
    """On a sphere, which is close enough to tell near from far."""
    lat1, lon1, lat2, lon2 = map(radians, (*first, *second))
    haversine = sin((lat2 - lat1) / 2) ** 2 + cos(lat1) * cos(lat2) * sin((lon2 - lon1) / 2) ** 2
    return 2 * 6371 * asin(sqrt(min(1.0, haversine)))


def _is_filled(table: Table, row: Row, *columns: str) -> bool:
    empty = [column for column in columns if row.values[column] is None]
    for column in empty:
        table.fault(row.number, column, "the cell is empty")
    return not empty
