"""Short ways to write zones out."""

import math

from droneplan.model.geometry import Point
from droneplan.model.zones import Zone


def square(x_m, y_m, half_m):
    return tuple(Point(x_m + half_m * x, y_m + half_m * y) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1)))


def disc(x_m, y_m, radius_m, sides=64):
    angles = (math.tau * side / sides for side in range(sides))
    return tuple(
        Point(round(x_m + radius_m * math.cos(a)), round(y_m + radius_m * math.sin(a))) for a in angles
    )


def zone(shell, *holes, id="Z", **more):
    return Zone(id, "", tuple(shell), holes, **more)
