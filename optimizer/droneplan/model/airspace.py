"""The zones that flights must stay out of, on the pool's grid."""

from dataclasses import dataclass

from droneplan.model.geometry import Point

Ring = tuple[Point, ...]


@dataclass(frozen=True, slots=True)
class Zone:
    """One polygon of a zone that blocks flights. A zone of several polygons repeats its ``id``."""

    id: str
    name: str
    shell: Ring
    holes: tuple[Ring, ...] = ()


@dataclass(frozen=True)
class Airspace:
    """The zones that block flights under a problem's terms."""

    zones: tuple[Zone, ...] = ()
