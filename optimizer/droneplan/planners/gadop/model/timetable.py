"""A plan on a day when nothing fails. No vehicle sets off for an afternoon order before noon."""

from collections.abc import Iterator

from droneplan.model.geometry import leg_metres, leg_seconds
from droneplan.model.itinerary import Call, Itinerary, Site, Trip, drone_trip
from droneplan.model.problem import Drone, Order
from droneplan.model.replay import drain
from droneplan.planners.gadop.model.problem import Duty, Half, Plan, Problem


def plan_itinerary(problem: Problem, plan: Plan) -> Itinerary:
    sites = (_hub(problem), *map(_site, problem.orders))
    routes = (truck_trip(problem, duty) for duty in plan.trucks if duty.orders)
    flights = (flight for duty in plan.drones for flight in drone_trips(problem, duty))
    return Itinerary(sites, (*routes, *flights), problem.origin, problem.terms.start)


def truck_trip(problem: Problem, duty: Duty) -> Trip:
    """Its last call lasts until the truck has made its stop at the hub."""
    truck, hub = problem.truck[duty.vehicle], _hub(problem)
    calls = [Call("depart", hub, 0, 0)]

    def drive(site: Site) -> int:
        metres = leg_metres(calls[-1].site.place, site.place)
        return calls[-1].leave_s + leg_seconds(metres, truck.speed_mm_s)

    for order in map(problem.order.__getitem__, duty.orders):
        calls[-1] = calls[-1]._replace(leave_s=_set_off_s(problem, order, calls[-1].leave_s))
        arrive_s = drive(_site(order))
        calls.append(
            Call("deliver", _site(order), arrive_s, arrive_s + problem.truck_stop_s + order.service_s)
        )
    calls[0] = calls[0]._replace(arrive_s=calls[0].leave_s)
    calls.append(Call("arrive", hub, drive(hub), drive(hub) + problem.truck_stop_s))
    return Trip("truck", duty.vehicle, hub.operator, tuple(calls))


def drone_trips(problem: Problem, duty: Duty) -> Iterator[Trip]:
    drone, hub, ready_s = problem.drone[duty.vehicle], _hub(problem), 0
    for order in map(problem.order.__getitem__, duty.orders):
        depart_s = _set_off_s(problem, order, ready_s)
        leg_s = drone.leg_seconds(leg_metres(hub.place, order.place))
        leave_s = depart_s + leg_s + order.service_s
        calls = (
            Call("depart", hub, depart_s, depart_s),
            Call("deliver", _site(order), depart_s + leg_s, leave_s),
            Call("arrive", hub, leave_s + leg_s, leave_s + leg_s),
        )
        yield drone_trip(drone, duty.vehicle, hub.operator, calls, flight_drain(problem, drone, order))
        ready_s = leave_s + leg_s + drone.turnaround_s


def flight_drain(problem: Problem, drone: Drone, order: Order) -> int:
    """The battery that the flight to an order and back uses, in seconds of empty flight."""
    leg_s = drone.leg_seconds(leg_metres(problem.hub.place, order.place))
    loaded_s = leg_s + (order.service_s if drone.hovers else 0)
    return drain(drone, loaded_s + leg_s, order.weight_g * loaded_s)


def outside_windows(problem: Problem, plan: Plan) -> list[str]:
    """The orders that are reached in the right half of the day, but not within their own window."""
    return sorted(
        call.site.name
        for trip in plan_itinerary(problem, plan).trips
        for call in trip.calls[1:-1]
        for order in [problem.order[call.site.name]]
        if call.arrive_s < order.earliest_s or (order.latest_s is not None and call.arrive_s > order.latest_s)
    )


def _set_off_s(problem: Problem, order: Order, ready_s: int) -> int:
    return max(ready_s, problem.morning_s) if problem.half(order) is Half.AFTERNOON else ready_s


def _hub(problem: Problem) -> Site:
    return Site("depot", problem.hub.key.id, problem.hub.key.operator, problem.hub.place)


def _site(order: Order) -> Site:
    return Site("order", order.key.id, order.key.operator, order.place, order.weight_g)
