"""What every method finds: who flies what from where. A timetable follows from that."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from droneplan.model.geometry import Point, leg_metres, leg_seconds
from droneplan.model.names import Key
from droneplan.model.replay import drain
from droneplan.model.wear import wear
from droneplan.planners.crowd.model.plan import CrowdPlan, Flight, Stop
from droneplan.planners.crowd.model.problem import CrowdProblem

FlightOrders = tuple[int, ...]
"""The orders of one flight, by number. The drone flies home from the last."""
Duty = tuple[FlightOrders, ...]


class Centre(NamedTuple):
    """A place on the tour: an order's number or a point. ``duties`` go by the drone's number."""

    at: int | Point
    duties: Mapping[int, Duty]


class Load(NamedTuple):
    """What a flight takes. ``total_s`` runs from take-off to landing, and ``homeward_s`` is its last leg."""

    total_s: int
    homeward_s: int
    metres: int
    life: int


class Shuttle:
    """One drone, working for the truck at one place."""

    def __init__(self, problem: CrowdProblem, drone: int, place: Point) -> None:
        self.drone = problem.drones[drone]
        self._problem, self._place, self._home = problem, place, problem.home(self.drone)
        self._loads: dict[FlightOrders, Load | None] = {}

    def load(self, flight: FlightOrders) -> Load | None:
        """Return what the flight takes, or ``None`` if the drone cannot fly it."""
        if flight not in self._loads:
            self._loads[flight] = self._measure(flight)
        return self._loads[flight]

    def wait_s(self, duty: Duty) -> int | None:
        """How long the truck waits, with the longest way home flown last. ``None`` if a limit is broken."""
        loads = [load for flight in duty if (load := self.load(flight))]
        if len(loads) < len(duty) or not self._is_within_limits(loads):
            return None
        if not loads:
            return 0
        busy_s = sum(load.total_s for load in loads) + (len(loads) - 1) * self.drone.turnaround_s
        return busy_s - max(load.homeward_s for load in loads)

    def _is_within_limits(self, loads: Sequence[Load]) -> bool:
        flights, range_m = self._problem.scenario.terms.flights_per_drone, self.drone.daily_range_m
        return (
            (flights is None or len(loads) <= flights)
            and (range_m is None or sum(load.metres for load in loads) <= range_m)
            and sum(load.life for load in loads) <= self.drone.life_left
        )

    def _measure(self, flight: FlightOrders) -> Load | None:
        drone, model = self.drone, self.drone.model
        orders = [self._problem.scenario.orders[number] for number in flight]
        if any(order.weight_g > model.payload_g or not order.shared for order in orders):
            return None
        spokes = [leg_metres(self._place, order.place) for order in orders]
        legs = [leg_metres(self._home, self._place), *spokes, *spokes[:-1]]
        legs.append(leg_metres(orders[-1].place, self._home))
        times = [drone.leg_seconds(metres) for metres in legs]
        hovers_s = [order.service_s * drone.hovers for order in orders]
        loaded = zip(orders, times[1:], hovers_s, strict=False)
        gram_seconds = sum(order.weight_g * (leg_s + hover_s) for order, leg_s, hover_s in loaded)
        if (drain_s := drain(drone, sum(times) + sum(hovers_s), gram_seconds)) > drone.max_drain_s:
            return None
        total_s = sum(times) + sum(order.service_s for order in orders)
        return Load(total_s, times[-1], sum(legs), wear(drain_s, model.endurance_s))


def node_at(problem: CrowdProblem, node: int) -> int | Point:
    """A node of the instance as a centre's place."""
    return problem.hub.place if problem.hub and node == len(problem.scenario.orders) else node


def timetable(problem: CrowdProblem, tour: Sequence[Centre]) -> CrowdPlan:
    """Time everything as early as it can be, from the hub or else from the first order on the tour."""
    stops: list[Stop] = []
    for at, duties in _from_start(problem, tour):
        order = None if isinstance(at, Point) else problem.scenario.orders[at]
        where: Key | Point = at if isinstance(at, Point) else problem.scenario.orders[at].key
        arrive_s = 0
        if stops:
            road_m = problem.road_metres(stops[-1].at, where)
            arrive_s = stops[-1].leave_s + leg_seconds(road_m, problem.truck.speed_mm_s)
        leave_s, flights = arrive_s + (order.service_s if order else 0), []
        for drone, duty in sorted(duties.items()):
            shuttle, clock_s = Shuttle(problem, drone, problem.place(where)), arrive_s
            loads = [(load, flight) for flight in duty if (load := shuttle.load(flight))]
            for load, flight in sorted(loads, key=lambda pair: (pair[0].homeward_s, pair[1])):
                keys = tuple(problem.scenario.orders[number].key for number in flight)
                flights.append(Flight(shuttle.drone.key, clock_s, keys))
                leave_s = max(leave_s, clock_s + load.total_s - load.homeward_s)
                clock_s += load.total_s + shuttle.drone.turnaround_s
        stops.append(Stop(where, arrive_s, leave_s, tuple(flights)))
    return tuple(stops)


def _from_start(problem: CrowdProblem, tour: Sequence[Centre]) -> list[Centre]:
    """A cycle has no first stop and no direction. This picks both, whatever a search left them as."""

    def rank(centre: Centre) -> tuple[int, ...]:
        if isinstance(centre.at, Point):
            return (0,) if problem.hub and centre.at == problem.hub.place else (2, *centre.at)
        return (1, centre.at)

    start = min(range(len(tour)), key=lambda index: rank(tour[index]))
    first, *rest = (*tour[start:], *tour[:start])
    return [first, *(reversed(rest) if rest and rank(rest[-1]) < rank(rest[0]) else rest)]
