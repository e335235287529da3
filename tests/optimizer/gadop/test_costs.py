from dataclasses import replace

import pytest

from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.units import MONEY
from droneplan.planners.gadop.model.costs import expected_costs
from droneplan.planners.gadop.model.history import Record, estimate
from droneplan.planners.gadop.model.problem import Duty, Plan
from droneplan.planners.gadop.model.risk import Breakdown, Risk, Takeoff, shared_weather
from droneplan.planners.gadop.model.simulation import simulate
from support.gadop import drone, drone_cost, order, problem, random_problem, truck

RISK = Risk(
    (Takeoff(0.8), Takeoff(0.2, frozenset({"d"}))),
    (Breakdown(0.75), Breakdown(0.25, {"d": frozenset({"b"})})),
)
DAY = problem(
    [order("a", 1_000), order("b", 2_000), order("c", 3_000), order("far", 9_000)],
    [drone("d")],
    [truck("t")],
    risk=RISK,
)
PLAN = Plan((Duty("t", ("far",)),), (Duty("d", ("a", "b", "c")),))


def test_each_part_of_the_expected_cost_is_as_worked_by_hand():
    assert {part: amount / MONEY for part, amount in expected_costs(DAY, PLAN)._asdict().items()} == {
        "truck_fixed": 30,
        "drone_fixed": 10,
        "truck_travel": 18,
        "drone_travel": 0.96,  # 12 km at 0.1, on four days in five
        "grounding_penalty": 12,  # 3 parcels at 20, on one day in five
        "breakdown_penalty": 8,  # b and c, with a chance of 0.8 × 0.25
        "repair": 10,
    }


def test_serving_the_risky_order_last_strands_nothing():
    last = PLAN._replace(drones=(Duty("d", ("a", "c", "b")),))
    assert expected_costs(DAY, last).breakdown_penalty == 4 * MONEY


@pytest.mark.parametrize("seed", range(10))
def test_the_evaluator_and_the_simulation_agree_with_the_scenario_tree(seed):
    day, days = random_problem(seed), 200_000
    plan = Plan(drones=(Duty("d0", ("c3", "c0", "c4")), Duty("d1", ("c2", "c1"))))
    exact = sum(drone_cost(day, *duty) for duty in plan.drones) * MONEY
    assert expected_costs(day, plan).total == pytest.approx(exact, abs=2)
    spread = simulate(day, plan, days, seed)
    assert abs(spread.mean - exact) < 4 * spread.deviation / days**0.5 < 0.02 * exact


def test_the_simulation_gives_the_cost_of_each_kind_of_day_and_repeats_with_its_seed():
    spread = simulate(DAY, PLAN, seed=1)
    assert (spread.p5, spread.median, spread.p95, spread.worst) == (
        59_200_000,
        59_200_000,
        149_200_000,
        149_200_000,
    )
    assert spread == simulate(DAY, PLAN, seed=1) != simulate(DAY, PLAN, seed=2)


def test_plain_chances_become_scenarios_with_the_same_chance_for_each_drone():
    chances = {"a": 0.0, "b": 0.25, "c": 0.25, "d": 0.7, "e": 1.0}
    risk = Risk(shared_weather(chances))
    assert {name: risk.grounding(name) for name in chances} == pytest.approx(chances)


def test_probabilities_must_sum_to_one():
    with pytest.raises(InputError, match=r"take-off scenarios' probabilities sum to 0\.8, not to one"):
        replace(RISK, takeoffs=RISK.takeoffs[:1])


def test_an_empty_history_gives_the_prior_and_a_spotless_one_never_gives_zero():
    key = Key("A", "d")
    assert estimate({}, [key]) == {"d": (0.1, 0.01)}
    assert estimate({key: Record(flown=10)}, [key])["d"] == pytest.approx((1 / 20, 0.5 / 60), abs=1e-6)
    assert min(estimate({key: Record(flown=10**9)}, [key])["d"]) > 0


def test_a_long_record_outweighs_the_pool_and_a_new_drone_takes_the_pools_rates():
    frail, sturdy, new = (Key("A", name) for name in ("frail", "sturdy", "new"))
    records = {frail: Record(54_000, 40_000, 6_000), sturdy: Record(flown=100_000)}
    chances = estimate(records, [frail, sturdy, new])
    assert chances["frail"] == pytest.approx((0.4, 0.1), abs=1e-3)
    assert chances["sturdy"] == pytest.approx((0, 0), abs=1e-3)
    assert chances["new"] == pytest.approx((0.2, 6 / 160), abs=1e-3)
