"""Any planner's plan as places and timed trips: what maps, timelines, sheets and missions are made from."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from droneplan.model.geometry import LatLon, Point
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem
from droneplan.model.reasons import explain
from droneplan.model.replay import replay

Action = Literal["depart", "collect", "deliver", "stop", "arrive"]


class Site(NamedTuple):
    """A ``home`` is where a privately owned drone lives. ``outsourced`` is the reason, where there is one."""

    kind: Literal["depot", "order", "stop", "home"]
    name: str
    operator: str
    place: Point
    weight_g: int | None = None
    outsourced: str | None = None


class Call(NamedTuple):
    """A vehicle at a site. A trip's first call is to ``depart``, and its last to ``arrive``."""

    action: Action
    site: Site
    arrive_s: int
    leave_s: int


class Trip(NamedTuple):
    """A drone's flight or a truck's route. ``operator`` dispatches it. Only a drone needs a speed."""

    kind: Literal["drone", "truck"]
    vehicle: str
    operator: str
    calls: tuple[Call, ...]
    speed_mm_s: int | None = None

    @property
    def ends_away(self) -> bool:
        return self.calls[0].site != self.calls[-1].site


@dataclass(frozen=True, slots=True)
class Itinerary:
    """Each vehicle's trips are in time order. ``has_units`` is false for a benchmark file."""

    sites: tuple[Site, ...]
    trips: tuple[Trip, ...]
    origin: LatLon | None = None
    start: datetime | None = None
    has_units: bool = True

    def numbered_trips(self) -> Iterator[tuple[int, Trip]]:
        """Each trip with its number, from 1, among those of its vehicle."""
        counts: Counter[tuple[str, str]] = Counter()
        for trip in self.trips:
            counts[trip.kind, trip.vehicle] += 1
            yield counts[trip.kind, trip.vehicle], trip

    def clock(self, seconds: int) -> str:
        """The time of day, or with no start, the time since the start."""
        if self.start is None:
            return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        moment = self.start + timedelta(seconds=seconds)
        return f"{moment:%H:%M:%S}" if moment.date() == self.start.date() else f"{moment:%Y-%m-%d %H:%M:%S}"


def fleet_itinerary(problem: Problem, plan: Plan) -> Itinerary:
    """A plan for some of the operators shows the others' orders with no trip."""
    reasons = explain(problem, plan)
    depots = {
        key: Site("depot", problem.depot_names.name(key), key.operator, depot.place)
        for key, depot in problem.depot.items()
    }
    orders = {
        key: Site(
            "order",
            problem.order_names.name(key),
            key.operator,
            order.place,
            order.weight_g,
            reasons.get(key),
        )
        for key, order in problem.order.items()
    }

    def trip(flight: Flight) -> Trip:
        flown = replay(problem, flight)
        calls = (
            Call("depart", depots[flight.origin], flight.depart_s, flight.depart_s),
            *(Call("deliver", orders[order.key], *times) for order, *times in flown.visits),
            Call("arrive", depots[flight.destination], flown.land_s, flown.land_s),
        )
        speed_mm_s = problem.drone[flight.drone].model.speed_mm_s
        return Trip(
            "drone", problem.drone_names.name(flight.drone), flight.origin.operator, calls, speed_mm_s
        )

    sites = (*depots.values(), *orders.values())
    return Itinerary(sites, tuple(map(trip, plan.flights)), problem.origin, problem.terms.start)
