"""Any planner's plan as places and timed trips: what maps, timelines, sheets and missions are made from."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from typing import Literal, NamedTuple

from droneplan.model.airspace import Airspace, Zone
from droneplan.model.geometry import LatLon, Point
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Drone, Order, Problem, Terms
from droneplan.model.reasons import explain
from droneplan.model.replay import Replay, paths, replay

Action = Literal["depart", "collect", "deliver", "stop", "arrive"]


class Site(NamedTuple):
    """A ``home`` is where a privately owned drone lives. ``outsourced`` is the reason, where there is one."""

    kind: Literal["depot", "order", "stop", "home"]
    name: str
    operator: str
    place: Point
    weight_g: int | None = None
    outsourced: str | None = None
    earliest_s: int | None = None
    latest_s: int | None = None


class Call(NamedTuple):
    """A vehicle at a site. A trip's first call is to ``depart``, and its last to ``arrive``.

    ``turns`` are the turning points on the way here. A parcel is delivered by ``leave_s``.
    """

    action: Action
    site: Site
    arrive_s: int
    leave_s: int
    turns: tuple[Point, ...] = ()


@dataclass(frozen=True, slots=True)
class Trip:
    """A drone's flight or a truck's route. ``operator`` dispatches it. The rest is for drones alone.

    ``charge_permille`` is what the battery holds on landing. ``climb_s`` and ``reserve_permille`` are what
    the plan allowed for. A trip that ``is_sealed`` is another's in a sealed round: it lacks its height, its
    turns, and the calls for all but the reader's own orders.
    """

    kind: Literal["drone", "truck"]
    vehicle: str
    operator: str
    calls: tuple[Call, ...]
    speed_mm_s: int | None = None
    owner: str | None = field(default=None, kw_only=True)
    altitude_m: int = field(default=Terms().altitudes_m[0], kw_only=True)
    hovers: bool = field(default=False, kw_only=True)
    charge_permille: int | None = field(default=None, kw_only=True)
    climb_s: int = field(default=0, kw_only=True)
    reserve_permille: int = field(default=0, kw_only=True)
    is_sealed: bool = field(default=False, kw_only=True)

    @property
    def ends_away(self) -> bool:
        return self.calls[0].site != self.calls[-1].site

    @property
    def depart_s(self) -> int:
        return self.calls[0].leave_s

    @property
    def arrive_s(self) -> int:
        return self.calls[-1].arrive_s

    @property
    def path(self) -> list[Point]:
        """Every call and turning point, in order. A sealed trip has none that is known."""
        return (
            []
            if self.is_sealed
            else [point for call in self.calls for point in (*call.turns, call.site.place)]
        )


class Transfer(NamedTuple):
    """A parcel that must go over the ground from the depot where it is to the one that it flies from.

    It is ready at ``ready_s``, must leave by ``send_by_s``, and takes off at ``due_s`` on ``vehicle``.
    """

    order: Site
    source: Site
    target: Site
    ready_s: int
    send_by_s: int
    due_s: int
    vehicle: str


@dataclass(frozen=True, slots=True)
class Itinerary:
    """Each vehicle's trips are in time order. ``has_units`` is false for a benchmark file."""

    sites: tuple[Site, ...]
    trips: tuple[Trip, ...]
    origin: LatLon | None = None
    start: datetime | None = None
    has_units: bool = True
    transfers: tuple[Transfer, ...] = field(default=(), kw_only=True)
    terms: Terms | None = field(default=None, kw_only=True)
    airspace: Airspace | None = field(default=None, kw_only=True)

    @property
    def zones(self) -> tuple[Zone, ...]:
        return self.airspace.zones if self.airspace else ()

    @property
    def operators(self) -> list[str]:
        return sorted({site.operator for site in self.sites} | {trip.operator for trip in self.trips})

    @property
    def depends_on_heights(self) -> bool:
        """Whether another cruise height could lead into a zone, or too close to another drone."""
        return self.airspace is not None or (self.terms is not None and self.terms.separation_m is not None)

    def at_height(self, altitude_m: int) -> "Itinerary":
        return replace(self, trips=tuple(replace(trip, altitude_m=altitude_m) for trip in self.trips))

    def numbered_trips(self) -> list[tuple[int, Trip]]:
        """The trips in order of departure, each with its number, from 1, among those of its vehicle."""
        counts: Counter[tuple[str, str]] = Counter()
        numbered = []
        for trip in self.trips:
            counts[trip.kind, trip.vehicle] += 1
            numbered.append((counts[trip.kind, trip.vehicle], trip))
        return sorted(numbered, key=lambda pair: pair[1].depart_s)

    def deliveries(self) -> dict[Site, tuple[int, Trip, Call]]:
        """For each order that is delivered: the trip's number, the trip and the call."""
        return {
            call.site: (number, trip, call)
            for number, trip in self.numbered_trips()
            for call in trip.calls
            if call.action == "deliver"
        }

    def date(self, seconds: int) -> date | None:
        return None if self.start is None else (self.start + timedelta(seconds=seconds)).date()

    def clock(self, seconds: int) -> str:
        """The time of day, or with no start, the time since the start."""
        if self.start is None:
            return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        moment = self.start + timedelta(seconds=seconds)
        return f"{moment:%H:%M:%S}" if moment.date() == self.start.date() else f"{moment:%Y-%m-%d %H:%M:%S}"


def fleet_itinerary(problem: Problem, plan: Plan, *, stated: Mapping[Flight, Replay] = {}) -> Itinerary:
    """A plan for some of the operators shows the others' orders with no trip.

    ``stated`` has what is known of each flight whose stops are sealed.
    """
    reasons = explain(problem, plan, stated)
    depots = {
        key: Site("depot", problem.depot_names.name(key), key.operator, depot.place)
        for key, depot in problem.depot.items()
    }
    orders = {key: _order_site(problem, order, reasons.get(key)) for key, order in problem.order.items()}
    transfers = (t for flight in plan.flights for t in _transfers(problem, flight, depots, orders))
    return Itinerary(
        (*depots.values(), *orders.values()),
        tuple(_trip(problem, flight, stated.get(flight), depots, orders) for flight in plan.flights),
        problem.origin,
        problem.terms.start,
        transfers=tuple(sorted(transfers, key=lambda transfer: transfer.due_s)),
        terms=problem.terms,
        airspace=problem.airspace,
    )


def drone_trip(drone: Drone, name: str, dispatcher: str, calls: tuple[Call, ...], drain_s: int) -> Trip:
    return Trip(
        "drone",
        name,
        dispatcher,
        calls,
        drone.model.speed_mm_s,
        owner=drone.key.operator,
        hovers=drone.hovers,
        charge_permille=1000 * (drone.model.endurance_s - drain_s) // drone.model.endurance_s,
        climb_s=drone.climb_s,
        reserve_permille=drone.reserve_permille,
    )


def _order_site(problem: Problem, order: Order, reason: str | None) -> Site:
    name, owner = problem.order_names.name(order.key), order.key.operator
    return Site("order", name, owner, order.place, order.weight_g, reason, order.earliest_s, order.latest_s)


def _trip(
    problem: Problem, flight: Flight, stated: Replay | None, depots: dict[Key, Site], orders: dict[Key, Site]
) -> Trip:
    drone, flown = problem.drone[flight.drone], stated or replay(problem, flight)
    turns = [()] * (len(flown.visits) + 1) if stated else [path[1:-1] for path in paths(problem, flight)]
    calls = (
        Call("depart", depots[flight.origin], flight.depart_s, flight.depart_s),
        *(
            Call("deliver", orders[visit.order.key], visit.arrive_s, visit.leave_s, between)
            for visit, between in zip(flown.visits, turns, strict=False)
        ),
        Call("arrive", depots[flight.destination], flown.land_s, flown.land_s, turns[-1]),
    )
    trip = drone_trip(
        drone, problem.drone_names.name(drone.key), flight.origin.operator, calls, flown.drain_s
    )
    altitude_m = flight.altitude_m or problem.terms.altitudes_m[0]
    return replace(trip, altitude_m=altitude_m, is_sealed=stated is not None)


def _transfers(
    problem: Problem, flight: Flight, depots: dict[Key, Site], orders: dict[Key, Site]
) -> Iterator[Transfer]:
    moved = problem.rest_of_day.parcel_at if problem.rest_of_day else {}
    for key in filter(problem.order.__contains__, flight.orders):
        order = problem.order[key]
        source, ready_s = moved.get(key, (order.depot, order.release_s))
        if source != flight.origin:
            times = ready_s, flight.depart_s - problem.terms.transfer_s, flight.depart_s
            vehicle = problem.drone_names.name(flight.drone)
            yield Transfer(orders[key], depots[source], depots[flight.origin], *times, vehicle)
