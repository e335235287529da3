"""What PX4 and ArduCopter would make of a mission file. It shares no code with the exports.

The rules come from PX4's mavlink_mission.cpp, FeasibilityChecker.cpp and dataman limits, from ArduPilot's
AP_Mission.cpp and ArduCopter/mode_auto.cpp, and from both manuals. Where versions differ, the stricter holds.
The parameters are the defaults, except for those that docs/missions.md asks for.
"""

import json
import math
from itertools import pairwise
from typing import NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mav
from pyproj import Geod
from shapely import Point, Polygon

TAKEOFF, WAYPOINT, LAND = mav.MAV_CMD_NAV_TAKEOFF, mav.MAV_CMD_NAV_WAYPOINT, mav.MAV_CMD_NAV_LAND
DELAY, SPEED = mav.MAV_CMD_NAV_DELAY, mav.MAV_CMD_DO_CHANGE_SPEED
GRIPPER, WINCH = mav.MAV_CMD_DO_GRIPPER, mav.MAV_CMD_DO_WINCH
POSITIONED = (TAKEOFF, WAYPOINT, LAND)
KNOWN = (*POSITIONED, DELAY, SPEED, GRIPPER, WINCH)


class Item(NamedTuple):
    command: int
    frame: int
    params: list

    @property
    def lon_lat(self):
        return self.params[5], self.params[4]


def read_plan(text):
    """The items and the exclusion polygons of a .plan file."""
    plan = json.loads(text, parse_constant=lambda word: 1 / 0)
    items = [
        Item(entry["command"], entry["frame"], [math.nan if p is None else p for p in entry["params"]])
        for entry in plan["mission"]["items"]
    ]
    polygons = plan["geoFence"]["polygons"]
    assert all(len(item.params) == 7 for item in items)
    assert not any(polygon["inclusion"] for polygon in polygons)
    return items, [Polygon([(lon, lat) for lat, lon in polygon["polygon"]]) for polygon in polygons]


def read_waypoints(text):
    """The items after the home position."""
    header, _, *lines = text.splitlines()
    assert header == "QGC WPL 110"
    rows = [line.split("\t") for line in lines]
    return [Item(int(row[3]), int(row[2]), [float(cell) for cell in row[4:11]]) for row in rows]


def px4_objections(items, fences=()):
    found = _common_objections(items, fences, most_fence_points=63)
    positioned = [item for item in items if item.command in POSITIONED]
    for at, item in enumerate(items):
        if item.command not in POSITIONED and item.frame != mav.MAV_FRAME_MISSION:
            found.append("unsupported command in a global frame")
        if item.command == TAKEOFF and any(before.command not in (DELAY, SPEED) for before in items[:at]):
            found.append("takeoff is not the first waypoint item")
        if item.command == TAKEOFF and item.params[6] < 10 + 1:  # NAV_ACC_RAD and a metre.
            found.append("takeoff altitude too low")
        if item.command == WINCH and item.params[1] in (
            mav.WINCH_RELATIVE_LENGTH_CONTROL,
            mav.WINCH_RATE_CONTROL,
        ):
            found.append("a winch command is passed on with its first two parameters only")
    if any(not math.isnan(item.params[3]) for item in positioned):
        found.append("turns to a fixed heading")
    if any(Geod(ellps="WGS84").inv(*a.lon_lat, *b.lon_lat)[2] > 900 for a, b in pairwise(positioned)):
        found.append("distance between waypoints too far")
    return found


def ardupilot_objections(items, fences=()):
    found = _common_objections(items, fences, most_fence_points=70)
    navigation = [item.command for item in items if item.command <= mav.MAV_CMD_NAV_LAST]
    moves = [command for command in navigation if command != DELAY]
    if moves[:1] != [TAKEOFF]:
        found.append("missing takeoff command")
    if any(a == LAND and b != TAKEOFF for a, b in pairwise(moves)):
        found.append("disarms before the mission ends")
    last_landing = max((at for at, item in enumerate(items) if item.command == LAND), default=len(items))
    if items[last_landing + 1 :]:
        found.append("never runs what follows the last landing")
    for at, item in enumerate(items):
        if any(map(math.isnan, item.params[: 3 if item.command in POSITIONED else 4])):
            found.append("invalid parameter")
        if item.command == WINCH and item.params[1] > mav.WINCH_RATE_CONTROL:
            found.append("unknown winch action")
        # A DO command starts together with the next NAV command, and is not waited for.
        if item.command in (GRIPPER, WINCH) and [one.command for one in items[at + 1 : at + 2]] != [DELAY]:
            found.append("flies on during a release")
    return found


def _common_objections(items, fences, most_fence_points):
    found, is_flying, line_out_m = [], False, 0
    for item in items:
        if item.command not in KNOWN:
            found.append("unsupported command")
        if item.command in POSITIONED:
            if item.frame != mav.MAV_FRAME_GLOBAL_RELATIVE_ALT:
                found.append("height is not above home")
            if any(fence.covers(Point(item.lon_lat)) for fence in fences):
                found.append("geofence violation")
            if is_flying == (item.command == TAKEOFF):
                found.append("takes off in the air" if is_flying else "moves on the ground")
            if line_out_m:
                found.append("flies with the line out")
            is_flying = item.command != LAND
        if item.command == GRIPPER and is_flying:
            found.append("drops a parcel from the air")
        if item.command == WINCH and item.params[1] == mav.WINCH_RELATIVE_LENGTH_CONTROL:
            line_out_m += item.params[2]
    if is_flying:
        found.append("ends in the air")
    if sum(len(fence.exterior.coords) - 1 for fence in fences) > most_fence_points:
        found.append("too many fence points")
    if not all(fence.is_valid for fence in fences):
        found.append("a fence crosses itself")
    return found


OBJECTIONS = {"px4": px4_objections, "ardupilot": ardupilot_objections}
