"""Missions in QGroundControl's .plan format and in ``QGC WPL 110``."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from droneplan.files.exports.missions import WAYPOINT, Autopilot, Item, Mission
from droneplan.model.projection import Grid

# MAV_FRAME, MAV_AUTOPILOT and MAV_TYPE of MAVLink's common message set.
_ABOVE_SEA, _NO_POSITION, _ABOVE_HOME = 0, 2, 3
_FIRMWARE = {"ardupilot": 3, "px4": 12}
_MULTIROTOR = 2


class _Encoded(NamedTuple):
    """An item with all seven parameters. ``None`` is NaN."""

    command: int
    frame: int
    params: tuple[float | None, ...]


def mission_files(missions: Sequence[Mission], grid: Grid, autopilot: Autopilot) -> dict[str, str]:
    """Two texts for each mission, by path: ``dispatcher/drone-1.plan`` and the same with ``.waypoints``."""
    # A yaw of 0 turns a PX4 drone north, and NaN leaves its heading alone. ArduCopter ignores the yaw.
    yaw = None if autopilot == "px4" else 0

    def encode(item: Item) -> _Encoded:
        if item.place is None:
            return _Encoded(item.command, _NO_POSITION, (*item.params, *[0] * (7 - len(item.params))))
        return _Encoded(item.command, _ABOVE_HOME, (0, 0, 0, yaw, *grid.lat_lon(item.place), item.altitude_m))

    files = {}
    for mission in missions:
        items = list(map(encode, mission.items))
        home = _Encoded(WAYPOINT, _ABOVE_SEA, (0, 0, 0, 0, *grid.lat_lon(mission.home), 0))
        files[f"{mission.path}.plan"] = _plan_text(mission, items, grid, autopilot)
        files[f"{mission.path}.waypoints"] = _waypoints_text([home, *items])
    return files


def _plan_text(mission: Mission, items: list[_Encoded], grid: Grid, autopilot: Autopilot) -> str:
    def simple_item(number: int, item: _Encoded) -> dict[str, Any]:
        entry = {"type": "SimpleItem", "autoContinue": True, "doJumpId": number, **item._asdict()}
        if item.frame == _NO_POSITION:
            return entry
        return {**entry, "Altitude": item.params[6], "AltitudeMode": 1, "AMSLAltAboveTerrain": None}

    speed_mm_s = mission.trip.speed_mm_s
    speeds = dict.fromkeys(("cruiseSpeed", "hoverSpeed"), speed_mm_s / 1000) if speed_mm_s else {}
    polygons = [
        {"version": 1, "inclusion": False, "polygon": list(map(grid.lat_lon, ring))}
        for ring in mission.fence.rings
    ]
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "Dronepool",
        "mission": {
            "version": 2,
            "firmwareType": _FIRMWARE[autopilot],
            "vehicleType": _MULTIROTOR,
            **speeds,
            "plannedHomePosition": [*grid.lat_lon(mission.home), 0],
            "items": [simple_item(number, item) for number, item in enumerate(items, 1)],
        },
        "geoFence": {"version": 2, "circles": [], "polygons": polygons},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document, indent=1) + "\n"


def _waypoints_text(items: list[_Encoded]) -> str:
    """The first item is the home position. The format has no room for a fence."""
    lines = ["QGC WPL 110"]
    for number, item in enumerate(items):
        params = ("NaN" if param is None else f"{param:.7f}" for param in item.params)
        lines.append("\t".join(map(str, (number, int(number == 0), item.frame, item.command, *params, 1))))
    return "\n".join(lines) + "\n"
