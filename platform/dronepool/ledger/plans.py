"""Between a fleet plan and the proposal that states it, figure by figure."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from droneplan.model.costs import price, travel_cost
from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem
from droneplan.model.replay import replay
from droneplan.model.wear import renewal, wear_cost
from dronepool.ledger.annex import pack_route
from dronepool.ledger.refusals import refusal
from dronepool.ledger.schedule import Schedule, ScheduledFlight, seal_of

MAX_FLIGHTS = 1_250
_LONGEST_LEG_M = 2**24 - 1


@dataclass(frozen=True, slots=True)
class Numbering:
    """The ledger's numbers for what a deal's members have. Depots and orders go member by member."""

    members: Sequence[str]
    depots: Mapping[Key, int]
    parcels: Mapping[Key, int]
    words: Sequence[int]
    """The orders as they were posted, which the checker wants again."""


@dataclass(frozen=True, slots=True)
class Manifest:
    """A deal's flights in the ledger's order. ``named`` is what the contracts want back with each step."""

    flights: tuple[Flight, ...]
    outsourced: tuple[Key, ...]
    named: tuple[Any, ...]
    numbers: Mapping[Key, int] = field(default_factory=dict)
    """Of each parcel."""
    is_sealed: bool = False
    pathless: Mapping[Flight, ScheduledFlight] = field(default_factory=dict)
    """The flights of an open round whose paths cannot be read, each with its figures."""

    @property
    def plan(self) -> Plan:
        return Plan(self.flights, self.outsourced)

    @property
    def parcels(self) -> list[Key]:
        return [order for flight in self.flights for order in flight.orders]

    def flight_numbers(self) -> dict[tuple[Key, int], int]:
        """The ledger's number of each flight, by its drone and its place in that drone's duty, from 1."""
        numbers = {}
        flown: dict[Key, int] = {}
        for number, flight in enumerate(self.flights):
            flown[flight.drone] = flown.get(flight.drone, 0) + 1
            numbers[flight.drone, flown[flight.drone]] = number
        return numbers


@dataclass(frozen=True, slots=True, kw_only=True)
class Statement:
    """All that a proposal says of its plan. ``fees`` are each member's carrier and transfer fees."""

    schedule: Schedule
    visitors: tuple[str, ...]
    """The owners of visiting drones, by rising number."""
    fees: Mapping[str, int]
    legs: bytes
    """The metres of each leg, which the checker of an open round flies."""
    routes: tuple[bytes, ...]
    """The annex's entry for each flight."""


def require_statable(plan: Plan, numbering: Numbering, drones: Mapping[Key, int], horizon_s: int) -> None:
    """Refuse, in the checker's words, a plan that cannot even be put to it."""
    if len(plan.flights) > MAX_FLIGHTS:
        raise InputError(f"The plan has {len(plan.flights):,} flights, and a deal takes {MAX_FLIGHTS:,}.")
    for flight in plan.flights:
        if flight.drone not in drones:
            raise refusal("UnknownDrone", drone=flight.drone)
        if flight.origin not in numbering.depots or flight.destination not in numbering.depots:
            raise refusal("UnknownDepot")
        if flight.depart_s < 0:
            raise refusal("OutsideHorizon", drone=flight.drone, timeS=flight.depart_s, horizonS=horizon_s)
    if not orders_in(plan) <= numbering.parcels.keys():
        raise refusal("UnknownOrder")


def state(
    problem: Problem, plan: Plan, numbering: Numbering, drones: Mapping[Key, int], visitors: Sequence[str]
) -> Statement:
    """The figures of a plan whose keys all exist, whether or not it keeps the rules."""
    parties, terms = [*numbering.members, *visitors], problem.terms
    flights: list[ScheduledFlight] = []
    legs, routes, fees = bytearray(), [], Counter(price(problem, plan).borne)
    for flight in sorted(plan.flights, key=lambda flight: drones[flight.drone]):
        drone, flown = problem.drone[flight.drone], replay(problem, flight)
        is_first = not flights or flights[-1].drone != drones[flight.drone]
        routes.append(pack_route(flight))
        stated = ScheduledFlight(
            drone=drones[flight.drone],
            origin=numbering.depots[flight.origin],
            destination=numbering.depots[flight.destination],
            depart_s=flight.depart_s,
            land_s=flown.land_s,
            airborne_s=flown.airborne_s,
            drain_s=flown.drain_s,
            metres=flown.metres,
            dispatcher=parties.index(flight.origin.operator),
            owner=parties.index(flight.drone.operator),
            parcels=tuple(numbering.parcels[key] for key in flight.orders),
            travel=travel_cost(flown.metres, terms.cost_per_km),
            wear=wear_cost(flown.wear, renewal(drone.battery_price, terms.disposal_permille)),
            fixed=drone.fixed_cost if is_first else 0,
            seal=seal_of(routes[-1]),
        )
        flights.append(stated)
        legs += b"".join(min(metres, _LONGEST_LEG_M).to_bytes(3) for metres in flown.leg_metres)
        fees[flight.origin.operator] -= stated.travel
        fees[flight.drone.operator] -= stated.wear + stated.fixed
    return Statement(
        schedule=Schedule(tuple(flights), tuple(sorted(numbering.parcels[key] for key in plan.outsourced))),
        visitors=tuple(visitors),
        fees={name: fees[name] for name in numbering.members},
        legs=bytes(legs),
        routes=tuple(routes),
    )


def orders_in(plan: Plan) -> set[Key]:
    return {*plan.outsourced, *(key for flight in plan.flights for key in flight.orders)}
