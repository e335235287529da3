"""The separation audit against a second-by-second simulation, and the search against the audit."""

import math
import random
from dataclasses import replace
from itertools import combinations, pairwise

import pytest
import shapely

from droneplan.model.airspace import Airspace
from droneplan.model.audit import audit
from droneplan.model.conflicts import conflicts
from droneplan.model.costs import price
from droneplan.model.errors import PlanningError
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem, RestOfDay, Terms
from droneplan.model.solution import Finding
from droneplan.model.timetable import timetable
from droneplan.planning import solve
from droneplan.search.budget import Budget
from droneplan.search.separation import separate
from droneplan.search.separation.stages import search_apart
from support.problems import depot, drone, hub, order
from support.seeds import each_seed
from support.zones import square, zone


def flight(name, *orders, at=0, to=None, **more):
    return Flight(
        Key(name[0], name), hub(name[0]), hub(to or name[0]), at, tuple(Key(o[0], o) for o in orders), **more
    )


def crossing(window_s=None, **terms):
    """At 10 m/s, two drones that leave together cross at the origin after 100 s, and again after 300 s."""
    return Problem(
        (depot("A", -1000, 0), depot("B", 0, -1000)),
        (drone("A1"), drone("B1")),
        (order("Ao", 1000, 0, latest_s=window_s), order("Bo", 0, 1000, latest_s=window_s)),
        Terms(**{"separation_m": 150, **terms}),
    )


TOGETHER = Plan((flight("A1", "Ao"), flight("B1", "Bo")))


def rules(problem, *flights):
    return [violation.rule for violation in audit(problem, Plan(flights))]


def test_crossing_drones_conflict_until_the_lag_puts_them_150_m_apart():
    # With a lag of 30 + n seconds they come as close as 10 n / √2 metres, which is 150 m at n = 21.2.
    assert rules(crossing(), flight("A1", "Ao"), flight("B1", "Bo", at=51)) == ["separation"]
    assert rules(crossing(), flight("A1", "Ao"), flight("B1", "Bo", at=52)) == []


def test_heights_part_cruising_drones_but_not_those_over_one_pad():
    problem = crossing(altitudes_m=(60, 90))
    assert rules(problem, flight("A1", "Ao"), flight("B1", "Bo", altitude_m=90)) == []
    assert rules(problem, flight("A1", "Ao"), flight("B1", "Bo", altitude_m=60)) == ["separation"]
    assert rules(problem, flight("A1", "Ao"), flight("B1", "Bo", altitude_m=61)) == ["separation"]
    one_pad = replace(problem, drones=(drone("A1"), drone("A2")))
    assert rules(one_pad, flight("A1", "Ao"), flight("A2", "Bo", at=40, altitude_m=90)) == ["separation"]


def test_a_flight_far_outside_the_horizon_is_reported_and_not_traced():
    assert rules(crossing(), flight("A1", "Ao"), flight("B1", "Bo", at=10**30)) == ["horizon"]


def busy_day(seed, **terms):
    """A valid but crowded plan under most rules of the model, built at random with no planner."""
    rng = random.Random(seed)

    def place():
        return rng.choice((-1, 1)) * rng.randint(150, 700), rng.randint(-700, 700)

    def some_drone(name):
        climb_s, drop = rng.choice((0, 10)), rng.choice(("land", "hover"))
        return drone(
            name, takeoff_s=climb_s, landing_s=2 * climb_s, drop=drop, turnaround_s=rng.choice((0, 60))
        )

    def some_order(name):
        earliest_s = rng.randint(0, 900)
        times = {"earliest_s": earliest_s, "latest_s": earliest_s + rng.randint(30, 600)}
        where = depots[0].place if rng.random() < 0.1 else place()
        return order(
            name, *where, 700, service_s=rng.choice((0, 20)), release_s=rng.choice((0, 200)), **times
        )

    depots = (depot("A", *place()), replace(depot("B", *place()), opens_s=100, closes_s=1900))
    drones = [some_drone(name) for name in ("A1", "A2", "A3", "B1", "B2")]
    orders = [some_order(f"{rng.choice('AB')}o{number}") for number in range(24)]
    terms = Terms(horizon_s=2000, max_wait_s=rng.choice((None, 200)), transfer_fee=100_000, **terms)
    problem = Problem(depots, drones, orders, terms, airspace=Airspace((zone(square(0, 0, 100)),)))
    relaxed = replace(problem, terms=replace(terms, separation_m=None))

    def planned(duties):
        flights = [each for duty in duties.values() for each in timetable(problem, duty)]
        return Plan(tuple(flights), tuple(problem.order.keys() - {key for f in flights for key in f.orders}))

    # A1 and B1 change places, so neither's flights can be dropped alone.
    duties = {name: [flight(name, to=to)] for name, to in (("A1", "B"), ("B1", "A"))}
    for parcel in sorted(orders, key=lambda each: each.earliest_s):
        for name in rng.sample([each.key.id for each in drones], 3):
            duty = duties.get(name, [])
            if duty and rng.random() < 0.5:
                longer = [*duty[:-1], replace(duty[-1], orders=(*duty[-1].orders, parcel.key))]
            else:
                at = duty[-1].destination if duty else hub(name[0])
                longer = [*duty, Flight(Key(name[0], name), at, at, 0, (parcel.key,))]
            if not audit(relaxed, planned({**duties, name: longer})):
                duties[name] = longer
                break
    return problem, planned(duties)


def simulated(problem, flown):
    """Each airborne second's place and height, from the rule as the manual words it."""
    craft, now, seconds = problem.drone[flown.drone], flown.depart_s, {}
    here = problem.depot[flown.origin].place
    calls = [*(problem.order[key] for key in flown.orders), problem.depot[flown.destination]]
    for call, turns in zip(calls, flown.turns or [()] * len(calls), strict=True):
        if call.place != here:
            path = [here, *turns, call.place]
            cruise_s = math.ceil(sum(math.ceil(math.dist(*pair)) for pair in pairwise(path)) / 10)
            line = shapely.LineString(path)
            for t in range(craft.takeoff_s + cruise_s + craft.landing_s + 1):
                part = min(max((t - craft.takeoff_s) / cruise_s, 0), 1)
                point = line.interpolate(part, normalized=True)
                seconds[now + t] = ((point.x, point.y), flown.altitude_m if 0 < part < 1 else None)
            now, here = now + t, call.place
        if call is not calls[-1]:
            start_s = max(now, call.earliest_s)
            now = start_s + call.service_s
            if craft.drop == "hover" and call.service_s:
                seconds.update(dict.fromkeys(range(start_s, now + 1), (here, None)))
    return seconds


@pytest.mark.parametrize(("seed", "apart_m", "apart_s"), [(0, 150, 10), (1, 40, 3), (2, 300, 0), (3, 80, 17)])
def test_the_audit_finds_the_pairs_that_a_simulation_finds(seed, apart_m, apart_s):
    problem, plan = busy_day(seed, separation_m=apart_m, separation_s=apart_s, altitudes_m=(60, 90))
    flights = [replace(each, altitude_m=(60, 90)[n % 2]) for n, each in enumerate(plan.flights)]
    tracks = [simulated(problem, each) for each in flights]

    def meet(one, other):
        near = ((one[t], other[u]) for t in one for u in range(t - apart_s, t + apart_s + 1) if u in other)
        return any((h == k or None in (h, k)) and math.dist(p, q) < apart_m - 1e-6 for (p, h), (q, k) in near)

    rivals = [(i, j) for i, j in combinations(range(len(flights)), 2) if flights[i].drone != flights[j].drone]
    expected = [(i, j) for i, j in rivals if meet(tracks[i], tracks[j])]
    assert expected
    assert [conflict[:2] for conflict in conflicts(problem, flights)] == expected


@each_seed(range(12), quick=4)
def test_any_valid_plan_comes_back_clear_even_with_no_time(seed):
    apart_m, apart_s = [(150, 30), (60, 5), (3000, 300), (10_000, 3600)][seed % 4]
    heights = (60, 80, 100)[: 1 + seed % 3]
    problem, plan = busy_day(seed, separation_m=apart_m, separation_s=apart_s, altitudes_m=heights)
    assert {violation.rule for violation in audit(problem, plan)} == {"separation"}
    for seconds in (0, 0.15):
        assert audit(problem, separate(problem, plan, Budget(seconds, seed))) == []


def test_a_second_height_or_a_short_delay_costs_nothing():
    stacked = separate(crossing(altitudes_m=(60, 90)), TOGETHER, Budget())
    assert sorted((each.altitude_m, each.depart_s) for each in stacked.flights) == [(60, 0), (90, 0)]
    delayed = separate(crossing(), TOGETHER, Budget())
    assert sorted(each.depart_s for each in delayed.flights) == [0, 52]
    assert separate(crossing(), delayed, Budget(seed=1)) == delayed


def test_where_times_cannot_move_an_order_changes_drone_before_it_goes_to_the_carrier():
    problem = crossing(window_s=200)
    assert len(separate(problem, TOGETHER, Budget()).outsourced) == 1
    with_spare = replace(
        problem, depots=(*problem.depots, depot("C", 1500, 1500)), drones=(*problem.drones, drone("C1"))
    )
    plan = separate(with_spare, TOGETHER, Budget())
    assert (audit(with_spare, plan), plan.outsourced) == ([], ())


@pytest.mark.parametrize("name", ["A", "B"])
def test_fixed_flights_stay_whether_or_not_they_are_in_the_plan(name):
    problem = crossing()
    fixed, free = TOGETHER.flights[:: 1 if name == "B" else -1]
    moved = replace(free, depart_s=52, altitude_m=60)
    assert set(separate(problem, TOGETHER, Budget(), fixed=[fixed]).flights) == {fixed, moved}
    rest = problem.coalition(free.drone.operator)
    assert separate(rest, Plan((free,)), Budget(), fixed=[fixed], fixed_in=problem).flights == (moved,)


def test_no_flight_is_moved_to_before_its_drone_is_available():
    fixed, free = flight("A1", "Ao", at=100), flight("B1", "Bo", at=90)
    whole = crossing()
    days = (
        replace(whole, drones=tuple(replace(d, available_from_s=s) for d in whole.drones)) for s in (0, 90)
    )
    plans = (separate(day, Plan((fixed, free)), Budget(), fixed=[fixed]) for day in days)
    assert [plan.flights[1].depart_s for plan in plans] == [48, 152]


def test_a_drone_that_cannot_get_home_clear_is_an_error():
    whole = crossing(separation_m=5000, separation_s=3600, horizon_s=1000)
    rest = replace(
        whole,
        drones=(drone("B1"),),
        orders=(),
        rest_of_day=RestOfDay({Key("B", "B1"): hub("A")}, {}, {}, frozenset()),
    )
    with pytest.raises(PlanningError, match="B1"):
        separate(rest, Plan((flight("B1", to="A"),)), Budget(), fixed=[flight("A1", "Ao")], fixed_in=whole)


@pytest.mark.parametrize("planner", ["drpbfs", "codd"])
def test_a_plan_is_optimal_only_where_separation_cost_nothing(planner):
    def solved(**terms):
        problem = crossing(window_s=200, **terms)
        private = replace(problem, orders=tuple(replace(each, shared=False) for each in problem.orders))
        return private, solve(private, planner=planner)

    (_, free), (_, stacked), (problem, cramped) = (
        solved(separation_m=None),
        solved(altitudes_m=(60, 90)),
        solved(),
    )
    assert (stacked.status, stacked.cost) == ("optimal", free.cost)
    assert (cramped.status, cramped.lower_bound) == ("feasible", free.lower_bound)
    assert cramped.cost == price(problem, cramped.plan).total > free.cost


def test_a_dear_separation_is_planned_again_with_slack_whose_bound_is_not_believed():
    problem, asked = crossing(window_s=200), []
    one_drone = Plan((flight("A1", "Ao"),), (Key("B", "Bo"),))

    def search(subject, budget, hints):
        asked.append(subject)
        return Finding(TOGETHER, 7) if len(asked) == 1 else Finding(one_drone, 10**9)

    found = search_apart(problem, Budget(), search, ())
    assert (found.lower_bound, audit(problem, found.plan)) == (7, [])
    # To let a drone pass takes 30 s, and 15 s for 150 m.
    figures = [
        (each.terms.separation_m, each.drones[0].turnaround_s, each.orders[0].latest_s) for each in asked
    ]
    assert figures == [(None, 600, 200), (None, 645, 155)]


@pytest.mark.parametrize(("seconds", "searches"), [(1, [600, 645]), (60, [600])])
def test_a_large_day_gets_slack_at_once_only_if_there_is_no_time_for_a_trial(seconds, searches):
    problem, asked = replace(crossing(), orders=tuple(order(f"A{n}", n, 0) for n in range(200))), []

    def search(subject, budget, hints):
        asked.append(subject.drones[0].turnaround_s)
        return Finding(Plan((), tuple(problem.order)), len(asked))

    assert search_apart(problem, Budget(seconds), search, ()).lower_bound == 1
    assert asked == searches
