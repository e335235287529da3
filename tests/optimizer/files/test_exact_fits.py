"""What fits exactly in the user's units fits in the model's, and what is over stays over."""

import random
from itertools import combinations

import pytest

from droneplan import Flight, Plan, audit


def broken_rules(read, orders, drone):
    problem = read(
        orders_csv=orders, depots_csv="depot,operator,x_km,y_km\nhub,A,0,0\n", drone=drone, terms_toml=""
    ).problem
    hub, keys = problem.depots[0].key, tuple(order.key for order in problem.orders)
    plan = Plan((Flight(problem.drones[0].key, hub, hub, 0, keys),), ())
    return [violation.rule for violation in audit(problem, plan)]


def parcels(unit, weights):
    return f"order,x_km,y_km,weight_{unit}\n" + "".join(f"{n},1,0,{one}\n" for n, one in enumerate(weights))


@pytest.mark.parametrize(
    ("payload", "unit", "weights", "fits"),
    [
        ("5 lb", "lb", [1] * 5, True),
        ("4.999 lb", "lb", [1] * 5, False),
        ("2.267 kg", "lb", [1] * 5, False),
        ("5 lb", "lb", [5], True),
        ("5 lb", "lb", [5.001], False),
        ("5 lb", "g", [2268], False),
        ("10 lb", "oz", [1] * 160, True),
        ("10 lb", "oz", [1] * 161, False),
    ],
)
def test_an_exact_load_fits_and_an_overload_does_not(payload, unit, weights, fits, read):
    assert (broken_rules(read, parcels(unit, weights), {"payload_kg": payload}) == []) == fits


@pytest.mark.parametrize("seed", range(10))
def test_any_choice_of_parcels_in_tenths_of_a_pound_fits_just_when_it_does_in_pounds(seed, read):
    draw = random.Random(seed)
    tenths, most = [draw.randint(1, 25) for _ in range(8)], draw.randint(20, 80)
    table = (
        parcels("lb", [one / 10 for one in tenths]).replace("x_km,y_km", "lat,lon").replace(",1,0,", ",52,5,")
    )
    problem = read(orders_csv=table, drone={"payload_kg": f"{most / 10} lb"}).problem
    for count in range(1, 9):
        for chosen in combinations(range(8), count):
            fits = sum(problem.orders[n].weight_g for n in chosen) <= problem.drones[0].model.payload_g
            assert fits == (sum(tenths[n] for n in chosen) <= most)


@pytest.mark.parametrize(
    ("distance", "speed", "minutes"), [("5 km", "30 km/h", 10), ("7 km", "84 km/h", 5), ("2 mi", "30 mph", 4)]
)
def test_a_deadline_that_is_met_exactly_is_met_and_a_second_less_is_missed(distance, speed, minutes, read):
    for seconds, rules in ((minutes * 60, []), (minutes * 60 - 1, ["window"])):
        orders = f"order,x_km,y_km,weight_kg,latest (s)\na,{distance},0,1,{seconds}\n"
        assert broken_rules(read, orders, {"speed_mps": speed}) == rules
