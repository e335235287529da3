"""The cheapest plan found so far."""

import numpy as np

from droneplan.model.solution import PROOF_GAP
from droneplan.search.flights import Flights, join
from droneplan.search.network import Ints, Network

_LONG_FLIGHT_STOPS = 6


def net_departures(network: Network, flights: Flights) -> Ints:
    """Take-offs less landings, by model and depot."""
    squadrons = network.squadrons[flights.squadron]
    net = np.zeros((len(network.wear), network.may_land.shape[1]), np.int64)
    np.add.at(net, (squadrons["model"], squadrons["depot"]), 1)
    np.add.at(net, (squadrons["model"], flights.landing), -1)
    return net


class Incumbent:
    """Orders on no flight go to the carrier.

    A whole plan leaves depots balanced. Part of one need not, so the rule is that every plan has the same
    ``net_departures`` as the first.
    """

    def __init__(self, network: Network, first: Flights | None = None) -> None:
        self.network = network
        self.flights = join([]) if first is None else first
        self.net_departures = net_departures(network, self.flights)
        self.cost = self.cost_of(self.flights)

    def cost_of(self, flights: Flights) -> int:
        outsourced = len(self.network.orders) - len(flights.served)
        return sum(flights.cost.tolist()) + outsourced * self.network.carrier_fee

    def offer(self, flights: Flights) -> bool:
        """Keep these flights if they make a plan, and a cheaper one."""
        cost, squadrons = self.cost_of(flights), self.network.squadrons
        if (
            cost >= self.cost
            or np.bincount(flights.served).max(initial=0) > 1
            or (np.bincount(flights.squadron, minlength=len(squadrons)) > squadrons["count"]).any()
            or (net_departures(self.network, flights) != self.net_departures).any()
        ):
            return False
        self.flights, self.cost = flights, cost
        return True

    @property
    def tolerance(self) -> float:
        """Under one unit where floating point allows it, and always within what counts as a proof."""
        return min(max(0.9, 2e-8 * self.cost), 0.9 * PROOF_GAP)

    @property
    def cutoff(self) -> float:
        """A bound this high shows that there is nothing better."""
        return self.cost - self.tolerance

    @property
    def has_long_flights(self) -> bool:
        """Whether an order's flight has, on average, too many stops for exact pricing to be quick."""
        stops = (self.flights.stops >= 0).sum(axis=1)
        return bool(stops @ stops > _LONG_FLIGHT_STOPS * stops.sum())

    @property
    def depth(self) -> float:
        """The share of the time it may stay airborne that an average flight uses."""
        flights, network = self.flights[self.flights.is_loaded], self.network
        if not len(flights):
            return 0.0
        squadrons, orders = network.squadrons[flights.squadron], len(network.orders)
        landings = orders + flights.landing[:, None]
        places = np.hstack(
            [
                orders + squadrons["depot"][:, None],
                np.where(flights.stops < 0, landings, flights.stops),
                landings,
            ]
        )
        metres = network.metres[places[:, :-1], places[:, 1:]].sum(axis=1)
        return float(
            np.mean(metres / np.maximum(1, squadrons["airborne_s"] * squadrons["speed_mm_s"] / 1000))
        )
