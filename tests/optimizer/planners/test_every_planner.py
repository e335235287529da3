"""What every planner in the registry must do, through the ``Planner`` protocol alone."""

import json
import random
from itertools import count

import pytest

from droneplan import InputError, load_planner
from droneplan.planners.registry import PLANNERS
from droneplan.search.budget import Budget
from support.scenarios import write_scenario

pytestmark = pytest.mark.parametrize("name", PLANNERS)


def town(folder, orders, *, backwards=False):
    rng = random.Random(orders)
    tables = {
        "depots": ["depot,operator,x_km,y_km", "hub,A,0,0"],
        "trucks": ["truck,depot,capacity_kg,speed_kmh,cost_per_km", "t1,hub,500,30,0.5", "t2,hub,500,30,0.6"],
        "drones": ["drone,depot,payload_kg,speed_mps,endurance_min,battery_price"]
        + [f"d{n},hub,{3 + n % 2},15,20,300" for n in range(2 + orders // 6)],
        "orders": ["order,depot,x_km,y_km,weight_kg"]
        + [
            f"o{n},hub,{rng.uniform(-5, 5):.2f},{rng.uniform(-5, 5):.2f},{1 + n % 3 / 2}"
            for n in range(orders)
        ],
    }
    texts = {
        f"{table}_csv": "\n".join([header, *(reversed(rows) if backwards else rows)]) + "\n"
        for table, (header, *rows) in tables.items()
    }
    return write_scenario(folder, **texts, terms_toml="horizon_min = 480\n")


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return town(tmp_path_factory.mktemp("small"), 7)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return town(tmp_path_factory.mktemp("large"), 150)


def value_and_bound(document):
    keys = ("cost", "lower_bound") if "cost" in document else ("duration_s", "lower_bound_s")
    return document[keys[0]], document[keys[1]] or 0


def test_its_plan_is_valid_serves_each_order_once_and_survives_its_own_json(name, small):
    planner = load_planner(name)
    problem = planner.read(str(small))
    solution = planner.solve(problem, time_limit_s=0.3)
    document = json.loads(json.dumps(planner.to_json(problem, solution)))
    assert planner.audit(problem, solution.plan) == []
    assert planner.from_json(problem, document) == solution.plan
    assert planner.figures(problem, solution.plan).items() <= document.items()
    assert (document["format"], document["status"]) == (1, solution.status)
    assert document["planner"] == name or name == "auto"
    itinerary = planner.itinerary(problem, solution.plan)
    served = [call.site.name for trip in itinerary.trips for call in trip.calls if call.action == "deliver"]
    served += [site.name for site in itinerary.sites if site.outsourced]
    assert sorted(served) == [f"o{n}" for n in range(7)]


@pytest.mark.filterwarnings("ignore:The compact model was not solved")
def test_no_method_claims_an_optimum_or_a_bound_that_another_plan_beats(name, small):
    planner = load_planner(name)
    problem = planner.read(small)
    runs = [(None, 0), *((method, 0.3) for method in planner.methods or [None])]
    solutions = [planner.solve(problem, method=method, time_limit_s=limit_s) for method, limit_s in runs]
    results = [(one.status, *value_and_bound(planner.to_json(problem, one))) for one in solutions]
    best = min(value for _, value, _ in results)
    for status, value, bound in results:
        assert bound <= best + 1e-4
        assert status == ("optimal" if value - bound <= 1.0001e-4 else "feasible")


def test_the_same_seed_gives_the_same_plan_for_any_order_of_rows(name, small, tmp_path):
    planner = load_planner(name)
    folders = (small, town(tmp_path, 7, backwards=True))
    first, second = (planner.solve(planner.read(folder), seed=7) for folder in folders)
    assert first.plan == second.plan


def test_it_searches_until_its_budget_ends_and_then_stops_with_a_valid_plan(name, large):
    planner, looks = load_planner(name), count()
    problem = planner.read(large)
    # Each look at the clock takes a hundredth of the limit.
    solution = planner.solve_within(problem, Budget(1, clock=lambda: next(looks) / 100))
    assert planner.audit(problem, solution.plan) == []
    assert solution.status == "feasible"
    assert 60 <= next(looks) <= 200


def test_a_stop_request_still_gives_a_valid_plan(name, large):
    planner, budget = load_planner(name), Budget()
    budget.stop.set()
    problem = planner.read(large)
    solution = planner.solve_within(problem, budget)
    assert (planner.audit(problem, solution.plan), solution.status) == ([], "feasible")


def test_a_method_that_it_lacks_is_refused_by_name(name, small):
    planner = load_planner(name)
    with pytest.raises(InputError, match="guess"):
        planner.solve(planner.read(small), method="guess")
