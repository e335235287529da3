"""Find the flights whose reduced cost is low, on the true wear curve."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from droneplan.search.compiled import kernel
from droneplan.search.completion import complete
from droneplan.search.flights import NO_STOP, Flights, join
from droneplan.search.labelling import grow_labels
from droneplan.search.labels import LABEL, RUN, Beam, Prices
from droneplan.search.memory import Memory, blank_memory, forbid_loops, has_loop
from droneplan.search.network import Flags, Floats, Ints, Network, Records, flight_cost, seconds_for
from droneplan.search.shortlist import offer, rank
from droneplan.search.wings import Wing, form_wings

_MOST_LABELS = 3_000_000
_LOOPS_LEARNT = 30


@dataclass(frozen=True, slots=True)
class Priced:
    """Loaded flights, lowest reduced cost first.

    The search saw every flight below ``searched_below``, or one as good. ``flights`` holds all below
    ``listed_below``, but for dearer ways round the same orders. The flights of a plan can be flown so that
    each has a reduced cost of at least its last order's ``by_last``, which is at most zero.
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
    def __init__(self, network: Network, halt: Flags, depth: float = 0.0) -> None:
        """``depth`` is the share of its endurance that a good flight is expected to use."""
        self.network, self.halt = network, halt
        self.wings = form_wings(network, depth)
        places = len(network.orders) + len(network.squadrons)
        self._signatures = np.random.default_rng(0).integers(1, 2**62, size=places)
        self._labels = np.empty(0, LABEL)

    @cached_property
    def _memory(self) -> Memory:
        return blank_memory(len(self.network.orders))

    def price(self, prices: Prices, *, below: float, width: int, most: int) -> Priced:
        """Up to ``most`` flights under the reduced cost ``below``, from a beam of ``width`` labels."""
        return self._search(prices, self._signatures, blank_memory(0), float(below), width, most)

    def price_forgetfully(self, prices: Prices, *, below: float, width: int, most: int) -> Priced:
        """The same with far fewer labels where flights are long, but listing only some of the flights."""
        signatures, count = self._signatures.copy(), len(self.network.orders)
        is_tracked = np.asarray(prices.in_set[:count].any(axis=1))
        is_tracked[prices.together] = True
        signatures[:count] *= is_tracked
        while True:
            priced = self._search(prices, signatures, self._memory, float(below), width, most)
            loops = has_loop(priced.flights.stops)
            has_learnt = forbid_loops(self._memory, priced.flights.stops[loops][:_LOOPS_LEARNT])
            if not loops.all() or not has_learnt or self.halt[0]:
                searched_below = priced.reduced_costs[loops].min(initial=priced.searched_below)
                flights, reduced_costs = priced.flights[~loops], priced.reduced_costs[~loops]
                return Priced(flights, reduced_costs, searched_below, -np.inf, priced.by_last)

    def _search(
        self, prices: Prices, signatures: Ints, memory: Memory, below: float, width: int, most: int
    ) -> Priced:
        network = self.network
        by_last = np.zeros(len(network.orders))
        batches, reduced = [], [np.empty(0)]
        searched_below = listed_below = below
        for wing in self.wings:
            open_orders = np.flatnonzero(prices.may_carry[wing.squadrons].any(axis=0))
            table = complete(network, wing, open_orders, prices.orders, prices.landing[wing.model], self.halt)
            beam = self._beam(wing, prices, signatures, memory, width)
            count, complete_below = grow_labels(network, wing, prices, table, beam, below, self.halt)
            searched_below = min(searched_below, complete_below if wing.is_relaxation else -np.inf)
            if self.halt[0]:
                searched_below = -np.inf
                break

            landed = _Landed(np.empty(most), np.empty(most, np.int64), by_last)
            count = _land(network, wing, prices, beam.labels[:count], landed, below)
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
            np.minimum(by_last, searched_below),
        )

    def _beam(self, wing: Wing, prices: Prices, signatures: Ints, memory: Memory, width: int) -> Beam:
        orders, squadrons = len(self.network.orders), len(wing.squadrons)
        labels = squadrons + min(_MOST_LABELS, width * orders * self.network.max_stops)
        if len(self._labels) < labels:
            self._labels = np.empty(labels, LABEL)
        return Beam(
            labels=self._labels[:labels],
            runs=np.empty((2, max(orders, squadrons)), RUN),
            keys=np.empty(width),
            items=np.empty(width, np.int64),
            buckets=np.full(1 << (labels // 4).bit_length(), -1),
            signatures=signatures,
            memory=memory,
            path=np.empty(self.network.max_stops, np.int64),
            own_sets=np.empty(len(prices.charges), np.int64),
        )

    def _flights(self, labels: Records, items: Ints) -> Flights:
        index, landing = np.divmod(items, self.network.may_land.shape[1])
        stops = np.full((len(items), labels["stops"][index].max(initial=1)), NO_STOP)
        cost = np.empty(len(items), np.int64)
        _trace(self.network, labels, index, landing, stops, cost)
        return Flights(labels["squadron"][index].astype(np.int64), landing, stops, cost)


@kernel
def _land(
    network: Network, wing: Wing, prices: Prices, labels: Records, landed: _Landed, below: float
) -> int:
    keys, items, together = landed.keys, landed.items, prices.together
    orders, depots = len(network.orders), network.may_land.shape[1]
    least_per_metre = wing.per_metre + wing.per_second * 1000 / wing.speed_mm_s
    listed = 0
    for index in range(len(wing.squadrons), len(labels)):
        label = labels[index]
        squadron = network.squadrons[label["squadron"]]
        for depot in wing.landings:
            leg_m = network.metres[label["place"], orders + depot]
            price = prices.landing[wing.model, depot]
            if label["floor"] + least_per_metre * leg_m - price >= below:
                continue
            leg_s = seconds_for(leg_m, wing.speed_mm_s)
            metres, airborne_s = label["metres"] + leg_m, label["airborne_s"] + leg_s
            if metres > squadron["range_m"] or airborne_s > squadron["airborne_s"]:
                continue
            life = network.wear[wing.model, airborne_s]
            reduced = (
                label["dues"] - price + flight_cost(metres, life, network.cost_per_km, squadron["renewal"])
            )
            if reduced >= below or label["leave_s"] + leg_s > network.horizon_s:
                continue
            if _parts_a_pair(labels, index, together):
                break
            landed.by_last[label["place"]] = min(landed.by_last[label["place"]], reduced)
            if listed < len(keys) or reduced < keys[0]:
                listed = offer(keys, items, listed, reduced, index * depots + depot)
    rank(keys, items, listed)
    return listed


@kernel
def _parts_a_pair(labels: Records, index: int, pairs: Ints) -> bool:
    for pair in range(len(pairs)):
        label, served = labels[index], 0
        while label["stops"] > 0:
            served += label["place"] == pairs[pair, 0] or label["place"] == pairs[pair, 1]
            label = labels[label["parent"]]
        if served == 1:
            return True
    return False


@kernel
def _trace(
    network: Network, labels: Records, indices: Ints, landings: Ints, stops: Ints, costs: Ints
) -> None:
    for row in range(len(indices)):
        label = labels[indices[row]]
        squadron = network.squadrons[label["squadron"]]
        leg_m = network.metres[label["place"], len(network.orders) + landings[row]]
        life = network.wear[
            squadron["model"], label["airborne_s"] + seconds_for(leg_m, squadron["speed_mm_s"])
        ]
        costs[row] = squadron["fixed_cost"] + flight_cost(
            label["metres"] + leg_m, life, network.cost_per_km, squadron["renewal"]
        )
        while label["stops"] > 0:
            stops[row, label["stops"] - 1] = label["place"]
            label = labels[label["parent"]]
