"""Read no-fly zones from EUROCAE ED-269, ED-318 or plain GeoJSON."""

from droneplan.files.airspace.reader import find_airspace, read_airspace, with_airspace

__all__ = ["find_airspace", "read_airspace", "with_airspace"]
