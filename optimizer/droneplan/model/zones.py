"""A no-fly zone on the pool's grid, and when it blocks flights."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC
from typing import TYPE_CHECKING, NamedTuple

from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.limits import require_range

if TYPE_CHECKING:
    from droneplan.model.problem import Terms

Ring = tuple[Point, ...]

DAY_S = 86_400
WEEK_S = 7 * DAY_S
FOREVER_S = 2**40
ANY_OFFSET_S = 14 * 3600
"""A time with no offset from UTC may be this much earlier or later."""
_FIRST_MONDAY_S = 4 * DAY_S


class Box(NamedTuple):
    west: int
    south: int
    east: int
    north: int

    @classmethod
    def around(cls, places: Iterable[Point], metres: int = 0) -> "Box":
        xs, ys = zip(*places, strict=True)
        return cls(min(xs) - metres, min(ys) - metres, max(xs) + metres, max(ys) + metres)

    @property
    def corners(self) -> Ring:
        west, south, east, north = self
        return Point(west, south), Point(east, south), Point(east, north), Point(west, north)

    def meets(self, other: "Box") -> bool:
        across = self.west <= other.east and other.west <= self.east
        return across and self.south <= other.north and other.south <= self.north

    def surrounds(self, other: "Box") -> bool:
        across = self.west < other.west and other.east < self.east
        return across and self.south < other.south and other.north < self.north


class Period(NamedTuple):
    """Between two Unix times, the ``length_s`` of each week that begin ``week_s`` after Monday 00:00 UTC."""

    start_s: int = 0
    end_s: int = FOREVER_S
    week_s: int = 0
    length_s: int = WEEK_S

    def meets(self, from_s: int, until_s: int) -> bool:
        from_s, until_s = max(from_s, self.start_s), min(until_s, self.end_s)
        since_s = (from_s - _FIRST_MONDAY_S - self.week_s) % WEEK_S
        return from_s <= until_s and (since_s <= self.length_s or from_s - since_s + WEEK_S <= until_s)


@dataclass(frozen=True, slots=True, order=True)
class Zone:
    """One polygon of a zone. A zone of several polygons repeats its ``id``. Rings do not repeat a point.

    ``floor_m`` is the least height above the ground at which it may begin. With no ``periods``, it is always
    active. A ``prohibited`` zone cannot be permitted.
    """

    id: str
    name: str
    shell: Ring
    holes: tuple[Ring, ...] = ()
    prohibited: bool = field(default=False, kw_only=True)
    floor_m: int = field(default=0, kw_only=True)
    periods: tuple[Period, ...] = field(default=(), kw_only=True)
    box: Box = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        what = f"Zone {self.id[:80]!r}"
        for text in (self.id, self.name):
            if len(text) > limits.MAX_ZONE_TEXT or not text.isprintable():
                raise InputError(f"{what} needs printable text of at most {limits.MAX_ZONE_TEXT} characters.")
        rings = [tuple(Point(*point) for point in ring) for ring in (self.shell, *self.holes)]
        if min(map(len, rings)) < 3:
            raise InputError(f"{what} has a ring of fewer than three points.")
        if not all(type(metres) is int for ring in rings for point in ring for metres in point):
            raise InputError(f"{what} has a coordinate that is not in whole metres.")
        box = Box.around(point for ring in rings for point in ring)
        for metres in box:
            require_range(f"{what}: a coordinate", metres, -limits.MAX_COORDINATE_M, limits.MAX_COORDINATE_M)
        require_range(f"{what}: floor_m", self.floor_m, 0, limits.MAX_ALTITUDE_M + 1)
        for period in self.periods:
            require_range(f"{what}: a period's start_s", period.start_s, 0, FOREVER_S)
            require_range(f"{what}: a period's end_s", period.end_s, period.start_s, FOREVER_S)
            require_range(f"{what}: a period's week_s", period.week_s, 0, WEEK_S - 1)
            require_range(f"{what}: a period's length_s", period.length_s, 0, WEEK_S)
        object.__setattr__(self, "shell", rings[0])
        object.__setattr__(self, "holes", tuple(rings[1:]))
        object.__setattr__(self, "periods", tuple(sorted(set(self.periods))))
        object.__setattr__(self, "box", box)

    @property
    def label(self) -> str:
        return f"{self.id} ({self.name})" if self.name and self.name != self.id else self.id

    def blocks(self, terms: "Terms") -> bool:
        """Whether it is not permitted, and may be active at some time and height that flights can use."""
        if self.floor_m > max(terms.altitudes_m):
            return False
        if self.id in terms.permitted_zones and not self.prohibited:
            return False
        if not self.periods or terms.start is None:
            return True
        doubt_s = ANY_OFFSET_S if terms.start.tzinfo is None else 0
        start_s = int(terms.start.replace(tzinfo=terms.start.tzinfo or UTC).timestamp())
        return any(p.meets(start_s - doubt_s, start_s + terms.horizon_s + doubt_s) for p in self.periods)

    def may_meet(self, area: Box) -> bool:
        if len(self.holes) == 1 and (hole := Box.around(self.holes[0])).corners == self.holes[0]:
            return self.box.meets(area) and not hole.surrounds(area)
        return self.box.meets(area)


def fence(area: Box) -> Zone:
    """Everything outside the area. It stands in for zones that were left out, so that none is flown into."""
    world = Box.around([Point(0, 0)], limits.MAX_COORDINATE_M)
    hole = Box(*(max(world.west + 1, min(metres, world.east - 1)) for metres in area))
    return Zone(
        "edge", "beyond the area whose zones were read", world.corners, (hole.corners,), prohibited=True
    )
