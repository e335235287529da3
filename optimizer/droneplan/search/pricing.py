"""Find the flights whose reduced cost is low, on the true wear curve."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from droneplan.search.compiled import kernel
from droneplan.search.completion import complete
from droneplan.search.flights import NO_STOP, Flights, join
from droneplan.search.labelling import LABEL, RUN, Beam, Prices, grow_labels
from droneplan.search.network import Flags, Floats, Ints, Network, Records, flight_cost, seconds_for
from droneplan.search.shortlist import offer, rank
from droneplan.search.wings import Wing, form_wings

_MOST_LABELS = 3_000_000


@dataclass(frozen=True, slots=True)
class Priced:
    """Loaded flights, lowest reduced cost first.

    The search saw every flight below ``searched_below``, and ``flights`` holds all below ``listed_below``,
    but for dearer ways round the same orders. The reduced costs of a plan's loaded flights sum to at least
    ``shortfall``, even counting only the negative ones. None that starts at an order is below that order's
    ``by_first``, which is at most zero.
    """

    flights: Flights
    reduced_costs: Floats
    searched_below: float
    listed_below: float
    shortfall: float
    by_first: Floats


class _Landed(NamedTuple):
    """A shortlist of ``label * depots + depot``, and the lowest reduced cost by a flight's first order."""

    keys: Floats
    items: Ints
    by_first: Floats


class Pricer:
    def __init__(self, network: Network, halt: Flags, depth: float = 0.0) -> None:
        """``depth`` is the share of its endurance that a good flight is expected to use."""
        self.network, self.halt = network, halt
        self.wings = form_wings(network, depth)
        places = len(network.orders) + len(network.squadrons)
        self._signatures = np.random.default_rng(0).integers(2**63, size=places)
        self._labels = np.empty(0, LABEL)

    def price(self, prices: Prices, *, below: float, width: int, most: int) -> Priced:
        """Up to ``most`` flights under the reduced cost ``below``, from a beam of ``width`` labels."""
        network = self.network
        by_first = np.zeros(len(network.orders))
        batches, reduced = [], [np.empty(0)]
        searched_below = listed_below = below
        for wing in self.wings:
            open_orders = np.flatnonzero(prices.may_carry[wing.squadrons].any(axis=0))
            table = complete(network, wing, open_orders, prices.orders, prices.landing[wing.model], self.halt)
            beam = self._beam(wing, prices, width)
            count, complete_below = grow_labels(network, wing, prices, table, beam, float(below), self.halt)
            searched_below = min(searched_below, complete_below if wing.is_relaxation else -np.inf)

            landed = _Landed(np.empty(most), np.empty(most, np.int64), by_first)
            count = _land(network, wing, prices, beam.labels[:count], landed, float(below))
            if count == most:
                listed_below = min(listed_below, landed.keys[-1])
            batches.append(self._flights(beam.labels, landed.items[:count]))
            reduced.append(landed.keys[:count])

        flights, reduced_costs = join(batches), np.concatenate(reduced)
        ranked = np.argsort(reduced_costs, kind="stable")
        if len(ranked) > most:
            listed_below = min(listed_below, reduced_costs[ranked[most]])
        # Each order is the first stop of at most one flight, and each drone flies at most once.
        by_first = np.minimum(by_first, searched_below)
        lowest = np.sort(by_first)[: network.squadrons["count"].sum()]
        return Priced(
            flights[ranked[:most]],
            reduced_costs[ranked[:most]],
            searched_below,
            min(listed_below, searched_below),
            float(lowest.sum()),
            by_first,
        )

    def _beam(self, wing: Wing, prices: Prices, width: int) -> Beam:
        orders, squadrons = len(self.network.orders), len(wing.squadrons)
        labels = squadrons + min(_MOST_LABELS, width * orders * self.network.max_stops)
        if len(self._labels) < labels:
            self._labels = np.empty(labels, LABEL)
        return Beam(
            labels=self._labels[:labels],
            runs=np.empty((2, max(orders, squadrons)), RUN),
            keys=np.empty(width),
            items=np.empty(width, np.int64),
            twins=np.empty(2 * width, np.int64),
            signatures=self._signatures,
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
            first = label
            while first["stops"] > 1:
                first = labels[first["parent"]]
            landed.by_first[first["place"]] = min(landed.by_first[first["place"]], reduced)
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
