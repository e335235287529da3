"""Many single flights at once, as arrays: the columns of a set-partitioning model."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from droneplan.search.arrays import Flags, Ints, Records
from droneplan.search.compiled import entry_kernel
from droneplan.search.instance import IMPOSSIBLE, Instance
from droneplan.search.segment import (
    SEGMENT,
    delivery,
    flight_cost,
    is_within_limits,
    land,
    life_used,
    merge,
    take_off,
    write,
)

NO_STOP = -1
"""Pads a row of stops. As an index it reads the last element, so look-up arrays carry a spare one."""


@dataclass(frozen=True, slots=True)
class Flights:
    """Row ``k`` leaves the depot of ``vehicle[k]``, serves ``stops[k]`` and lands at depot ``landing[k]``.

    ``cost`` includes the vehicle's fixed cost.
    """

    vehicle: Ints
    landing: Ints
    stops: Ints
    cost: Ints

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, rows: NDArray[Any] | slice) -> "Flights":
        return Flights(self.vehicle[rows], self.landing[rows], self.stops[rows], self.cost[rows])

    @property
    def is_loaded(self) -> Flags:
        loaded: Flags = self.stops[:, 0] != NO_STOP
        return loaded

    @property
    def served(self) -> Ints:
        """Every stop of every flight."""
        served: Ints = self.stops[self.stops != NO_STOP]
        return served

    def serves(self, order: int) -> Flags:
        return np.asarray((self.stops == order).any(axis=1))

    def distinct(self) -> Ints:
        """The rows of the cheapest flight for each vehicle, landing and set of orders, ascending."""
        keys = np.column_stack([self.vehicle, self.landing, np.sort(self.stops, axis=1)])
        ranked = np.lexsort((self.cost, *keys.T))
        is_first = np.ones(len(self), np.bool_)
        is_first[1:] = (keys[ranked[1:]] != keys[ranked[:-1]]).any(axis=1)
        return np.sort(ranked[is_first])


def join(batches: Sequence[Flights]) -> Flights:
    width = max((batch.stops.shape[1] for batch in batches), default=1)
    stops = np.full((sum(map(len, batches)), width), NO_STOP, np.int64)
    row = 0
    for batch in batches:
        stops[row : row + len(batch), : batch.stops.shape[1]] = batch.stops
        row += len(batch)
    nothing = np.empty(0, np.int64)
    return Flights(
        np.concatenate([nothing, *(batch.vehicle for batch in batches)]),
        np.concatenate([nothing, *(batch.landing for batch in batches)]),
        stops,
        np.concatenate([nothing, *(batch.cost for batch in batches)]),
    )


def evaluate(instance: Instance, vehicle: Ints, landing: Ints, stops: Ints) -> tuple[Flights, Records]:
    """Return these flights with their costs, which are ``IMPOSSIBLE`` where invalid, and their segments."""
    vehicle, landing, stops = (np.array(part, np.int64, order="C") for part in (vehicle, landing, stops))
    costs, segments = np.full(len(vehicle), IMPOSSIBLE), np.empty(len(vehicle), SEGMENT)
    _fly(instance, vehicle, landing, stops, costs, segments)
    return Flights(vehicle, landing, stops, costs), segments


def flyable(instance: Instance, vehicle: Ints, landing: Ints, stops: Ints) -> Flights:
    """Return those of the given flights that keep every rule."""
    flights, _ = evaluate(instance, vehicle, landing, stops)
    return flights[flights.cost < IMPOSSIBLE]


def flyable_routes(instance: Instance, routes: Iterable[tuple[int, int, Sequence[int]]]) -> Flights:
    """The same for flights that are each given as a vehicle, a landing and a list of stops."""
    rows = [(vehicle, landing, *stops) for vehicle, landing, stops in routes]
    width = max([3, *map(len, rows)])
    table = np.array([row + (NO_STOP,) * (width - len(row)) for row in rows], np.int64).reshape(-1, width)
    return flyable(instance, table[:, 0], table[:, 1], table[:, 2:])


def repositionings(instance: Instance) -> Flights:
    """Return every empty flight to another depot."""
    vehicle, landing = np.nonzero(instance.may_land)
    away = landing != instance.vehicles["depot"][vehicle]
    return flyable(instance, vehicle[away], landing[away], np.full((int(away.sum()), 1), NO_STOP))


@entry_kernel
def _fly(
    instance: Instance, vehicles: Ints, landings: Ints, stops: Ints, costs: Ints, segments: Records
) -> None:
    places, metres = instance.places, instance.metres
    for row in range(len(costs)):
        vehicle, is_allowed = (
            instance.vehicles[vehicles[row]],
            instance.may_land[vehicles[row], landings[row]],
        )
        at, end = instance.orders + vehicle["depot"], instance.orders + landings[row]
        origin = places[at]
        head = take_off(vehicle, origin)
        for position in range(stops.shape[1]):
            stop = stops[row, position]
            if stop != NO_STOP:
                is_allowed &= instance.may_carry[vehicles[row], stop]
                head, at = (
                    merge(vehicle, head, metres[at, stop], delivery(vehicle, places[stop], origin)),
                    stop,
                )
        flight = land(vehicle, head, metres[at, end], places[end])
        write(segments[row], flight)
        if is_allowed and flight.warp_s == 0 and is_within_limits(vehicle, flight):
            life = life_used(vehicle, instance.wear, flight)
            costs[row] = vehicle["fixed_cost"] + flight_cost(vehicle, flight.metres, life)
