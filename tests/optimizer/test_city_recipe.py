import pytest

from droneplan.model.audit import audit
from droneplan.model.errors import InputError
from droneplan.model.plan import Flight, Plan
from droneplan.model.timetable import timetable
from droneplan.recipes.city import city_day


def test_a_city_day_has_the_size_asked_for_and_follows_its_seed():
    day = city_day(10, 100, seed=1)
    assert (len(day.depots), len(day.drones), len(day.orders)) == (10, 60, 1000)
    assert day == city_day(10, 100, seed=1) != city_day(10, 100, seed=2)
    with pytest.raises(InputError, match="1 to 26 operators"):
        city_day(27, 1)


def test_nearly_every_order_of_a_city_day_can_fly_from_its_own_depot():
    day = city_day(3, 30, seed=1)
    flyable = 0
    for order in day.orders:
        drone = next(drone for drone in day.drones if drone.depot == order.depot)
        flights = timetable(day, [Flight(drone.key, order.depot, order.depot, 0, (order.key,))])
        flyable += not audit(day, Plan(tuple(flights), tuple(day.order.keys() - {order.key})))
    assert flyable >= 85
