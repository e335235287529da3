"""Branch, cut and price over single flights, lowest bound first. It can be left and taken up again.

A node's flights come from the pricer until few enough could be part of a cheaper plan. Those are then listed
in a pool, which its descendants thin out, and which ``deepening`` tries to chain into duties. A day with too
many orders for that starts with rough nodes, which only branch on drones and lanes.
"""

import heapq
import math
from dataclasses import replace

import numpy as np

from droneplan.planners.codd.exact import branching
from droneplan.planners.codd.exact.cuts import violated_cuts
from droneplan.planners.codd.exact.deepening import FEW_DRONES, deepen
from droneplan.planners.codd.exact.fleets import Bound
from droneplan.planners.codd.exact.generation import solve_exactly, solve_roughly
from droneplan.planners.codd.exact.network import DRONES, LARGE_DAY, Network
from droneplan.planners.codd.exact.node import Node, cutoff_for
from droneplan.planners.codd.exact.pricing import NetworkPricer
from droneplan.planners.codd.exact.relaxation import Proof, Relaxation
from droneplan.planners.codd.exact.schedules import can_schedule
from droneplan.search.arrays import Flags, Ints
from droneplan.search.budget import Budget
from droneplan.search.solution import Solution

_POOL, _POOL_WIDTH = 60_000, 4096
_MOST_EFFORT = 16
_CUT_GAIN, _CUTS_PER_ORDER = 0.03, 3
_FIRST_TURN = 0.85
_WITHIN_REACH = 0.015
"""A rough node is solved exactly, for a proof, only if its gap is within this part of the cutoff."""


class Tree:
    """``best`` is the cheapest plan that it was given or has found. The bound's prices come from the root."""

    def __init__(self, network: Network, best: Solution, known: Bound, halt: Flags) -> None:
        self.network, self.best, self._halt = network, best, halt
        self._floor, self._prices = known
        self._root = Relaxation(network, NetworkPricer(network, halt), network.arcs_of(best))
        centre = network.guess_duals(best)
        root = self._root if self._root.pricer.gives_bounds else None
        self._open = [Node(0, root, network.lower, network.upper, centre, is_rough=not can_schedule(network))]

    @property
    def bound(self) -> Bound:
        lowest = min(self._open[0].bound if self._open else math.inf, self._cutoff)
        return Bound(max(self._floor, lowest), self._prices)

    @property
    def is_finished(self) -> bool:
        return self.bound.cost >= self._cutoff or self._open[0].relaxation is None

    @property
    def _cutoff(self) -> int:
        return cutoff_for(self.best)

    def split_drones(self) -> None:
        """Skip the root, whose fractions of drones are slow to price, and start at the best plan's count."""
        network, node = self.network, self._open.pop()
        paid = np.bincount(self.best.vehicle_of[self.best.flying], minlength=len(network.fleet_of))
        count = np.maximum(paid, network.lower[network.paid]).sum()
        fewer, rest = branching.split_choice(network, node.lower, node.upper, DRONES, count - 1)
        same, more = branching.split_choice(network, rest.lower, rest.upper, DRONES, count)
        fewest, fewer = branching.split_choice(network, fewer.lower, fewer.upper, DRONES, count - 2)
        for rank, branch in enumerate((same, more, fewer, fewest), -4):
            self._push(replace(node, bound=rank, lower=branch.lower, upper=branch.upper))

    def grow(self, best: Solution, budget: Budget, most_rounds: float = math.inf) -> None:
        """With ``most_rounds`` of pricing in all, it only branches on choices."""
        self._offer(best)
        while not self.is_finished and not budget.is_spent and self._root.rounds < most_rounds:
            node = heapq.heappop(self._open)
            for child in self._explore(node, budget, most_rounds):
                self._push(child)

    def _push(self, node: Node) -> None:
        if (node.lower > node.upper).any():
            return
        if not node.upper[self.network.paid].any():
            self._offer(Solution.idle(self.network.instance))
        elif node.bound < min(self._cutoff, node.ceiling):
            heapq.heappush(self._open, node)

    def _offer(self, solution: Solution) -> None:
        if solution.cost < self.best.cost:
            self.best = solution

    def _explore(self, node: Node, budget: Budget, most_rounds: float) -> list[Node]:
        """Return the nodes that take this one's place."""
        relaxation, cutoff = node.relaxation, min(self._cutoff, node.ceiling)
        assert relaxation is not None
        allowed = np.flatnonzero(np.unpackbits(node.allowed))
        relaxation.restrict(node.lower, node.upper, allowed)
        rivals = self._open[0].bound if self._open else math.inf
        solve, turn = solve_roughly if node.is_rough else solve_exactly, budget
        if node.is_rough and rivals <= 0:
            # Its duals give the other nodes their first bound, which must not come too late.
            turn = budget.portion(_FIRST_TURN)
        proof, is_solved = solve(relaxation, node.centre, cutoff, most_rounds, turn)
        if proof:
            node.bound = max(node.bound, proof.bound)
            node.centre = proof.duals if is_solved else relaxation.program.duals
            if relaxation is self._root:
                self._share(node, proof)
        if not proof or not is_solved or node.bound >= cutoff:
            is_stuck = not turn.is_spent and relaxation.rounds < most_rounds
            return [replace(node, relaxation=None) if is_stuck else node]
        if node.is_rough and self.network.instance.orders > LARGE_DAY:
            return [replace(node, relaxation=None)]
        if split := branching.split_costly(relaxation, node.lower, node.upper, is_rough=node.is_rough):
            return self._children(node, split, allowed)
        if node.is_rough:
            is_near = node.bound >= (1 - _WITHIN_REACH) * cutoff and most_rounds == math.inf
            return [replace(node, is_rough=False) if is_near else replace(node, relaxation=None)]
        if most_rounds < math.inf:
            return self._children(
                node, branching.split_strongly(relaxation, node.lower, node.upper, cutoff), allowed
            )

        has_few = can_schedule(self.network) and relaxation.program.values[DRONES] < FEW_DRONES + 0.5
        if has_few and (split := branching.fix_drones(relaxation, node.lower, node.upper)):
            return self._children(node, split, allowed)
        if node.bound > rivals + 0.1 * (cutoff - rivals):
            return [node]
        if self._cut(node, relaxation, proof, cutoff):
            return [node]
        if relaxation.pool is None:
            return self._list_or_split(node, relaxation, proof, allowed, budget)
        return self._schedule_or_split(node, relaxation, proof, allowed, rivals, budget)

    def _schedule_or_split(
        self, node: Node, relaxation: Relaxation, proof: Proof, allowed: Ints, rivals: float, budget: Budget
    ) -> list[Node]:
        """Thin out the node's pool, and chain it into duties if that is worth another try."""
        assert relaxation.pool is not None
        cutoff = min(self._cutoff, node.ceiling)
        reduced_costs, _ = relaxation.reduced_costs(relaxation.pool[allowed], proof.flight_prices)
        allowed = allowed[proof.bound + reduced_costs < cutoff]
        is_fixed = (node.lower == node.upper)[self.network.paid].all() and can_schedule(self.network)
        if is_fixed and len(allowed) <= node.scheduled_flights / 2:
            outcome, self.best = deepen(node, proof, allowed, self.best, rivals, budget, self._halt)
            if outcome:
                return [outcome]
            if not relaxation.program.solve(budget):
                return [node if budget.is_spent else replace(node, relaxation=None)]
        split = (
            branching.split_strongly(relaxation, node.lower, node.upper, cutoff)
            or branching.fix_drones(relaxation, node.lower, node.upper)
            or branching.split_whole(relaxation, node.lower, node.upper, relaxation.pool.flights[allowed])
        )
        if split is None and is_fixed and node.effort < _MOST_EFFORT:
            return [replace(node, effort=4 * node.effort, scheduled_flights=math.inf)]
        return self._children(node, split, allowed)

    def _share(self, node: Node, proof: Proof) -> None:
        """Duals that were priced over every flight give a bound under any limits, so for every open node."""
        if node.lower is self.network.lower and not self._root.in_set.size:
            self._prices = max(self._prices, proof.prices, key=np.sum)
        if (self._root.may_carry() != self.network.aggregated.may_carry).any():
            return

        def least(limits: Node) -> float:
            return float(proof.reduced_costs @ np.where(proof.reduced_costs > 0, limits.lower, limits.upper))

        others, self._open, rest = self._open, [], proof.bound - least(node)
        for other in others:
            if rest + least(other) > other.bound:
                other.centre = other.centre if other.bound > 0 else proof.duals
                other.bound = rest + least(other)
            self._push(other)

    def _children(self, node: Node, split: branching.Split | None, allowed: Ints) -> list[Node]:
        if split is None:
            return [replace(node, relaxation=None)]
        pool, children = node.relaxation and node.relaxation.pool, []
        for lower, upper, allows in split:
            bits = np.zeros(len(pool or ()), np.bool_)
            bits[allowed] = allows(pool.flights[allowed]) if pool and allows else True
            children.append(replace(node, lower=lower, upper=upper, allowed=np.packbits(bits)))
        return children

    def _cut(self, node: Node, relaxation: Relaxation, proof: Proof, cutoff: float) -> bool:
        """Add cuts while they close enough of the gap."""
        has_room = relaxation.in_set.shape[1] < _CUTS_PER_ORDER * self.network.instance.orders
        if has_room and proof.bound - node.cut_at >= _CUT_GAIN * (cutoff - proof.bound):
            node.cut_at, in_set = proof.bound, violated_cuts(relaxation)
            if in_set.size:
                relaxation.add_cuts(in_set)
                return True
        node.cut_at = math.inf
        return False

    def _list_or_split(
        self, node: Node, relaxation: Relaxation, proof: Proof, allowed: Ints, budget: Budget
    ) -> list[Node]:
        """List the flights that a cheaper plan could use. If only some fit, the pool has a ceiling."""
        gap = self._cutoff - proof.bound
        split = branching.split_strongly(relaxation, node.lower, node.upper, self._cutoff)
        # For a lone drone, schedules gain far more than branching does, even from a pool with a ceiling.
        is_alone = node.upper[self.network.paid].sum() == 1
        if split and (gap > node.listed_gap / 2 or not can_schedule(self.network)):
            return self._children(node, split, allowed)
        found = relaxation.pricer.price(
            proof.flight_prices,
            relaxation.may_carry(),
            budget,
            below=gap,
            width=_POOL_WIDTH,
            most=_POOL * node.effort * (1 + is_alone),
            lists_all=True,
        )
        if budget.is_spent:
            return [node]
        node.listed_gap = gap
        if found.listed_below <= max(0, node.bound - proof.bound) or (
            split and not is_alone and found.listed_below < gap
        ):
            return self._children(node, split, allowed)
        pool = found.arcs[relaxation.reduced_costs(found.arcs, proof.flight_prices)[0] < found.listed_below]
        pooled = Relaxation(self.network, relaxation.pricer, pool[:0], pool)
        pooled.add_cuts(proof.flight_prices.in_set)
        pooled.start_from(proof.flight_prices)
        ceiling = math.inf if found.listed_below >= gap else proof.bound + found.listed_below
        bits = np.packbits(np.ones(len(pool), np.bool_))
        inside = replace(node, relaxation=pooled, allowed=bits, cut_at=-math.inf, ceiling=ceiling, effort=1)
        return [
            inside,
            replace(node, bound=ceiling, effort=4, relaxation=relaxation if node.effort == 1 else None),
        ]
