"""Each flight as MAVLink mission items that PX4 or ArduCopter accepts. docs/missions.md gives the rules."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from droneplan.files.exports.fences import NO_FENCE, Fence, Fences
from droneplan.files.exports.lines import drawn_zones, subdivided
from droneplan.files.folders import file_stems
from droneplan.model.geometry import Point
from droneplan.model.itinerary import Call, Itinerary, Trip
from droneplan.model.names import some_names

Autopilot = Literal["px4", "ardupilot"]

# MAV_CMD of MAVLink's common message set, and values of their parameters.
WAYPOINT, _LAND, _TAKEOFF, _DELAY, _CHANGE_SPEED, _GRIPPER, _WINCH = 16, 21, 22, 93, 178, 211, 42600
_GROUND_SPEED, _UNCHANGED, _FIRST_DEVICE = 1, -1, 1
_GRIPPER_RELEASE, _WINCH_BY_LENGTH, _WINCH_DELIVER = 0, 1, 4

_GRIPPER_S = 2
_WINCH_HEIGHT_M = 15
_WINCH_S = 2 * _WINCH_HEIGHT_M  # Down and up again at 1 m/s.
_PX4_LONGEST_PART_M = 850  # Where PX4 has MIS_DIST_WPS, it refuses waypoints over 900 m apart by default.
_MOST_NAMES = 5


class Item(NamedTuple):
    """``altitude_m`` is above the place where the drone was armed."""

    command: int
    params: tuple[float, ...] = ()
    place: Point | None = None
    altitude_m: int = 0


class Mission(NamedTuple):
    """``path`` is its file's, without a suffix. It takes off from the trip's call number ``first_call``."""

    path: str
    trip: Trip
    first_call: int
    items: tuple[Item, ...]
    fence: Fence

    @property
    def home(self) -> Point:
        return self.trip.calls[self.first_call].site.place


class _Leg(NamedTuple):
    """From a call to the next place. ``calls`` are all that are made there, without a flight between them."""

    first_call: int
    path: list[Point]
    calls: list[Call]


def plan_missions(itinerary: Itinerary, autopilot: Autopilot) -> list[Mission]:
    """One for each flight. PX4 refuses a second take-off, so there a drone that lands gets one a leg."""
    trips = itinerary.numbered_trips()
    flights = [(number, trip) for number, trip in trips if trip.kind == "drone" and not trip.is_sealed]
    operators, drones = file_stems(itinerary.operators), file_stems(trip.vehicle for _, trip in flights)
    fences = Fences(drawn_zones(itinerary)) if itinerary.zones else None
    missions = []
    for number, trip in flights:
        for count, part in enumerate(_parts(trip, autopilot), 1):
            name = f"{drones[trip.vehicle]}-{number}" + (f".leg{count}" if count > 1 else "")
            items = tuple(_items(trip, part, autopilot))
            fence = fences.around([point for leg in part for point in leg.path]) if fences else NO_FENCE
            missions.append(
                Mission(f"{operators[trip.operator]}/{name}", trip, part[0].first_call, items, fence)
            )
    return missions


def mission_warnings(missions: Sequence[Mission]) -> list[str]:
    """Where a real flight would differ from the plan, or lack a fence."""
    trips = [mission.trip for mission in missions]
    hurried = [
        call.site.name
        for trip in trips
        for call in trip.calls
        if trip.hovers and call.action == "deliver" and call.leave_s - call.arrive_s < _WINCH_S
    ]
    warnings = {
        "The plan allows no time to climb and descend (takeoff_s, landing_s) for {}. "
        "Real flights will take longer and use more battery.": [t.vehicle for t in trips if not t.climb_s],
        "The plan keeps no battery reserve (reserve_pct) for {}. A real flight may run flat.": [
            t.vehicle for t in trips if not t.reserve_permille
        ],
        f"A winch needs {_WINCH_S} s, which is more than the service time of {{}}. "
        "Those missions hover for longer than planned.": hurried,
        "The geofence leaves out a nearby zone, which does not fit an autopilot's memory or touches the "
        "route, in {}.": [mission.path for mission in missions if not mission.fence.is_whole],
    }
    return [
        sentence.format(some_names(sorted(set(names)), _MOST_NAMES))
        for sentence, names in warnings.items()
        if names
    ]


def _legs(trip: Trip) -> list[_Leg]:
    """A leg of no metres is not flown, so a parcel for the take-off point itself is handed over there."""
    legs: list[_Leg] = []
    for at, call in enumerate(trip.calls[1:]):
        path = [trip.calls[at].site.place, *call.turns, call.site.place]
        if len(set(path)) > 1:
            legs.append(_Leg(at, path, [call]))
        elif legs:
            legs[-1].calls.append(call)
    return legs


def _parts(trip: Trip, autopilot: Autopilot) -> list[list[_Leg]]:
    """The legs of each of the flight's missions."""
    parts: list[list[_Leg]] = []
    for leg in _legs(trip):
        if not parts or (autopilot == "px4" and _lands(trip, parts[-1][-1])):
            parts.append([])
        parts[-1].append(leg)
    return parts


def _lands(trip: Trip, leg: _Leg) -> bool:
    """Even a drone with a winch lands to be loaded."""
    return not trip.hovers or any(call.action != "deliver" for call in leg.calls)


def _items(trip: Trip, legs: Sequence[_Leg], autopilot: Autopilot) -> Iterator[Item]:
    is_airborne = False
    for leg in legs:
        start, *onward = subdivided(leg.path, _PX4_LONGEST_PART_M) if autopilot == "px4" else leg.path
        yield Item(WAYPOINT if is_airborne else _TAKEOFF, (), start, trip.altitude_m)
        if trip.speed_mm_s:
            yield Item(_CHANGE_SPEED, (_GROUND_SPEED, trip.speed_mm_s / 1000, _UNCHANGED))
        yield from (Item(WAYPOINT, (), point, trip.altitude_m) for point in onward)
        if trip.hovers:
            yield from _hovering(leg, min(trip.altitude_m, _WINCH_HEIGHT_M), autopilot)
        is_airborne = not _lands(trip, leg)
        if not is_airborne:
            yield Item(_LAND, (), leg.path[-1])
        # The last landing ends the mission, so a parcel for that very place is taken off by hand.
        if not is_airborne and leg.calls[-1].action != "arrive":
            calls = (call for call in leg.calls if not (trip.hovers and call.action == "deliver"))
            yield from (item for call in calls for item in _on_the_ground(call))


def _on_the_ground(call: Call) -> Iterator[Item]:
    """The gripper opens at the end of the stay, so never while the drone waits for a window to open."""
    stay_s = call.leave_s - call.arrive_s
    if call.action == "deliver":
        if stay_s > _GRIPPER_S:
            yield _delay(stay_s - _GRIPPER_S)
        yield Item(_GRIPPER, (_FIRST_DEVICE, _GRIPPER_RELEASE))
        yield _delay(_GRIPPER_S)
    elif stay_s:
        yield _delay(stay_s)


def _hovering(leg: _Leg, height_m: int, autopilot: Autopilot) -> Iterator[Item]:
    """PX4 leaves the whole delivery to the winch. ArduCopter can only pay out line and wind it in."""
    deliveries = [call for call in leg.calls if call.action == "deliver"]
    if deliveries:
        yield Item(WAYPOINT, (), leg.path[-1], height_m)
    for call in deliveries:
        stay_s = max(call.leave_s - call.arrive_s, _WINCH_S)
        if autopilot == "px4":
            yield Item(_WINCH, (_FIRST_DEVICE, _WINCH_DELIVER))
            yield _delay(stay_s)
        else:
            for length_m, hold_s in ((height_m, stay_s // 2), (-height_m, stay_s - stay_s // 2)):
                yield Item(_WINCH, (_FIRST_DEVICE, _WINCH_BY_LENGTH, length_m))
                yield _delay(hold_s)


def _delay(seconds: int) -> Item:
    return Item(_DELAY, (seconds, _UNCHANGED, _UNCHANGED, _UNCHANGED))
