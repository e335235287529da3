import csv
import io
from dataclasses import replace

import pytest

from droneplan.game import jobs, simulate, simulation_csv, simulation_json
from droneplan.model.errors import InputError
from droneplan.model.plan import Plan
from droneplan.model.problem import Problem, Terms
from droneplan.model.sharing import narrow
from droneplan.model.solution import Finding
from droneplan.planning import certify
from droneplan.search import compiled
from support.brute_force import brute_force
from support.problems import depot, drone, order, random_problem

CITY = random_problem(2, operators=3, orders=6, drones=5, flights_per_drone=1)
# Each operator's one order lies beside the other's depot.
CROSSED = Problem(
    (depot("A"), depot("B", 6000)),
    (drone("A1"), drone("B1")),
    (order("Ax", 5900, 0), order("Bx", 100, 0)),
    Terms(flights_per_drone=1),
)


def test_each_level_costs_what_brute_force_finds_and_keeps_its_place():
    levels = ["full", "none", "A=none,B=50%", "drones", "orders"]
    trials = simulate(CITY, levels=levels, workers=1).trials
    assert [(trial.level, trial.cost) for trial in trials] == [
        (level, brute_force(narrow(CITY, level)).cost) for level in levels
    ]


def test_the_figures_count_flights_that_land_away_and_orders_flown_by_others():
    none, drones, full = simulation_json(simulate(CROSSED, levels="none,drones,full"))["levels"]
    assert [(level["landing_away_pct"], level["flown_by_others_pct"]) for level in (none, drones, full)] == [
        (0, 0),
        (100, 0),
        (0, 100),
    ]
    # Two flights at 0.058 a km: there and back, one way, and next door.
    assert [level["travel"] for level in (none, drones, full)] == [1.3688, 0.696, 0.0232]
    assert (none["saving"], full["drones_used"]) == (0, 2)
    for entry in full["operators"]:
        assert entry["saving"] == pytest.approx((none["cost"] - full["cost"]) / 2, abs=1e-6)


def test_a_rival_sees_each_address_that_it_flies_to_once_and_no_private_one():
    twice = replace(CROSSED, orders=(*CROSSED.orders, order("Ay", 5900, 0), order("Az", 50, 0)))
    levels = simulation_json(simulate(twice, levels="none,drones,full"))["levels"]
    assert [entry["addresses"] for entry in levels[0]["operators"]] == [2, 1]
    seen = [[entry["addresses_seen"] for entry in level["operators"]] for level in levels]
    assert seen == [[0, 0], [0, 0], [1, 1]]


def test_cost_does_not_rise_with_sharing_even_when_the_wider_search_fails(monkeypatch):
    honest = jobs.solve_within

    def fails_once_orders_are_pooled(problem, budget, **options):
        if not any(order.shared for order in problem.orders):
            return honest(problem, budget, **options)
        return certify(problem, Finding(Plan((), tuple(problem.order)), 0), planner="drpbfs", seconds=0)

    monkeypatch.setattr(jobs, "solve_within", fails_once_orders_are_pooled)
    full, drones, none = simulate(CROSSED, levels="full,drones,none", workers=1).trials
    assert full.cost == drones.cost < none.cost


def test_a_poor_search_at_the_narrowest_level_does_not_pass_for_a_gain_from_sharing(monkeypatch):
    honest = jobs.solve_within

    def fails_until_drones_are_pooled(problem, budget, **options):
        if any(drone.shared for drone in problem.drones):
            return honest(problem, budget, **options)
        return certify(problem, Finding(Plan((), tuple(problem.order)), 0), planner="drpbfs", seconds=0)

    monkeypatch.setattr(jobs, "solve_within", fails_until_drones_are_pooled)
    none, full = simulate(CROSSED, levels="none,full", workers=1).trials
    assert none.split.standalone == full.split.standalone
    assert none.cost == brute_force(narrow(CROSSED, "none")).cost


@pytest.mark.parametrize(
    ("vary", "changed"),
    [
        ("battery_price=75.5", {"drones": tuple(replace(d, battery_price=75_500_000) for d in CITY.drones)}),
        ("disposal-ratio=0.25", {"terms": replace(CITY.terms, disposal_permille=250)}),
        (
            "speed=7",
            {"drones": tuple(replace(d, model=d.model._replace(speed_mm_s=7000)) for d in CITY.drones)},
        ),
    ],
)
def test_a_sweep_plans_the_problem_with_that_figure_changed(vary, changed):
    (trial,) = simulate(CITY, levels="full", vary=vary, workers=1).trials
    problem = replace(CITY, **changed)
    assert (trial.value, trial.cost) == (float(vary.partition("=")[2]), brute_force(problem).cost)
    if vary.startswith("speed"):
        assert trial.shortest is None
    else:
        assert trial.shortest.cost - trial.shortest.costs.battery == brute_force(problem, "travel").cost


def test_the_csv_has_a_row_for_each_level_at_each_of_the_papers_values():
    rows = list(csv.DictReader(io.StringIO(simulation_csv(simulate(CROSSED, vary="speed", workers=1)))))
    assert [(row["speed"], row["level"]) for row in rows] == [
        (speed, level) for speed in ("6", "7", "8", "9", "10") for level in ("none", "full")
    ]
    assert float(rows[-1]["saving_A"]) + float(rows[-1]["saving_B"]) == pytest.approx(
        float(rows[-1]["saving"])
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": "none,most"}, "'most' is not a sharing level"),
        ({"levels": "none,,full"}, "'' is not a sharing level"),
        ({"levels": "none;Z=20%"}, "names 'Z'"),
        ({"levels": []}, "from 1 to 200 levels"),
        ({"vary": "wind=3"}, "'wind' cannot be varied"),
        ({"vary": "speed=0"}, "speed must be a number from 0.001 to 200, not '0'"),
        ({"vary": "battery-price=nan"}, "must be a number"),
        ({"vary": "speed="}, "must be a number"),
    ],
)
def test_bad_levels_and_sweeps_are_refused_before_any_solve(options, message, monkeypatch):
    monkeypatch.setattr(jobs, "solve_within", lambda *_, **__: pytest.fail("A solve was started."))
    with pytest.raises(InputError, match=message):
        simulate(CITY, **options)


def test_the_first_level_does_not_pay_alone_for_loading_the_planner(monkeypatch):
    honest, now, granted = jobs.solve_within, [0.0], []

    def slow_to_load(problem, budget, **options):
        granted.append(budget.left_s)
        now[0] = 400.0
        return honest(problem, budget, **options)

    monkeypatch.setattr(jobs, "_loaded", set())
    monkeypatch.setattr(jobs, "solve_within", slow_to_load)
    monkeypatch.setattr(compiled._COMPILER, "clock", lambda: now[0])
    simulate(CROSSED, levels="none,full", time_limit_s=1000, workers=1)
    _loading, *solves = granted
    assert min(solves) > 0
