from dataclasses import replace

import pytest

from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.problem import Problem
from dronepool.rounds.sandbox import run_round
from support.brute_force import brute_force
from support.pools import CITY
from support.problems import depot, order, random_problem


def test_a_round_ends_with_the_optimum_paid_for_and_nobody_worse_off():
    problem = random_problem(3, operators=3, orders=6, drones=4, flights_per_drone=1)
    result = run_round(problem)
    assert result.problem == problem
    assert sum(result.split.shares.values()) == sum(result.borne.values()) == brute_force(problem).cost
    assert sum(result.net.values()) == 0
    for name in problem.operators:
        assert result.split.shares[name] <= brute_force(problem.coalition([name])).cost
        assert result.net[name] == result.borne[name] - result.split.shares[name]
    assert len({transaction.sender for transaction in result.transactions}) == 4


def test_each_battery_shows_the_flights_of_the_round(city):
    round = city.sandbox.open_round()
    plan = city.sandbox.agree(round).solution.plan
    city.sandbox.finish(round)
    assert plan.flights
    for record in city.view().drones():
        flights = len(plan.duties().get(record.drone.key, ()))
        assert (record.cycles, record.drone.life_used > 0) == (flights, flights > 0)
    city.assert_nothing_is_locked()


def test_a_flat_grid_far_from_zero_is_centred_on_its_depots():
    def far(rows):
        return tuple(replace(row, place=Point(row.place.x_m + 430_000, row.place.y_m)) for row in rows)

    problem = replace(CITY, depots=far(CITY.depots), orders=far(CITY.orders))
    result = run_round(problem)
    assert (result.problem, result.split.solution.cost) == (problem, brute_force(CITY).cost)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (Problem(tuple(depot(name) for name in "ABCDEFGHIJKLMNOPQ"), (), ()), "17 operators, .* up to 16"),
        (Problem((depot("A"),), (), tuple(order(f"A{n}", 0, 0) for n in range(1001))), "1,001 orders"),
        (Problem((depot("A"),), (), (order("A-1", 100_100, 0),)), "A/A-1 is 100.1 km .* limit is 100 km"),
    ],
)
def test_a_problem_past_a_rounds_limit_is_refused_by_name(problem, words):
    with pytest.raises(InputError, match=words):
        run_round(problem)
