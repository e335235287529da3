from dataclasses import replace

import pytest

from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon, Point, leg_metres
from droneplan.model.names import Key, Names
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem, Terms
from droneplan.model.projection import Grid, mean_place
from droneplan.model.reasons import explain
from droneplan.model.sharing import narrow
from support.problems import depot, drone, hub, order, random_problem


def test_the_order_of_rows_makes_no_difference():
    problem = random_problem(1)
    assert Problem(problem.depots[::-1], problem.drones[::-1], problem.orders[::-1], problem.terms) == problem


def test_a_coalition_flies_the_drones_that_stand_at_its_depots():
    visitor = replace(drone("B-d"), depot=hub("A"))
    problem = Problem((depot("A"), depot("B")), (visitor,), (order("B-1", 1, 1),))
    assert (problem.coalition("A").drones, problem.coalition("A").orders) == ((visitor,), ())
    assert problem.coalition("B").drones == ()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Problem((depot("A"),), (drone("B-d"),), ()), "does not exist"),
        (lambda: Problem((depot("A"),), (drone("A-d"), drone("A-d")), ()), "two drones"),
        (lambda: Problem((depot("A"),), (drone("A" * 65),), ()), "64 bytes"),
        (lambda: order("A-1", 0, 0, 1.5), "weight_g must be a whole number"),
        (lambda: order("A-1", 0, 0, earliest_s=10, latest_s=9), "latest_s"),
    ],
)
def test_a_problem_that_makes_no_sense_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_only_ids_that_clash_are_written_with_their_operator():
    keys = [Key("A", "1"), Key("B", "1"), Key("B", "2")]
    names = Names(keys)
    assert [names.name(key) for key in keys] == ["A/1", "B/1", "2"]
    assert [names.find(name) for name in ("A/1", "B/2", "2", "1")] == [keys[0], keys[2], keys[2], None]


def test_a_higher_sharing_level_contains_a_lower_one():
    problem = Problem((depot("A"),), (), tuple(order(f"A-{number}", 0, 0) for number in range(10)))
    pooled = [
        {o.key for o in narrow(problem, level).orders if o.shared} for level in ("none", "20%", "60%", "full")
    ]
    assert [len(keys) for keys in pooled] == [0, 2, 6, 10]
    assert pooled[1] < pooled[2]


def test_sharing_never_widens_an_operators_own_flags():
    problem = random_problem(2, private=1.0)
    assert narrow(problem, "A=full,B=90%") == problem


def test_sharing_levels_can_differ_by_operator():
    narrowed = narrow(random_problem(3), "A=orders,B=drones")
    assert {(row.key.operator, row.shared) for row in narrowed.drones} == {("A", False), ("B", True)}
    assert {(row.key.operator, row.shared) for row in narrowed.orders} == {("A", True), ("B", False)}


@pytest.mark.parametrize("level", ["", "101%", "half", "Z=full", "A=none,A=full"])
def test_an_unknown_sharing_level_is_refused(level):
    with pytest.raises(InputError, match="sharing level"):
        narrow(random_problem(3), level)


def test_the_grid_keeps_distances_and_directions():
    # At the equator, WGS 84 has 110,574 m to a degree of latitude and 111,319 m to one of longitude.
    grid = Grid(LatLon(0, 30))
    assert (grid.point(LatLon(0.1, 30)), grid.point(LatLon(0, 29.9))) == (Point(0, 11_057), Point(-11_132, 0))
    assert leg_metres(grid.point(grid.lat_lon(Point(5000, -7000))), Point(5000, -7000)) == 0


def test_depots_on_both_sides_of_the_date_line_have_their_origin_between_them():
    assert mean_place([LatLon(-17, 179.9), LatLon(-16, -179.7)]) == LatLon(-16.5, -179.9)


@pytest.mark.parametrize(
    ("reason", "parcel", "terms"),
    [
        ("too_heavy", order("A-1", 100, 0, 3001), {}),
        ("out_of_range", order("A-1", 9001, 0), {}),
        ("window_unreachable", order("A-1", 1000, 0, latest_s=99), {}),
        ("carrier_cheaper", order("A-1", 1000, 0), {"carrier_fee": 1000}),
        ("no_drone_free", order("A-1", 1000, 0), {}),
    ],
)
def test_an_outsourced_order_gets_its_reason(reason, parcel, terms):
    flown = order("A-2", 10, 0)
    problem = Problem((depot("A"),), (drone("A-d"),), (parcel, flown), Terms(flights_per_drone=1, **terms))
    plan = Plan((Flight(Key("A", "A-d"), hub("A"), hub("A"), 0, (flown.key,)),), (parcel.key,))
    assert explain(problem, plan) == {parcel.key: reason}
