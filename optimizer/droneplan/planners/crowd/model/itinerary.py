"""A crowd plan as an itinerary, for the report and the exports."""

from collections.abc import Iterator, Mapping

from droneplan.model.geometry import Point
from droneplan.model.itinerary import Call, Itinerary, Site, Trip, drone_trip
from droneplan.model.names import Key
from droneplan.planners.crowd.model.plan import CrowdPlan, Stop
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.planners.crowd.model.replay import flights_of, totals

_CROWD = "crowd"
"""Dispatches every drone. Hundreds of owners would each get a colour, and a sheet of a few rows."""

_Sites = Mapping[Key | Point, Site]


def crowd_itinerary(problem: CrowdProblem, plan: CrowdPlan) -> Itinerary:
    scenario = problem.scenario
    sites: dict[Key | Point, Site] = {
        key: Site("order", scenario.order_names.name(key), key.operator, order.place, order.weight_g)
        for key, order in scenario.order.items()
    }
    sites |= {stop.at: _stop_site(problem, sites, number, stop) for number, stop in enumerate(plan, 1)}
    homes = {
        drone.depot: Site("home", problem.crowd.depot_names.name(drone.depot), _CROWD, problem.home(drone))
        for drone in problem.drones
    }
    trips = (_route(problem, plan, sites), *_flights(problem, plan, sites, homes)) if plan else ()
    return Itinerary(
        (*sites.values(), *homes.values()), trips, scenario.origin, scenario.terms.start, problem.has_units
    )


def _stop_site(problem: CrowdProblem, orders: _Sites, number: int, stop: Stop) -> Site:
    if not isinstance(stop.at, Point):
        return orders[stop.at]._replace(kind="stop" if stop.flights else "order")
    if (hub := problem.hub) and hub.place == stop.at:
        return Site("depot", problem.scenario.depot_names.name(hub.key), hub.key.operator, hub.place)
    return Site("stop", f"stop {number}", problem.truck.key.operator, stop.at)


def _route(problem: CrowdProblem, plan: CrowdPlan, sites: _Sites) -> Trip:
    first, start_s = sites[plan[0].at], plan[0].arrive_s
    end_s = start_s + totals(problem, plan).duration_s
    calls = (
        Call("stop" if isinstance(stop.at, Point) else "deliver", sites[stop.at], stop.arrive_s, stop.leave_s)
        for stop in plan
    )
    ends = Call("depart", first, start_s, start_s), Call("arrive", first, end_s, end_s)
    return Trip("truck", problem.truck.key.id, problem.truck.key.operator, (ends[0], *calls, ends[1]))


def _flights(
    problem: CrowdProblem, plan: CrowdPlan, sites: _Sites, homes: Mapping[Key, Site]
) -> Iterator[Trip]:
    for stop, flight, flown in flights_of(problem, plan):
        drone = problem.crowd.drone[flight.drone]
        calls = [Call("depart", homes[drone.depot], flight.depart_s, flight.depart_s)]
        for order, collect_s, arrive_s, done_s in flown.deliveries:
            calls.append(Call("collect", sites[stop.at], collect_s, collect_s))
            calls.append(Call("deliver", sites[order], arrive_s, done_s))
        calls.append(Call("arrive", homes[drone.depot], flown.land_s, flown.land_s))
        yield drone_trip(
            drone, problem.crowd.drone_names.name(drone.key), _CROWD, tuple(calls), flown.drain_s
        )
