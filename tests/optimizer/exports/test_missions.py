"""Missions, judged by the autopilots' rules in support/autopilots.py."""

import csv
import math
import random
from dataclasses import replace

import pytest
import shapely

from droneplan.files.exports.bundle import export_files
from droneplan.files.exports.fences import Fences
from droneplan.model.airspace import Zone
from droneplan.model.geometry import Point
from droneplan.model.itinerary import fleet_itinerary
from droneplan.model.projection import Grid
from droneplan.model.warnings import collect_warnings
from droneplan.recipes.city import city_day
from support.autopilots import (
    DELAY,
    GRIPPER,
    LAND,
    OBJECTIONS,
    POSITIONED,
    TAKEOFF,
    WINCH,
    read_plan,
    read_waypoints,
)
from support.flyable import PRISON, one_by_one, small_day

every_kind = pytest.mark.parametrize(
    ("autopilot", "drop"), [(autopilot, drop) for autopilot in OBJECTIONS for drop in ("land", "hover")]
)


def exported(problem, plan, autopilot):
    with collect_warnings() as warnings:
        return export_files(fleet_itinerary(problem, plan), autopilot), warnings


def first_flight(files):
    """Its missions, in the order that the dispatch sheet names them."""
    names = [row["mission"] for row in csv.DictReader(files["dispatch/A.csv"].splitlines())]
    return [read_plan(files[f"missions/{name}.plan"]) for name in names if name]


def moved(problem, **places):
    orders = [replace(o, place=places.get(o.key.id.replace("-", ""), o.place)) for o in problem.orders]
    return replace(problem, orders=tuple(orders))


def circle(x_m, y_m, radius_m, corners=64):
    angles = (math.tau * corner / corners for corner in range(corners))
    return tuple(
        Point(round(x_m + radius_m * math.cos(a)), round(y_m + radius_m * math.sin(a))) for a in angles
    )


@pytest.mark.parametrize("autopilot", OBJECTIONS)
def test_the_autopilot_accepts_every_mission_of_a_day_in_both_formats(autopilot):
    day = city_day(2, 15, seed=3)
    files, warnings = exported(day, one_by_one(day), autopilot)
    releases = 0
    for name in (name for name in files if name.endswith(".plan")):
        items, fences = read_plan(files[name])
        assert OBJECTIONS[autopilot](items, fences) == [], name
        for one, other in zip(items, read_waypoints(files[name.replace(".plan", ".waypoints")]), strict=True):
            assert (one[:2], one.params) == (other[:2], pytest.approx(other.params, nan_ok=True))
        releases += sum(item.command in (GRIPPER, WINCH) and item.params[2] >= 0 for item in items)
    assert (releases, warnings) == (30, [])


def test_each_autopilot_refuses_what_was_written_for_the_other():
    def objections(written_for, drop, judge):
        return OBJECTIONS[judge](*first_flight(exported(*small_day(drop), written_for)[0])[0])

    assert {
        "takeoff is not the first waypoint item",
        "turns to a fixed heading",
        "distance between waypoints too far",
    } <= set(objections("ardupilot", "land", "px4"))
    assert "never runs what follows the last landing" in objections("px4", "land", "ardupilot")
    assert "unknown winch action" in objections("px4", "hover", "ardupilot")


@every_kind
def test_only_a_landing_drone_on_px4_needs_more_than_one_mission_a_flight(autopilot, drop):
    files, _ = exported(*small_day(drop), autopilot)
    legs = ["A/A-d-1.leg2", "A/A-d-1.leg3"] if (autopilot, drop) == ("px4", "land") else []
    assert {name for name in files if name.startswith("missions/")} == {
        f"missions/{name}.{suffix}"
        for name in ("A/A-d-1", "B/A-d-2", *legs)
        for suffix in ("plan", "waypoints")
    }


@every_kind
def test_missions_fly_the_plans_path_and_height_and_release_at_each_order(autopilot, drop):
    problem, plan = small_day(drop)
    grid, missions = Grid(problem.origin), first_flight(exported(problem, plan, autopilot)[0])
    path, released, held_s, heights = [], [], 0, set()
    for items, fences in missions:
        assert OBJECTIONS[autopilot](items, fences) == []
        for item in items:
            if item.command in POSITIONED:
                path.append(grid.point(problem.origin._make(item.params[4:6])))
                heights.add(item.params[6])
            held_s += item.params[0] if item.command == DELAY else 0
            if item.command == (GRIPPER if drop == "land" else WINCH) and item.params[2] >= 0:
                released.append(path[-1])
    planned = shapely.LineString([(0, 0), (800, 600), (1200, 600), (2000, 0), (2000, 1000), (2000, 1500)])
    assert shapely.LineString(path).hausdorff_distance(planned) < 1
    assert (released, held_s) == ([(2000, 0), (2000, 1000)], 60 + 40)
    assert heights == ({0, 80} if drop == "land" else {0, 15, 80})


@every_kind
def test_a_drone_does_not_take_off_between_two_orders_at_one_address(autopilot, drop):
    problem, plan = small_day(drop)
    missions = first_flight(exported(moved(problem, B1=Point(2000, 0)), plan, autopilot)[0])
    commands = [item.command for items, _ in missions for item in items]
    assert commands.count(TAKEOFF) == commands.count(LAND) == (2 if drop == "land" else 1)
    assert commands.count(GRIPPER) + commands.count(WINCH) >= 2
    assert not any(OBJECTIONS[autopilot](*mission) for mission in missions)


@every_kind
def test_an_order_at_the_depot_itself_breaks_no_rule(autopilot, drop):
    problem, plan = small_day(drop)
    plan = replace(plan, flights=tuple(replace(flight, turns=()) for flight in plan.flights))
    problem = replace(moved(problem, A1=Point(0, 0), B1=Point(2000, 1500)), airspace=None)
    (mission,) = first_flight(exported(problem, plan, autopilot)[0])
    assert OBJECTIONS[autopilot](*mission) == []


@pytest.mark.parametrize("autopilot", OBJECTIONS)
def test_a_drone_with_a_winch_lands_to_collect_a_parcel(autopilot):
    itinerary = fleet_itinerary(*small_day("hover"))
    depart, first, *rest = itinerary.trips[0].calls
    trip = replace(itinerary.trips[0], calls=(depart, first._replace(action="collect"), *rest))
    missions = first_flight(export_files(replace(itinerary, trips=(trip,)), autopilot))
    commands = [item.command for items, _ in missions for item in items]
    assert (commands.count(LAND), commands.count(GRIPPER), WINCH in commands) == (2, 0, True)
    assert not any(OBJECTIONS[autopilot](*mission) for mission in missions)


def test_the_warnings_name_what_the_plan_leaves_out():
    problem, plan = small_day("hover")
    assert exported(problem, plan, "px4")[1] == []
    bare = replace(
        problem,
        drones=(replace(problem.drones[0], takeoff_s=0, landing_s=0, reserve_permille=0),),
        orders=tuple(replace(order, service_s=10) for order in problem.orders),
    )
    climb, reserve, winch = exported(bare, plan, "px4")[1]
    assert "(takeoff_s, landing_s) for A-d." in climb
    assert "(reserve_pct) for A-d." in reserve
    assert "service time of A-1, B-1." in winch


def test_a_mission_carries_the_nearby_zone_as_its_fence_and_not_the_far_one():
    problem, plan = small_day()
    ((_, (fence,)),) = first_flight(exported(problem, plan, "ardupilot")[0])
    grid = Grid(problem.origin)
    assert {grid.point(problem.origin._make(place[::-1])) for place in fence.exterior.coords} == {
        *PRISON.shell
    }


@pytest.mark.parametrize("seed", range(25))
def test_a_fence_fits_an_autopilot_covers_each_nearby_zone_and_leaves_the_route_free(seed):
    rng = random.Random(seed)
    path = [Point(rng.randint(-2000, 2000), rng.randint(-2000, 2000)) for _ in range(4)]
    line, zones = shapely.LineString(path), []
    while len(zones) < 4:
        centre = rng.randint(-3000, 3000), rng.randint(-3000, 3000)
        if 100 < (radius_m := line.distance(shapely.Point(centre)) - rng.choice((25, 300))) < 1500:
            zones.append(Zone("z", "", circle(*centre, radius_m)))
    fence = Fences(zones).around(path)
    fenced = shapely.union_all([shapely.Polygon(ring) for ring in fence.rings])
    assert fence.is_whole
    assert sum(map(len, fence.rings)) <= 63
    assert all(fenced.buffer(1).covers(shapely.Polygon(zone.shell)) for zone in zones)
    assert fenced.distance(line) > 8


def test_a_route_inside_a_zones_hole_is_fenced_in_by_pieces():
    ring = Zone("ring", "", circle(0, 0, 3000), (circle(0, 0, 900),))
    path = [Point(-500, 0), Point(500, 100)]
    fence = Fences([ring]).around(path)
    fenced = shapely.union_all([shapely.Polygon(points) for points in fence.rings])
    assert fenced.buffer(1).covers(shapely.Polygon(ring.shell, ring.holes))
    assert (fence.is_whole, fenced.intersects(shapely.LineString(path))) == (True, False)


def test_with_too_many_zones_the_farthest_are_left_out_and_the_fence_says_so():
    zones = [Zone("z", "", circle(300 * at, 100 + 20 * at, 50)) for at in range(20)]
    fence = Fences(zones).around([Point(0, 0), Point(6000, 0)])
    assert not fence.is_whole
    assert sorted(round(shapely.Polygon(ring).centroid.x / 300) for ring in fence.rings) == list(range(15))
