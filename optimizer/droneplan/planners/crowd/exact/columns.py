"""What each drone could fly from each stop, as columns for the MILP."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from droneplan.model.geometry import Point
from droneplan.planners.crowd.duties import Duty, FlightOrders, Shuttle
from droneplan.planners.crowd.instance import node_places
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.search.budget import Budget

MOST_COLUMNS = 60_000
_MOST_DUTIES = 600
"""For one drone at one stop."""


class Column(NamedTuple):
    """A drone that flies has one column that ``is_last``: its whole duty, or its last flight.

    Other columns are single flights. ``wait_s`` is what the column adds to the truck's wait.
    """

    drone: int
    stop: int
    duty: Duty
    is_last: bool
    wait_s: int
    metres: int
    life: int

    @property
    def orders(self) -> list[int]:
        return [order for flight in self.duty for order in flight]


def list_columns(problem: CrowdProblem, caps_s: Mapping[int, int], budget: Budget) -> list[Column] | None:
    """List the columns that fit in each stop's longest wait. ``None`` means too many, or no time left.

    Whole duties give a far tighter relaxation than the paper's single flights, and are used where few.
    """
    columns: list[Column] = []
    places = node_places(problem).tolist()
    for stop, cap_s in caps_s.items():
        for drone in range(len(problem.drones)):
            shuttle = Shuttle(problem, drone, Point(*places[stop]))
            flights = []
            for flight in _flights(problem, shuttle, stop, cap_s):
                flights.append(flight)
                if len(columns) + len(flights) > MOST_COLUMNS or budget.is_spent:
                    return None
            if (duties := _duties(shuttle, flights, cap_s)) is not None:
                columns += (Column(drone, stop, duty, True, wait_s, 0, 0) for wait_s, duty in duties)
            else:
                columns += _single_flights(shuttle, drone, stop, flights, cap_s)
    return columns


def _flights(problem: CrowdProblem, shuttle: Shuttle, stop: int, cap_s: int) -> Iterator[FlightOrders]:
    """List the flights that fit. Only the last order affects a flight's length, so the rest are sorted."""

    def fits(flight: FlightOrders) -> bool:
        return (wait_s := shuttle.wait_s((flight,))) is not None and wait_s <= cap_s

    def longer(flight: FlightOrders, start: int) -> Iterator[FlightOrders]:
        yield flight
        for index in range(start, len(orders) if problem.revisit else 0):
            if orders[index] != flight[-1] and fits(more := (orders[index], *flight)):
                yield from longer(more, index + 1)

    orders = [order for order in range(len(problem.scenario.orders)) if order != stop and fits((order,))]
    for order in orders:
        yield from longer((order,), 0)


def _duties(shuttle: Shuttle, flights: list[FlightOrders], cap_s: int) -> list[tuple[int, Duty]] | None:
    """The quickest duty for each set of orders, with its wait. ``None`` if there are too many to try."""
    quickest: dict[frozenset[int], tuple[int, Duty]] = {}
    tried = 0
    stack: list[tuple[Duty, frozenset[int], list[FlightOrders]]] = [((), frozenset(), flights)]
    while stack:
        duty, served, candidates = stack.pop()
        fitting = [
            (flight, wait_s)
            for flight in candidates
            if served.isdisjoint(flight)
            and (wait_s := shuttle.wait_s((*duty, flight))) is not None
            and wait_s <= cap_s
        ]
        if (tried := tried + len(fitting)) > _MOST_DUTIES:
            return None
        for index, (flight, wait_s) in enumerate(fitting):
            orders, more = served.union(flight), (*duty, flight)
            quickest[orders] = min(quickest.get(orders, (wait_s, more)), (wait_s, more))
            stack.append((more, orders, [later for later, _ in fitting[index + 1 :]]))
    return list(quickest.values())


def _single_flights(
    shuttle: Shuttle, drone: int, stop: int, flights: list[FlightOrders], cap_s: int
) -> Iterator[Column]:
    for flight in flights:
        if load := shuttle.load(flight):
            yield Column(drone, stop, (flight,), True, load.total_s - load.homeward_s, load.metres, load.life)
            if (wait_s := load.total_s + shuttle.drone.turnaround_s) <= cap_s:
                yield Column(drone, stop, (flight,), False, wait_s, load.metres, load.life)
