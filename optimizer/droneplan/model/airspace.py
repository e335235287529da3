"""The zones that flights must stay out of, on the pool's grid."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

from droneplan.model import zone_bytes
from droneplan.model.geometry import Point
from droneplan.model.zones import Box, Ring, Zone, fence

if TYPE_CHECKING:
    from droneplan.model.problem import Drone, Terms

__all__ = ["Airspace", "Ring", "Zone", "reach_m"]


@dataclass(frozen=True)
class Airspace:
    """In a problem, ``zones`` are those that block its flights.

    The rest are ``dormant``: permitted, too high, not active, or outside the ``area`` that drones can reach.
    A problem sorts them afresh when it is made, so changing its terms or drones leaves nothing stale.
    """

    zones: tuple[Zone, ...] = ()
    dormant: tuple[Zone, ...] = field(default=(), kw_only=True, repr=False)
    area: Box | None = field(default=None, kw_only=True, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "zones", tuple(sorted(self.zones)))
        object.__setattr__(self, "dormant", tuple(sorted(self.dormant)))

    def __hash__(self) -> int:
        return hash(tuple(zone.box for zone in self.zones))

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel as bytes, which a worker decodes once however many coalitions it is sent."""
        return _restored, (*self._parts, self.area)

    @property
    def blocking_ids(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(zone.id for zone in self.zones))

    def under(self, terms: "Terms", area: Box) -> "Airspace":
        """Sorted for these terms. The area never shrinks, so a coalition shares its problem's airspace."""
        area = Box.around((*area.corners, *(self.area or area).corners))
        zones: list[Zone] = []
        dormant: list[Zone] = []
        for zone in (*self.zones, *self.dormant):
            (zones if zone.may_meet(area) and zone.blocks(terms) else dormant).append(zone)
        if area == self.area and tuple(zones) == self.zones:
            return self
        return Airspace(tuple(zones), dormant=tuple(dormant), area=area)

    def clipped(self, depots: Iterable[Point], reach_m: int, terms: "Terms") -> "Airspace":
        """Only what blocks flights under these terms within ``reach_m`` of the depots, for a round to store.

        Where that leaves out a zone that blocks, everything beyond the reach is closed instead.
        """
        area = Box.around(depots, reach_m + terms.zone_margin_m)
        blocking = [zone for zone in (*self.zones, *self.dormant) if zone.blocks(terms)]
        near = [zone for zone in blocking if zone.may_meet(area)]
        edge = [fence(Box.around(area.corners, 1))] if len(near) < len(blocking) else []
        return Airspace((*near, *edge))

    def to_bytes(self) -> bytes:
        """The canonical form, which is the same under any terms."""
        return zone_bytes.encode(sorted({*self.zones, *self.dormant}))

    @classmethod
    def from_bytes(cls, data: bytes) -> "Airspace":
        """Any bytes that ``to_bytes`` would not give raise ``InputError``."""
        return cls(zone_bytes.decode(data))

    @cached_property
    def _parts(self) -> tuple[bytes, bytes]:
        return Airspace(self.zones).to_bytes(), Airspace(self.dormant).to_bytes()


def reach_m(drones: Iterable["Drone"]) -> int:
    """How far any of the drones can get from the nearest depot: half of its range, as it must land at one."""
    return max((drone.model.speed_mm_s * drone.model.endurance_s // 2000 + 1 for drone in drones), default=0)


@lru_cache(maxsize=4)
def _restored(zones: bytes, dormant: bytes, area: Box | None) -> Airspace:
    return Airspace(zone_bytes.decode(zones), dormant=zone_bytes.decode(dormant), area=area)
