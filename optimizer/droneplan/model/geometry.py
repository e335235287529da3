"""Places on the pool's flat grid, and the legs between them."""

from math import isqrt
from typing import NamedTuple

from droneplan.model.units import ceil_div


class Point(NamedTuple):
    """Metres east and north of the origin."""

    x_m: int
    y_m: int


class LatLon(NamedTuple):
    """WGS 84 degrees."""

    lat: float
    lon: float


def leg_metres(start: Point, end: Point) -> int:
    """The straight-line distance, rounded up."""
    square = (start.x_m - end.x_m) ** 2 + (start.y_m - end.y_m) ** 2
    return isqrt(square - 1) + 1 if square else 0


def leg_seconds(metres: int, speed_mm_s: int) -> int:
    return ceil_div(metres * 1000, speed_mm_s)
