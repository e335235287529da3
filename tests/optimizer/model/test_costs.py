from fractions import Fraction
from math import ceil

import pytest

from droneplan.model.costs import price
from droneplan.model.geometry import Point, leg_metres, leg_seconds
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Drone, Problem, Terms
from droneplan.model.wear import wear
from support.problems import depot, drone, hub, order


@pytest.mark.parametrize(("x_m", "y_m", "metres"), [(0, 0, 0), (3, 4, 5), (1, 1, 2), (-3000, 4001, 5001)])
def test_a_leg_is_rounded_up_to_whole_metres(x_m, y_m, metres):
    assert leg_metres(Point(0, 0), Point(x_m, y_m)) == metres


def test_a_leg_is_rounded_up_to_whole_seconds():
    assert [leg_seconds(metres, 6000) for metres in (0, 6, 7)] == [0, 1, 2]


@pytest.mark.parametrize("airborne_s", [1, 300, 1500, 2999, 3000])
def test_wear_is_the_inverse_of_the_cycles_to_failure(airborne_s):
    depth = Fraction(airborne_s, 3000)
    cycles = -4790 + 7427 / depth - 1077 / depth**2 + Fraction("55.4") / depth**3
    assert wear(airborne_s, 3000) == ceil(10**9 / cycles)


def test_a_longer_flight_never_wears_less():
    wears = [wear(seconds, 1800) for seconds in range(1801)]
    assert wears == sorted(wears)
    assert wears[0] == 0


def test_each_part_of_the_cost_falls_on_the_operator_that_the_model_names():
    visitor = Drone(Key("C", "C-1"), hub("B"), drone("C-1").model, 500_000_000, fixed_cost=7_000_000)
    problem = Problem(
        (depot("A", 9000), depot("B")),
        (visitor,),
        (order("A-1", 4500, 0), order("A-2", 4500, 0), order("B-1", 0, 0)),
        Terms(transfer_fee=3_000_000),
    )
    flight = Flight(visitor.key, hub("B"), hub("B"), 0, (Key("A", "A-1"), Key("A", "A-2")))
    costs = price(problem, Plan((flight,), (Key("B", "B-1"),)))
    # 9 km at 0.058. Half a charge lasts 6,199.2 cycles, of a battery that costs 1,500 to renew.
    assert (costs.travel, costs.battery) == (522_000, 241_968)
    assert costs.borne == {"A": 3_000_000, "B": 522_000 + 16_000_000, "C": 241_968 + 7_000_000}
    assert costs.total == sum(costs.borne.values())
