"""Zones as bytes. Equal zones give equal bytes, and no other bytes are read, so a hash names an airspace.

Every number is an unsigned LEB128. After the format, 1, come a count of zones and each, in sorted order:

- its id and its name, each as a length and UTF-8;
- 1 if it is prohibited or else 0, and its floor;
- a count of periods, and the four numbers of each;
- a count of rings, the shell first. A ring is a count of points, and each point's step east and north from
  the point before it, or from the origin. A step ``n`` is written as ``2n``, or as ``-2n - 1`` if negative.
"""

from collections.abc import Sequence

from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.zones import Period, Ring, Zone

_FORMAT = 1
_LONGEST_NUMBER_BITS = 42


def encode(zones: Sequence[Zone]) -> bytes:
    data = bytearray()

    def write(*numbers: int) -> None:
        for number in numbers:
            while number > 127:
                data.append(number & 127 | 128)
                number >>= 7
            data.append(number)

    write(_FORMAT, len(zones))
    for zone in zones:
        for text in (zone.id.encode(), zone.name.encode()):
            write(len(text))
            data += text
        write(int(zone.prohibited), zone.floor_m, len(zone.periods))
        for period in zone.periods:
            write(*period)
        write(1 + len(zone.holes))
        for ring in (zone.shell, *zone.holes):
            write(len(ring))
            for (x0, y0), (x1, y1) in zip((Point(0, 0), *ring), ring, strict=False):
                write(*(2 * step if step >= 0 else -2 * step - 1 for step in (x1 - x0, y1 - y0)))
    return bytes(data)


def decode(data: bytes) -> tuple[Zone, ...]:
    if len(data) > limits.MAX_FILE_BYTES:
        raise InputError(f"The airspace is larger than the limit of {limits.MAX_FILE_BYTES // 10**6} MB.")
    reader = _Reader(data)
    try:
        if reader.number() != _FORMAT:
            raise InputError("The airspace is in a format that this version does not know.")
        zones = tuple(reader.zone() for _ in range(reader.count("zones")))
    except (IndexError, UnicodeDecodeError):
        raise InputError("The airspace's bytes are damaged or cut short.") from None
    if encode(sorted(set(zones))) != data:
        raise InputError("The airspace's bytes are not in their canonical form.")
    return zones


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0
        self._most = {
            "zones": limits.MAX_ZONES,
            "periods": limits.MAX_ZONE_PERIODS,
            "rings": limits.MAX_ZONE_VERTICES // 3,
            "vertices": limits.MAX_ZONE_VERTICES,
        }
        self._seen = dict.fromkeys(self._most, 0)

    def number(self) -> int:
        number = 0
        for shift in range(0, _LONGEST_NUMBER_BITS, 7):
            byte = self._data[self._at]
            self._at += 1
            number |= (byte & 127) << shift
            if byte < 128:
                return number
        raise InputError("The airspace's bytes hold a number that is too long.")

    def count(self, kind: str) -> int:
        count = self.number()
        self._seen[kind] += count
        if self._seen[kind] > self._most[kind]:
            raise InputError(f"The airspace has more than the limit of {self._most[kind]:,} {kind}.")
        return count

    def zone(self) -> Zone:
        identifier, name = self._text(), self._text()
        prohibited, floor_m = bool(self.number()), self.number()
        periods = tuple(Period(*(self.number() for _ in range(4))) for _ in range(self.count("periods")))
        shell, *holes = [self._ring() for _ in range(self.count("rings"))] or [()]
        return Zone(
            identifier, name, shell, tuple(holes), prohibited=prohibited, floor_m=floor_m, periods=periods
        )

    def _text(self) -> str:
        length = self.number()
        self._at += length
        return self._data[self._at - length : self._at].decode()

    def _ring(self) -> Ring:
        points, x_m, y_m = [], 0, 0
        for _ in range(self.count("vertices")):
            east, north = self.number(), self.number()
            x_m += (east >> 1) ^ -(east & 1)
            y_m += (north >> 1) ^ -(north & 1)
            points.append(Point(x_m, y_m))
        return tuple(points)
