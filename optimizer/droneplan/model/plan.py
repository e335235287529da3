"""A fleet plan. It refers to things by key, so a plan of a coalition is also part of a plan for all."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby

from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.names import Key


@dataclass(frozen=True, slots=True)
class Flight:
    """With no orders, a flight repositions its drone.

    ``turns`` has the turning points of each leg, or is empty where every leg is straight. With no
    ``altitude_m``, the flight cruises at the lowest of the terms' heights.
    """

    drone: Key
    origin: Key
    destination: Key
    depart_s: int
    orders: tuple[Key, ...] = ()
    turns: tuple[tuple[Point, ...], ...] = field(default=(), kw_only=True)
    altitude_m: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not any(self.turns):
            object.__setattr__(self, "turns", ())
        elif len(self.turns) != len(self.orders) + 1:
            raise InputError(
                f"A flight of {self.drone} has {len(self.orders) + 1} legs, "
                f"but turning points for {len(self.turns)}."
            )


@dataclass(frozen=True, slots=True)
class Plan:
    """Flights are kept by drone and departure. Those that tie stay in the order given."""

    flights: tuple[Flight, ...] = ()
    outsourced: tuple[Key, ...] = ()

    def __post_init__(self) -> None:
        flights = sorted(self.flights, key=lambda flight: (flight.drone, flight.depart_s))
        object.__setattr__(self, "flights", tuple(flights))
        object.__setattr__(self, "outsourced", tuple(sorted(self.outsourced)))

    def duties(self) -> dict[Key, tuple[Flight, ...]]:
        """Each flying drone's flights, in order."""
        return {drone: tuple(duty) for drone, duty in groupby(self.flights, lambda flight: flight.drone)}


def side_by_side(plans: Iterable[Plan]) -> Plan:
    """The plan in which disjoint coalitions each fly their own."""
    plans = list(plans)
    return Plan(
        tuple(flight for plan in plans for flight in plan.flights),
        tuple(order for plan in plans for order in plan.outsourced),
    )
