"""Untidy orders and fleets, and searches that are cut short."""

import random
from dataclasses import replace

import pytest

from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.model.geometry import Point
from droneplan.model.limits import MAX_MONEY
from droneplan.model.problem import Problem, Terms
from droneplan.planners.drpbfs import interleaving
from droneplan.planners.drpbfs.planner import search
from droneplan.recipes.pooled import single_flights
from droneplan.search.budget import Budget
from support.brute_force import brute_force
from support.problems import depot, drone, order, random_problem

ONE_FLIGHT = Terms(flights_per_drone=1)


def with_orders(problem, **changes):
    return replace(problem, orders=tuple(replace(row, **changes) for row in problem.orders))


def with_drones(problem, **changes):
    return replace(problem, drones=tuple(replace(row, **changes) for row in problem.drones))


def light_parcels(problem):
    rng = random.Random(0)
    orders = (
        replace(row, weight_g=rng.randint(50, 300), earliest_s=0, latest_s=None) for row in problem.orders
    )
    return replace(problem, orders=tuple(orders))


UNTIDY = {
    "no windows": lambda p: with_orders(p, earliest_s=0, latest_s=None),
    "light parcels": light_parcels,
    "zero weight": lambda p: with_orders(p, weight_g=0),
    "one address": lambda p: with_orders(p, place=Point(900, 900)),
    "orders at a depot": lambda p: with_orders(p, place=p.depots[0].place),
    "depots at one spot": lambda p: replace(p, depots=tuple(replace(d, place=Point(0, 0)) for d in p.depots)),
    "drones all at one depot": lambda p: with_drones(p, depot=p.depots[0].key),
    "no drones": lambda p: replace(p, drones=()),
    "no orders": lambda p: replace(p, orders=()),
    "one order": lambda p: replace(p, orders=p.orders[:1]),
    "nearly worn-out batteries": lambda p: with_drones(p, life_used=999_900_000),
    "dead batteries": lambda p: with_drones(p, life_used=10**9),
    "a fixed cost above the carrier fee": lambda p: with_drones(p, fixed_cost=20_000_000),
    "a free carrier": lambda p: replace(p, terms=replace(p.terms, carrier_fee=0)),
    "free flights": lambda p: with_drones(replace(p, terms=replace(p.terms, cost_per_km=0)), battery_price=0),
    "the dearest carrier": lambda p: replace(p, terms=replace(p.terms, carrier_fee=MAX_MONEY)),
}


@pytest.mark.parametrize("change", UNTIDY.values(), ids=UNTIDY)
@pytest.mark.parametrize("seed", range(2))
def test_an_untidy_problem_is_solved_to_a_proven_optimum(seed, change):
    problem = change(random_problem(seed, orders=5, drones=3, flights_per_drone=1))
    finding, optimum = search(problem, Budget()), brute_force(problem).cost
    assert audit(problem, finding.plan) == []
    assert (
        optimum - 100 <= finding.lower_bound <= optimum <= price(problem, finding.plan).total <= optimum + 100
    )


@pytest.mark.parametrize(("latest_s", "flights"), [(100, 1), (99, 0)])
def test_a_window_can_be_met_to_the_second(latest_s, flights):
    problem = Problem((depot("A"),), (drone("A-d"),), (order("A-1", 1000, 0, latest_s=latest_s),), ONE_FLIGHT)
    assert len(search(problem, Budget()).plan.flights) == flights


def test_a_flight_of_twelve_stops_in_a_row_is_found_and_proven():
    orders = tuple(order(f"A-{number}", 200 * number, 0, 100) for number in range(1, 13))
    problem = Problem((depot("A"),), (drone("A-a"), drone("A-b")), orders, ONE_FLIGHT)
    finding = search(problem, Budget())
    costs = price(problem, finding.plan)
    assert costs.travel == 4800 * 58
    assert finding.lower_bound == costs.total


@pytest.mark.parametrize("size", [(5, 20), (10, 100)])
def test_with_no_time_at_all_nearly_every_order_still_flies(size):
    problem = single_flights(*size)
    finding = search(problem, Budget(time_limit_s=0))
    assert audit(problem, finding.plan) == []
    assert len(finding.plan.outsourced) < len(problem.orders) / 20
    assert 0 < finding.lower_bound < price(problem, finding.plan).total


@pytest.mark.parametrize("threads", [1, 2])
def test_a_stop_request_ends_a_search_that_has_no_end_in_sight(threads, monkeypatch):
    for name in ("_HEAD_START_S", "_TURN_S", "_REPORT_EVERY_S"):
        monkeypatch.setattr(interleaving, name, 0.04)
    problem = light_parcels(single_flights(5, 25))
    reports = []

    def stop_at_the_fifth_report(step):
        reports.append(step.message)
        if len(reports) == 5:
            budget.stop.set()

    budget = Budget(time_limit_s=3600, threads=threads, progress=stop_at_the_fifth_report)
    finding = search(problem, budget)
    assert audit(problem, finding.plan) == []
    assert not finding.plan.outsourced
    assert 0 < finding.lower_bound < price(problem, finding.plan).total
    assert reports[0].startswith("Best plan ")
