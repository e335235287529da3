"""Many flights at once, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from droneplan.search.compiled import kernel
from droneplan.search.network import Flags, Ints, Network, flight_cost, seconds_for

NO_STOP = -1
"""Pads a row of stops. As an index it reads the last element, so look-up arrays carry a spare one."""


@dataclass(frozen=True, slots=True)
class Flights:
    """Row ``k`` is a drone of ``squadron[k]`` that serves ``stops[k]`` and lands at depot ``landing[k]``.

    ``cost`` includes the drone's fixed cost.
    """

    squadron: Ints
    landing: Ints
    stops: Ints
    cost: Ints

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, rows: NDArray[Any] | slice) -> "Flights":
        return Flights(self.squadron[rows], self.landing[rows], self.stops[rows], self.cost[rows])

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
        """The rows of the cheapest flight for each squadron, landing and set of orders, ascending."""
        keys = np.column_stack([self.squadron, self.landing, np.sort(self.stops, axis=1)])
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
        np.concatenate([nothing, *(batch.squadron for batch in batches)]),
        np.concatenate([nothing, *(batch.landing for batch in batches)]),
        stops,
        np.concatenate([nothing, *(batch.cost for batch in batches)]),
    )


def flyable(network: Network, squadron: Ints, landing: Ints, stops: Ints) -> Flights:
    """Those of the given flights that keep every rule, with their costs."""
    squadron, landing, stops = (np.array(part, np.int64, order="C") for part in (squadron, landing, stops))
    cost = np.empty(len(squadron), np.int64)
    _fly(network, squadron, landing, stops, cost)
    return Flights(squadron, landing, stops, cost)[cost >= 0]


def repositionings(network: Network) -> Flights:
    """Every empty flight to another depot."""
    squadron, landing = np.nonzero(network.may_land)
    away = landing != network.squadrons["depot"][squadron]
    return flyable(network, squadron[away], landing[away], np.full((int(away.sum()), 1), NO_STOP))


@kernel
def _fly(network: Network, squadrons: Ints, landings: Ints, stops: Ints, costs: Ints) -> None:
    orders = network.orders
    for row in range(len(costs)):
        number = squadrons[row]
        squadron = network.squadrons[number]
        at = len(orders) + squadron["depot"]
        metres = airborne_s = clock_s = load_g = 0
        valid = network.may_land[number, landings[row]]
        for position in range(stops.shape[1]):
            stop = stops[row, position]
            if stop == NO_STOP:
                break
            order = orders[stop]
            leg_s = seconds_for(network.metres[at, stop], squadron["speed_mm_s"])
            valid &= network.may_carry[number, stop] and clock_s + leg_s <= order["latest_s"]
            valid &= position < network.max_stops
            metres += network.metres[at, stop]
            airborne_s += leg_s
            clock_s = max(clock_s + leg_s, order["earliest_s"]) + order["service_s"]
            load_g += order["weight_g"]
            at = stop
        leg_m = network.metres[at, len(orders) + landings[row]]
        leg_s = seconds_for(leg_m, squadron["speed_mm_s"])
        metres += leg_m
        airborne_s += leg_s
        valid &= load_g <= squadron["payload_g"] and clock_s + leg_s <= network.horizon_s
        costs[row] = -1
        if valid and metres <= squadron["range_m"] and airborne_s <= squadron["airborne_s"]:
            life = network.wear[squadron["model"], airborne_s]
            costs[row] = squadron["fixed_cost"] + flight_cost(
                metres, life, network.cost_per_km, squadron["renewal"]
            )
