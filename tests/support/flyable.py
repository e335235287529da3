"""Plans made without a planner, for testing what is made from them."""

from dataclasses import replace
from datetime import datetime

from droneplan.model.airspace import Airspace, Zone
from droneplan.model.audit import audit
from droneplan.model.geometry import LatLon, Point
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem, Terms
from droneplan.model.timetable import timetable
from support.problems import depot, drone, hub, order

PRISON = Zone("P1", "Prison", (Point(900, -200), Point(1100, -200), Point(1100, 200), Point(900, 200)))
FAR_AWAY = Zone("F1", "", (Point(0, -6000), Point(500, -6000), Point(0, -5500)))
AROUND_THE_PRISON = (Point(800, 600), Point(1200, 600))


def small_day(drop="land", origin=LatLon(52.09, 5.12)):  # noqa: B008
    """A's drone takes A-1 round the prison and then B-1, and lands at B. It flies back empty.

    At 10 m/s with 50 s of climb, the legs are 2,400 m in 290 s, 1,000 m in 150 s and 500 m in 100 s. The
    flight leaves at 10:00, once B-1 has had 20 minutes to come over. B-2 is too heavy.
    """
    problem = Problem(
        (depot("A"), depot("B", 2000, 1500)),
        (drone("A-d", takeoff_s=20, landing_s=30, reserve_permille=200, drop=drop),),
        (
            order("A-1", 2000, 0, service_s=60, earliest_s=1800, latest_s=7200),
            order("B-1", 2000, 1000, 500, service_s=40, release_s=2400),
            order("B-2", 100, 100, 9000),
        ),
        Terms(start=datetime.fromisoformat("2027-03-01T09:00+01:00"), transfer_s=1200, altitudes_m=(50, 80)),
        origin,
        airspace=Airspace((PRISON, FAR_AWAY)),
    )
    key, orders = Key("A", "A-d"), (Key("A", "A-1"), Key("B", "B-1"))
    out = Flight(key, hub("A"), hub("B"), 3600, orders, turns=(AROUND_THE_PRISON, (), ()), altitude_m=80)
    plan = Plan((out, Flight(key, hub("B"), hub("A"), 5400)), (Key("B", "B-2"),))
    assert audit(problem, plan) == []
    return problem, plan


def one_by_one(problem, per_flight=2):
    """Each operator's drones take its orders in turn, by their windows. It may well break rules."""
    flights = []
    for home in problem.depot:
        keys = [o.key for o in sorted(problem.orders, key=lambda o: o.earliest_s) if o.depot == home]
        drones = [one.key for one in problem.drones if one.depot == home]
        loads = [tuple(keys[at : at + per_flight]) for at in range(0, len(keys), per_flight)]
        for at, key in enumerate(drones):
            duty = [Flight(key, home, home, 0, load) for load in loads[at :: len(drones)]]
            flights += timetable(problem, duty)
    return Plan(tuple(replace(flight, altitude_m=60 + 20 * (at % 3)) for at, flight in enumerate(flights)))
