"""Places on the pool's flat grid, and the legs between them."""

from collections.abc import Sequence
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


def path_metres(path: Sequence[Point]) -> int:
    """The sum of a path's straight parts, each rounded up."""
    return sum(map(leg_metres, path, path[1:]))


def leg_seconds(metres: int, speed_mm_s: int, climb_s: int = 0) -> int:
    """``climb_s`` is the take-off and the landing. A leg of no metres takes no time."""
    return ceil_div(metres * 1000, speed_mm_s) + climb_s if metres else 0
