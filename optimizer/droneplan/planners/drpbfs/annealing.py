"""Good plans without a proof: cheapest insertion for a first one, and simulated annealing from there."""

import numpy as np

from droneplan.planners.drpbfs.incumbent import Incumbent
from droneplan.planners.drpbfs.ruin import anneal, insert, new_draft
from droneplan.planners.drpbfs.sorties import (
    OUTSOURCED,
    Sorties,
    cheapest_insertion,
    pack,
    total_cost,
    unpack,
)
from droneplan.search.budget import Budget
from droneplan.search.compiled import kernel
from droneplan.search.flights import Flights, join
from droneplan.search.network import Flags, Floats, Ints, Network
from droneplan.search.shortlist import offer, rank

_NEIGHBOURS = 60
_BATCH = 400
_STAGES = 10
_HOT, _COLD = 0.15, 0.004
"""Temperatures, as shares of the mean cost of flying an order."""


def first_plan(network: Network) -> Flights:
    """Heavy orders go first, unless drones are too few to lift everything."""
    plan = unpack(network, join([]))
    weights_g, squadrons = network.orders["weight_g"], network.squadrons
    is_scarce = weights_g[network.may_carry.any(axis=0)].sum() > squadrons["payload_g"] @ squadrons["count"]
    _insert_all(network, plan, np.argsort(weights_g if is_scarce else -weights_g, kind="stable"))
    return pack(network, plan)


@kernel
def _insert_all(network: Network, plan: Sorties, queue: Ints) -> None:
    for stop in queue:
        number, position = cheapest_insertion(network, plan, stop, float(network.carrier_fee), -1)
        if number != OUTSOURCED:
            insert(network, plan, stop, number, position)


class Annealer:
    def __init__(self, network: Network, seed: int, halt: Flags) -> None:
        self.network, self.halt = network, halt
        self._random = np.random.default_rng(seed)
        flyable = np.flatnonzero(network.may_carry.any(axis=0))
        self._neighbours = np.empty((len(flyable), min(len(flyable), _NEIGHBOURS)), np.int64)
        _find_neighbours(network, flyable, self._neighbours, np.empty(self._neighbours.shape[1]))

    def improve(self, best: Incumbent, moves: int, budget: Budget, heat: float = 1.0) -> Flights:
        """Cool from the best plan, offering what turns up, and return the flights seen on the way.

        Cooling speeds up only if the budget would otherwise end first.
        """
        network = self.network
        plan = unpack(network, best.flights)
        draft = new_draft(plan)
        served = len(best.flights.served)
        typical = best.flights.cost.sum() / served if served else network.carrier_fee
        seen: list[Flights] = []
        allowed_s, done = budget.left_s, 0
        while done < moves and not budget.is_spent:
            progress = max(done / moves, 1.1 * (1 - budget.left_s / allowed_s) - 0.1)
            batch = min(_BATCH, moves - done)
            cooled = progress + np.arange(batch) / moves
            heats = typical * _HOT * heat * (_COLD / (_HOT * heat)) ** cooled
            anneal(
                network, plan, draft, self._neighbours, heats, int(self._random.integers(2**31)), self.halt
            )
            done += batch
            is_stage_over = progress * _STAGES >= len(seen)
            if is_stage_over or total_cost(network, plan) < best.cost:
                flights = pack(network, plan)
                best.offer(flights)
                seen += [flights] * is_stage_over
        flights = join(seen)
        return flights[flights.distinct()]


@kernel
def _find_neighbours(network: Network, flyable: Ints, neighbours: Ints, keys: Floats) -> None:
    """Nearest first. Waiting is free, so windows far apart do not keep two orders off one flight."""
    for row in range(len(flyable)):
        items, listed = neighbours[row], 0
        for turn in range(len(flyable)):
            # Starting from the order itself gives orders at one address different lists.
            other = flyable[row + turn - len(flyable)]
            metres = float(network.metres[flyable[row], other])
            if listed < len(keys) or metres < keys[0]:
                listed = offer(keys, items, listed, metres + turn / len(flyable), other)
        rank(keys, items, listed)
