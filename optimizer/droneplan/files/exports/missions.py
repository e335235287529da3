"""Each flight as a MAVLink mission, in QGroundControl's .plan format and in ``QGC WPL 110``."""

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from droneplan.files.folders import file_stems
from droneplan.model.geometry import LatLon
from droneplan.model.itinerary import Itinerary, Trip
from droneplan.model.projection import Grid

# MAV_CMD and MAV_FRAME of MAVLink's common message set.
_WAYPOINT, _LAND, _TAKEOFF, _DELAY, _CHANGE_SPEED = 16, 21, 22, 93, 178
_ABOVE_SEA, _NO_POSITION, _ABOVE_HOME = 0, 2, 3
_GROUND_SPEED, _UNCHANGED = 1, -1
_GENERIC_AUTOPILOT, _MULTIROTOR = 0, 2


class _Item(NamedTuple):
    command: int
    frame: int
    params: tuple[float, ...]


def mission_files(itinerary: Itinerary, grid: Grid, altitude_m: int) -> dict[str, str]:
    """Two texts for each flight, by path: ``dispatcher/drone-1.plan`` and the same with ``.waypoints``."""
    flights = [(number, trip) for number, trip in itinerary.numbered_trips() if trip.kind == "drone"]
    operators = file_stems(trip.operator for _, trip in flights)
    drones = file_stems(trip.vehicle for _, trip in flights)
    files = {}
    for number, trip in flights:
        home, items = grid.lat_lon(trip.calls[0].site.place), list(_items(trip, grid, altitude_m))
        path = f"{operators[trip.operator]}/{drones[trip.vehicle]}-{number}"
        files[f"{path}.plan"] = _plan_text(home, items, trip)
        files[f"{path}.waypoints"] = _waypoints_text(home, items)
    return files


def _items(trip: Trip, grid: Grid, altitude_m: int) -> Iterator[_Item]:
    """The drone lands at each call and waits there on the ground, as the plan has it do."""
    for leg, (here, there) in enumerate(pairwise(trip.calls)):
        start, end = grid.lat_lon(here.site.place), grid.lat_lon(there.site.place)
        if leg and (wait_s := here.leave_s - here.arrive_s):
            yield _Item(_DELAY, _NO_POSITION, (wait_s, _UNCHANGED, _UNCHANGED, _UNCHANGED, 0, 0, 0))
        yield _at(_TAKEOFF, _ABOVE_HOME, start, altitude_m)
        if trip.speed_mm_s:
            yield _Item(
                _CHANGE_SPEED, _NO_POSITION, (_GROUND_SPEED, trip.speed_mm_s / 1000, _UNCHANGED, 0, 0, 0, 0)
            )
        yield _at(_WAYPOINT, _ABOVE_HOME, end, altitude_m)
        yield _at(_LAND, _ABOVE_HOME, end, 0)


def _at(command: int, frame: int, place: LatLon, altitude_m: int) -> _Item:
    return _Item(command, frame, (0, 0, 0, 0, *place, altitude_m))


def _plan_text(home: LatLon, items: list[_Item], trip: Trip) -> str:
    def simple_item(number: int, item: _Item) -> dict[str, Any]:
        entry = {"type": "SimpleItem", "autoContinue": True, "doJumpId": number, **item._asdict()}
        if item.frame == _NO_POSITION:
            return entry
        return {**entry, "Altitude": item.params[6], "AltitudeMode": 1, "AMSLAltAboveTerrain": None}

    speeds = dict.fromkeys(("cruiseSpeed", "hoverSpeed"), trip.speed_mm_s / 1000) if trip.speed_mm_s else {}
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "Dronepool",
        "mission": {
            "version": 2,
            "firmwareType": _GENERIC_AUTOPILOT,
            "vehicleType": _MULTIROTOR,
            **speeds,
            "plannedHomePosition": [*home, 0],
            "items": [simple_item(number, item) for number, item in enumerate(items, 1)],
        },
        "geoFence": {"version": 2, "circles": [], "polygons": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document, indent=1) + "\n"


def _waypoints_text(home: LatLon, items: list[_Item]) -> str:
    lines = ["QGC WPL 110"]
    for number, item in enumerate([_at(_WAYPOINT, _ABOVE_SEA, home, 0), *items]):
        params = (f"{param:.7f}" for param in item.params)
        lines.append("\t".join(map(str, (number, int(number == 0), item.frame, item.command, *params, 1))))
    return "\n".join(lines) + "\n"
