"""Find the flights whose reduced cost is low, on the true wear curve."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from droneplan.search.arrays import Flags, Floats, Ints, Records
from droneplan.search.compiled import entry_kernel, inner_kernel
from droneplan.search.flights import NO_STOP, Flights, evaluate, join
from droneplan.search.instance import Instance
from droneplan.search.pricing.completion import complete
from droneplan.search.pricing.groups import Group, form_groups
from droneplan.search.pricing.heap import offer, rank
from droneplan.search.pricing.labelling import grow_labels
from droneplan.search.pricing.labels import LABEL, RUN, Beam, Prices
from droneplan.search.pricing.ng_routes import Memory, blank_memory, forbid_loops, has_loop
from droneplan.search.pricing.timing import time_price
from droneplan.search.segment import flight_cost, is_within_limits, land, life_used, read

_MOST_LABELS = 3_000_000
_LOOPS_LEARNT = 30


@dataclass(frozen=True, slots=True)
class Priced:
    """Loaded flights, lowest reduced cost first.

    The search saw every flight below ``searched_below``, or one as good. ``flights`` holds all below
    ``listed_below``, but for dearer ways round the same orders. The flights of a plan can be flown so that
    each has a reduced cost of at least ``by_last`` of one of its orders, which is at most zero.
    """

    flights: Flights
    reduced_costs: Floats
    searched_below: float
    listed_below: float
    by_last: Floats


class _Landed(NamedTuple):
    """A shortlist of ``label * depots + depot``, and the lowest reduced cost by a flight's last order."""

    keys: Floats
    items: Ints
    by_last: Floats


class Pricer:
    def __init__(self, instance: Instance, halt: Flags, depth: float = 0.0) -> None:
        """``depth`` is the share of its battery that a good flight is expected to use."""
        self.instance, self.halt = instance, halt
        self.groups = form_groups(instance, depth)
        places = instance.orders + len(instance.vehicles)
        self._signatures = np.random.default_rng(0).integers(1, 2**62, size=places)
        self._labels = np.empty(0, LABEL)

    @cached_property
    def _memory(self) -> Memory:
        return blank_memory(self.instance.orders)

    def price(self, prices: Prices, *, below: float, width: int, most: int) -> Priced:
        """Up to ``most`` flights under the reduced cost ``below``, from a beam of ``width`` labels."""
        return self._search(prices, self._signatures, blank_memory(0), float(below), width, most)

    def price_ng_routes(self, prices: Prices, *, below: float, width: int, most: int) -> Priced:
        """The same over ng-routes: with far fewer labels where flights are long, but listing only some."""
        signatures, count = self._signatures.copy(), self.instance.orders
        is_tracked = np.asarray(prices.in_set[:count].any(axis=1))
        is_tracked[prices.together] = True
        signatures[:count] *= is_tracked
        while True:
            priced = self._search(prices, signatures, self._memory, float(below), width, most)
            loops = has_loop(priced.flights.stops)
            has_learnt = forbid_loops(
                self._memory, priced.flights.stops[loops][: max(_LOOPS_LEARNT, count // 2)]
            )
            if not loops.all() or not has_learnt or self.halt[0]:
                searched_below = priced.reduced_costs[loops].min(initial=priced.searched_below)
                flights, reduced_costs = priced.flights[~loops], priced.reduced_costs[~loops]
                return Priced(flights, reduced_costs, searched_below, -np.inf, priced.by_last)

    def _search(
        self, prices: Prices, signatures: Ints, memory: Memory, below: float, width: int, most: int
    ) -> Priced:
        instance = self.instance
        by_last = np.zeros(instance.orders)
        batches, reduced = [], [np.empty(0)]
        searched_below = listed_below = below
        for group in self.groups:
            open_orders = np.flatnonzero(prices.may_carry[group.vehicles].any(axis=0))
            if not len(open_orders):
                continue
            if len(prices.times.worth):
                group = group._replace(may_be_held=True)
            table = complete(
                instance,
                group,
                open_orders,
                prices.orders,
                prices.landing[group.model],
                self.halt,
                prices.times.tolls,
            )
            beam = self._beam(group, prices, signatures, memory, width)
            count, complete_below = grow_labels(instance, group, prices, table, beam, below, self.halt)
            searched_below = min(searched_below, complete_below if group.is_relaxation else -np.inf)
            if self.halt[0]:
                searched_below = by_last[:] = -np.inf
                break
            # Whatever flights a label stands for, they serve the order at which it ends.
            np.minimum(by_last, beam.dropped if group.is_relaxation else searched_below, out=by_last)

            landed = _Landed(np.empty(most), np.empty(most, np.int64), by_last)
            count = _land(instance, group, prices, beam.labels[:count], landed, below)
            if count == most:
                listed_below = min(listed_below, landed.keys[-1])
            batches.append(self._flights(beam.labels, landed.items[:count]))
            reduced.append(landed.keys[:count])

        flights, reduced_costs = join(batches), np.concatenate(reduced)
        ranked = np.argsort(reduced_costs, kind="stable")
        if len(ranked) > most:
            listed_below = min(listed_below, reduced_costs[ranked[most]])
        return Priced(
            flights[ranked[:most]],
            reduced_costs[ranked[:most]],
            searched_below,
            min(listed_below, searched_below),
            np.minimum(by_last, below),
        )

    def _beam(self, group: Group, prices: Prices, signatures: Ints, memory: Memory, width: int) -> Beam:
        orders, vehicles = self.instance.orders, len(group.vehicles)
        labels = vehicles + min(_MOST_LABELS, width * orders * self.instance.max_stops)
        if len(self._labels) < labels:
            self._labels = np.empty(labels, LABEL)
        return Beam(
            labels=self._labels[:labels],
            runs=np.empty((2, max(orders, vehicles)), RUN),
            keys=np.empty(width),
            items=np.empty(width, np.int64),
            chains=np.full(1 << (labels // 4).bit_length(), -1),
            signatures=signatures,
            memory=memory,
            path=np.empty(self.instance.max_stops, np.int64),
            own_sets=np.empty(len(prices.charges), np.int64),
            dropped=np.zeros(orders),
        )

    def _flights(self, labels: Records, items: Ints) -> Flights:
        """Trace each label back to its take-off."""
        index, landing = np.divmod(items, self.instance.depots)
        vehicle, counts = labels["vehicle"][index], labels["stops"][index]
        stops = np.full((len(items), counts.max(initial=1)), NO_STOP)
        for position in reversed(range(stops.shape[1])):
            rows = np.flatnonzero(counts > position)
            stops[rows, position], index[rows] = labels["place"][index[rows]], labels["parent"][index[rows]]
        return evaluate(self.instance, vehicle, landing, stops)[0]


@entry_kernel
def _land(
    instance: Instance, group: Group, prices: Prices, labels: Records, landed: _Landed, below: float
) -> int:
    keys, items, depots = landed.keys, landed.items, instance.may_land.shape[1]
    listed, tolls = 0, prices.times.tolls
    for index in range(len(group.vehicles), len(labels)):
        label = labels[index]
        vehicle = instance.vehicles[label["vehicle"]]
        for depot in group.landings:
            leg_m = instance.metres[label["place"], instance.orders + depot]
            price = prices.landing[group.model, depot]
            toll = tolls[label["place"], instance.orders + depot] if len(tolls) else 0.0
            if label["bound"] + group.least_per_metre * leg_m + toll - price >= below:
                continue
            flight = land(vehicle, read(label), leg_m, instance.places[instance.orders + depot])
            if flight.warp_s or not is_within_limits(vehicle, flight):
                continue
            cost = flight_cost(vehicle, flight.metres, life_used(vehicle, instance.wear, flight))
            reduced = label["reduced_cost"] - price + cost
            reduced += time_price(prices.times, vehicle, flight, depot, vehicle["turnaround_s"])
            if reduced >= below:
                continue
            if _parts_a_pair(labels, index, prices.together):
                break
            landed.by_last[label["place"]] = min(landed.by_last[label["place"]], reduced)
            if listed < len(keys) or reduced < keys[0]:
                listed = offer(keys, items, listed, reduced, index * depots + depot)
    rank(keys, items, listed)
    return listed


@inner_kernel
def _parts_a_pair(labels: Records, index: int, pairs: Ints) -> bool:
    for pair in range(len(pairs)):
        label, served = labels[index], 0
        while label["stops"] > 0:
            served += label["place"] == pairs[pair, 0] or label["place"] == pairs[pair, 1]
            label = labels[label["parent"]]
        if served == 1:
            return True
    return False
