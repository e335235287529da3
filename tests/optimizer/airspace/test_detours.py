"""Legs around zones, against closed forms and a plain visibility graph."""

import math
import pickle
import random
import subprocess
import sys
from dataclasses import replace
from itertools import combinations

import networkx as nx
import pytest
import shapely

from droneplan.model.airspace import Airspace
from droneplan.model.geometry import Point, path_metres
from droneplan.model.legs import NO_PATH_M, legs_around
from droneplan.model.problem import Problem
from support.problems import depot, drone, order
from support.zones import disc, square, zone

CUP = [(-900, -900), (900, -900), (900, 900), (600, 900), (600, -600), (-600, -600), (-600, 900), (-900, 900)]


def legs(*zones, margin_m=25):
    return legs_around(Airspace(zones), margin_m)


@pytest.mark.parametrize(("radius_m", "margin_m"), [(100, 25), (900, 0), (3000, 25), (50, 500)])
def test_the_way_round_a_disc_is_two_tangents_and_an_arc(radius_m, margin_m):
    clear_m = radius_m + margin_m
    away_m = clear_m + 400
    shortest = 2 * math.sqrt(away_m**2 - clear_m**2) + 2 * clear_m * math.asin(clear_m / away_m)
    around = legs(zone(disc(0, 0, radius_m, 360)), margin_m=margin_m)
    assert shortest - 1 <= around.metres(Point(-away_m, 0), Point(away_m, 0)) <= 1.01 * shortest


def scattered(seed):
    """A cup, a ring with a zone in its hole, a bow tie, and stars that overlap them and each other."""
    rng = random.Random(seed)

    def star():
        x_m, y_m = rng.randint(-3000, 1500), rng.randint(-3000, 1500)
        spokes = [(rng.uniform(150, 800), math.tau * k / 6) for k in range(6)]
        return zone((round(x_m + r * math.cos(a)), round(y_m + r * math.sin(a))) for r, a in spokes)

    ring = zone(square(3000, 3000, 1400), square(3000, 3000, 1200))
    bow_tie = zone([(2000, -3000), (3000, -2000), (3000, -3000), (2000, -2000)])
    zones = [zone(CUP), ring, zone(square(3000, 3000, 300)), bow_tie, *(star() for _ in range(4))]
    places = [Point(0, 0), Point(2000, 3000), Point(4000, 3100), Point(2500, -3300), Point(2500, -1700)]
    return zones, places + [Point(rng.randint(-4000, 4000), rng.randint(-4000, 1500)) for _ in range(10)]


def shortest_paths(land, places, margin_m):
    """Join every two vertices that see each other. The grown outline lies inside the true one."""
    grown = land.buffer(max(margin_m, 0.02), quad_segs=3)
    blocked = grown.buffer(-0.01)
    shapely.prepare(blocked)
    nodes = list({*map(tuple, shapely.get_coordinates(grown).tolist()), *places})
    pairs = list(combinations(nodes, 2))
    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    crossed = shapely.intersects(blocked, shapely.linestrings(pairs))
    graph.add_weighted_edges_from((*p, math.dist(*p)) for p, c in zip(pairs, crossed, strict=True) if not c)
    return {place: nx.single_source_dijkstra_path_length(graph, place) for place in places}


@pytest.mark.parametrize(("seed", "margin_m"), [(0, 25), (1, 25), (2, 0), (3, 80)])
def test_paths_are_clear_and_within_one_percent_of_the_shortest(seed, margin_m):
    zones, places = scattered(seed)
    land = shapely.union_all([shapely.make_valid(shapely.Polygon(z.shell, z.holes)) for z in zones])
    shortest, around = shortest_paths(land, places, margin_m), legs(*zones, margin_m=margin_m)
    matrix = around.matrix(places, places)
    assert (matrix == matrix.T).all()
    assert matrix[0, 1] == NO_PATH_M
    by_way_of_others = nx.floyd_warshall(nx.from_numpy_array(matrix))
    assert around.turns(places[1], places[2])
    for (i, start), (j, end) in combinations(enumerate(places), 2):
        if end not in shortest[start]:
            assert matrix[i, j] == around.metres(start, end) == NO_PATH_M
            continue
        path = (start, *around.turns(start, end), end)
        assert around.turns(end, start) == path[-2:0:-1]
        assert matrix[i, j] == path_metres(path)
        assert shortest[start][end] - 0.1 <= matrix[i, j] <= 1.01 * shortest[start][end] + 1
        assert land.distance(shapely.LineString(path)) >= max(margin_m, 1e-4)
        assert matrix[i, j] - by_way_of_others[i][j] <= len(path)


def test_a_place_exactly_at_the_margin_is_reached_and_one_a_metre_closer_is_not():
    around, start = legs(zone(square(0, 0, 500))), Point(-2000, 0)
    for end in (Point(525, 0), Point(515, 520), Point(524, 507)):
        path = shapely.LineString([start, *around.turns(start, end), end])
        assert around.metres(start, end) < 3300
        assert path.distance(shapely.box(-500, -500, 500, 500)) >= 25
    assert around.metres(start, Point(524, 0)) == NO_PATH_M
    assert around.metres(Point(1, 1), Point(2, 2)) == NO_PATH_M


@pytest.mark.parametrize(("gap_m", "is_used"), [(54, True), (49, False)])
def test_a_gap_is_used_if_it_is_wider_than_both_margins(gap_m, is_used):
    around = legs(zone(square(0, -1000, 1000)), zone(square(0, 1000 + gap_m, 1000)))
    assert (around.metres(Point(-1500, 400), Point(1500, -400)) < 3500) == is_used


def test_a_leg_does_not_depend_on_what_was_asked_before():
    zones, places = scattered(4)
    whole = legs(*zones).matrix(places, places)
    legs_around.cache_clear()
    fresh = legs(*zones)
    assert fresh.metres(places[9], places[0]) == whole[9, 0]
    assert (fresh.matrix(places[3:], places[:5]) == whole[3:, :5]).all()
    assert (fresh.matrix(places[::-1], places) == whole[::-1]).all()
    assert fresh.matrix([], places).shape == (0, len(places))


def test_coalitions_share_their_legs_and_a_new_margin_gets_new_ones():
    cup = Airspace((zone(CUP),))
    problem = Problem(
        (depot("A"), depot("B", 0, -2000)), (drone("A-1"),), (order("B-1", 0, 50),), airspace=cup
    )
    assert problem.coalition("B").legs is problem.legs
    assert pickle.loads(pickle.dumps(problem)).legs is problem.legs
    assert len(pickle.dumps(problem)) < 2_000
    wider = replace(problem, terms=replace(problem.terms, zone_margin_m=200))
    ends = [each.place for each in problem.depots]
    assert wider.legs.metres(*ends) > problem.legs.metres(*ends) + 500


def test_a_scenario_with_no_zones_never_loads_shapely(tmp_path):
    from support.scenarios import write_scenario

    script = (
        "import sys, droneplan as d; from droneplan.model.clearance import require_clear_depots;"
        "p = d.read_scenario(sys.argv[1]); p.legs; require_clear_depots(p); d.audit(p, d.Plan());"
        "sys.exit('shapely' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, write_scenario(tmp_path)]).returncode == 0
