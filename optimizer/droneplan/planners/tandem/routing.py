"""What a search decides, with no times, and the timetable that follows from it."""

from collections import defaultdict
from collections.abc import Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

from droneplan.model.geometry import leg_seconds
from droneplan.planners.tandem.model.plan import Route, Sortie, Stop, TandemPlan
from droneplan.planners.tandem.model.problem import TandemProblem


class Hop(NamedTuple):
    """A sortie by the numbers of its places. Orders come first, and the hub's number follows theirs."""

    launch: int
    order: int
    land: int


class Routing(NamedTuple):
    """Each truck's stops and each drone's sorties, in order."""

    routes: Sequence[Sequence[int]]
    duties: Sequence[Sequence[Hop]] = ()


_Event = tuple[str, int]


def timetable(problem: TandemProblem, routing: Routing) -> TandemPlan:
    """Time each delivery as early as it can be. A vehicle that would only wait at the door leaves later."""
    orders, hub = problem.orders, len(problem.orders)
    names = [*(order.name for order in orders), None]
    times = _earliest_times(problem, routing)
    truck_at = {stop: number for number, stops in enumerate(routing.routes) for stop in stops}
    aboard: dict[int | None, list[str]] = defaultdict(list)
    sorties, first_launch_s = [], dict[int, int]()
    for drone, duty in zip(problem.drones, routing.duties, strict=False):
        if duty:
            aboard[truck_at.get(duty[0].launch)].append(drone.name)
        for launch, order, land in duty:
            out_s = drone.leg_seconds(problem.metres(names[launch], names[order]))
            depart_s = max(times["begin", order], orders[order].earliest_s - out_s)
            if launch != hub:
                depart_s = min(depart_s, times["end", launch])
                first_launch_s[launch] = min(depart_s, first_launch_s.get(launch, depart_s))
            sorties.append(Sortie(drone.name, names[launch], orders[order].name, names[land], depart_s))
    routes = []
    for number, (truck, stops) in enumerate(zip(problem.trucks, routing.routes, strict=True)):
        if stops:
            opens_s = orders[stops[0]].earliest_s
            idle_s = max(0, min(opens_s, first_launch_s.get(stops[0], opens_s)) - times["begin", stops[0]])
            timed = tuple(Stop(orders[stop].name, times["end", stop]) for stop in stops)
            routes.append(Route(truck.key.id, problem.opens_s + idle_s, tuple(aboard[number]), timed))
    return TandemPlan(tuple(routes), tuple(sorties))


def _earliest_times(problem: TandemProblem, routing: Routing) -> dict[_Event, int]:
    """A stop begins when its truck arrives and ends when it leaves. A sortie ends when its drone lands."""
    orders, hub = problem.orders, len(problem.orders)
    names = [*(order.name for order in orders), None]
    waits: dict[_Event, list[tuple[_Event, int]]] = defaultdict(list)
    midnight, opening = ("midnight", 0), ("opening", 0)
    waits[opening].append((midnight, problem.opens_s))

    def metres(start: int, end: int) -> int:
        return problem.metres(names[start], names[end])

    def deliver(order: int, before_s: int, after_s: int) -> None:
        rest_s = orders[order].service_s + after_s
        waits["end", order].append((("begin", order), before_s + rest_s))
        waits["end", order].append((midnight, orders[order].earliest_s + rest_s))

    for truck, stops in zip(problem.trucks, routing.routes, strict=True):
        for last, stop in zip([hub, *stops], stops, strict=False):
            left = opening if last == hub else ("end", last)
            waits["begin", stop].append((left, leg_seconds(metres(last, stop), truck.speed_mm_s)))
            deliver(stop, 0, 0)
    for drone, duty in zip(problem.drones, routing.duties, strict=False):
        ready = (opening, 0)
        for launch, order, land in duty:
            waits["begin", order].append(ready)
            deliver(order, drone.leg_seconds(metres(launch, order)), drone.leg_seconds(metres(order, land)))
            if launch != hub:
                waits["begin", order].append((("begin", launch), 0))
                waits["end", launch].append((("begin", order), 0))
            if land != hub:
                waits["end", land].append((("end", order), 0))
            ready = (("end", order), drone.turnaround_s)
    times: dict[_Event, int] = {}
    causes = {event: [cause for cause, _ in pairs] for event, pairs in waits.items()}
    for event in TopologicalSorter(causes).static_order():
        times[event] = max((times[cause] + wait_s for cause, wait_s in waits[event]), default=0)
    return times
