"""What a zone says of itself: its id, its restriction, its floor and when it is active."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from droneplan.files.airspace.schedules import read_periods
from droneplan.model import limits
from droneplan.model.zones import Period, Ring, Zone

_RESTRICTIONS = (
    "PROHIBITED",
    "REQ_AUTHORISATION",
    "REQ_AUTHORIZATION",
    "CONDITIONAL",
    "USPACE",
    "NO_RESTRICTION",
)
_FOOT_M = 0.3048
_UNITS_M = {"M": 1.0, "FT": _FOOT_M, "": _FOOT_M}
"""With no unit, the floor may be as low as that many feet."""


class Attributes:
    """ED-269 puts them beside the geometry, and GeoJSON in ``properties``, sometimes a level further down.

    ``doubts`` gathers what was not understood.
    """

    def __init__(self, entry: Mapping[str, Any], number: int) -> None:
        properties = _object(entry.get("properties"))
        self._said = said = {**entry, **properties, **_object(properties.get("UASZone"))}
        self.doubts: set[str] = set()
        self.name = _text(said.get("name"))
        ids = (_text(said.get(key)) for key in ("identifier", "id", "zoneId"))
        self.id = next(filter(None, ids), self.name or f"zone-{number}")
        stated, kind = (_word(said.get(key)) for key in ("restriction", "type"))
        if stated and stated not in _RESTRICTIONS:
            self.doubts.add(f"its restriction {stated[:40]!r} is not understood, so it blocks")
        words = {stated, kind if kind in _RESTRICTIONS else ""} - {""}
        self.is_open, self._is_prohibited = words == {"NO_RESTRICTION"}, "PROHIBITED" in words

    def zone(self, shell: Ring, holes: tuple[Ring, ...], layer: Mapping[str, Any]) -> Zone:
        """``layer`` is the part of the geometry that may hold this polygon's own heights."""
        floor_m, prohibited = self._floor_m(layer), self._is_prohibited
        return Zone(
            self.id, self.name, shell, holes, prohibited=prohibited, floor_m=floor_m, periods=self._periods
        )

    @cached_property
    def _periods(self) -> tuple[Period, ...]:
        try:
            return read_periods(self._said.get("applicability") or self._said.get("limitedApplicability"))
        except (ValueError, OverflowError):
            self.doubts.add("its dates or hours are not understood, so it blocks at all times")
            return ()

    def _floor_m(self, layer: Mapping[str, Any]) -> int:
        """Terrain is unknown, so a floor that is not measured from the ground may lie on it."""
        sources = (layer, _object(self._said.get("verticalLayer")), self._said)
        said = next((source for source in sources if "lower" in source or "lowerLimit" in source), {})
        lower = said.get("lowerLimit", said.get("lower"))
        reference = _word(said.get("lowerVerticalReference") or said.get("lowerReference"))
        unit = _word(said.get("uomDimensions") or said.get("uom") or said.get("UOM"))
        if _word(lower) in ("", "0", "0.0", "GND", "SFC") or reference != "AGL":
            return 0
        try:
            return min(max(0, math.floor(float(str(lower)) * _UNITS_M[unit])), limits.MAX_ALTITUDE_M + 1)
        except (ValueError, KeyError, OverflowError):
            self.doubts.add("its lower limit is not understood, so it blocks from the ground")
            return 0


def _object(value: object) -> Mapping[str, Any]:
    return value if isinstance(value, dict) else {}


def _word(value: object) -> str:
    return "" if value is None else "_".join(str(value).upper().split())


def _text(value: object) -> str:
    """ED-318 gives a text in several languages, of which this takes the first."""
    if isinstance(value, list) and value:
        value = value[0]
    if isinstance(value, dict):
        value = value.get("text")
    text = str(value)[: limits.MAX_ZONE_TEXT] if isinstance(value, str | int | float) else ""
    return "".join(character if character.isprintable() else " " for character in text).strip()
