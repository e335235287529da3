"""Branch, cut and price over single flights, lowest bound first. It can be left and taken up again.

A node's flights come from the pricer until few enough could be part of a cheaper plan. Those are then listed
in a pool, which its descendants thin out, and which ``schedules`` tries to chain into duties.
"""

import heapq
import math
from dataclasses import dataclass, field, replace

import numpy as np

from droneplan.model.solution import PROOF_GAP
from droneplan.planners.codd.exact import branching
from droneplan.planners.codd.exact.cuts import violated_cuts
from droneplan.planners.codd.exact.fleets import Bound
from droneplan.planners.codd.exact.network import DRONES, Network
from droneplan.planners.codd.exact.pricing import NetworkPricer
from droneplan.planners.codd.exact.relaxation import Proof, Relaxation
from droneplan.planners.codd.exact.schedules import can_schedule, schedule
from droneplan.search.arrays import Flags, Floats, Ints
from droneplan.search.budget import Budget
from droneplan.search.solution import Solution

_POOL, _POOL_WIDTH = 60_000, 4096
_FEW_DRONES = 2
_WORK_BY_DRONES = 2_000_000, 150_000_000, 15_000_000
"""For one try at a schedule: with many drones, with one and with two."""
_MOST_EFFORT = 16
_CUT_GAIN, _CUTS_PER_ORDER = 0.03, 3


@dataclass(order=True, slots=True)
class _Node:
    """``allowed`` are bits for the relaxation's pool. Without a relaxation, the bound can rise no further.

    The rest say where its ancestors last tried cuts, a pool and a schedule, so as not to try again too soon.
    """

    bound: float
    relaxation: Relaxation | None = field(compare=False)
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    allowed: np.ndarray = field(compare=False)
    centre: Floats = field(compare=False)
    cut_at: float = field(compare=False, default=-math.inf)
    listed_gap: float = field(compare=False, default=math.inf)
    scheduled_flights: float = field(compare=False, default=math.inf)
    step: float = field(compare=False, default=0.0)
    effort: int = field(compare=False, default=1)
    ceiling: float = field(compare=False, default=math.inf)


class Tree:
    """``best`` is the cheapest plan that it was given or has found. The bound's prices come from the root."""

    def __init__(self, network: Network, best: Solution, known: Bound, halt: Flags) -> None:
        self.network, self.best, self._halt = network, best, halt
        self._floor, self._prices = known
        self._root = Relaxation(network, NetworkPricer(network, halt), network.arcs_of(best))
        centre = network.guess_duals(best)
        root = self._root if self._root.pricer.gives_bounds else None
        self._open = [_Node(0, root, network.lower, network.upper, np.empty(0, np.uint8), centre)]

    @property
    def bound(self) -> Bound:
        lowest = min(self._open[0].bound if self._open else math.inf, self._cutoff)
        return Bound(max(self._floor, lowest), self._prices)

    @property
    def is_finished(self) -> bool:
        return self.bound.cost >= self._cutoff or self._open[0].relaxation is None

    @property
    def _cutoff(self) -> int:
        return self.best.cost - PROOF_GAP // 2

    def split_drones(self) -> None:
        """Skip the root, whose fractions of drones are slow to price, and start at the best plan's count."""
        network, node = self.network, self._open.pop()
        paid = np.bincount(self.best.vehicle_of[self.best.flying], minlength=len(network.fleet_of))
        count = np.maximum(paid, network.lower[network.paid]).sum()
        fewer, rest = branching.split_choice(network, node.lower, node.upper, DRONES, count - 1)
        same, more = branching.split_choice(network, rest.lower, rest.upper, DRONES, count)
        for rank, branch in enumerate((same, more, fewer), -3):
            self._push(replace(node, bound=rank, lower=branch.lower, upper=branch.upper))

    def grow(self, best: Solution, budget: Budget, most_rounds: float = math.inf) -> None:
        """With ``most_rounds`` of pricing in all, it only branches on choices."""
        self._offer(best)
        while not self.is_finished and not budget.is_spent and self._root.rounds < most_rounds:
            node = heapq.heappop(self._open)
            for child in self._explore(node, budget, most_rounds):
                self._push(child)

    def _push(self, node: _Node) -> None:
        if node.bound < min(self._cutoff, node.ceiling) and (node.lower <= node.upper).all():
            heapq.heappush(self._open, node)

    def _offer(self, solution: Solution | None) -> None:
        if solution and solution.cost < self.best.cost:
            self.best = solution

    def _explore(self, node: _Node, budget: Budget, most_rounds: float) -> list[_Node]:
        """Return the nodes that take this one's place."""
        relaxation, cutoff = node.relaxation, min(self._cutoff, node.ceiling)
        assert relaxation is not None
        allowed = np.flatnonzero(np.unpackbits(node.allowed))
        relaxation.restrict(node.lower, node.upper, allowed)
        rivals = self._open[0].bound if self._open else math.inf
        proof, is_solved = relaxation.solve(node.centre, cutoff, most_rounds, budget)
        if proof:
            node.bound, node.centre = (
                max(node.bound, proof.bound),
                proof.duals if is_solved else relaxation.program.duals,
            )
            if node.lower is self.network.lower and relaxation.pool is None and not relaxation.in_set.size:
                self._prices = max(self._prices, proof.prices, key=np.sum)
        if not proof or not is_solved or node.bound >= cutoff:
            is_stuck = not budget.is_spent and relaxation.rounds < most_rounds
            return [replace(node, relaxation=None) if is_stuck else node]
        if split := branching.split_costly(relaxation, node.lower, node.upper):
            return self._children(node, split, allowed)
        if most_rounds < math.inf:
            return self._children(
                node, branching.split_strongly(relaxation, node.lower, node.upper, cutoff), allowed
            )

        has_few = can_schedule(self.network) and relaxation.program.values[DRONES] < _FEW_DRONES + 0.5
        if has_few and (split := branching.fix_drones(relaxation, node.lower, node.upper)):
            return self._children(node, split, allowed)
        if node.bound > rivals + 0.1 * (cutoff - rivals):
            return [node]
        if self._cut(node, relaxation, proof, cutoff):
            return [node]
        if relaxation.pool is None:
            return self._list_or_split(node, relaxation, proof, allowed, budget)

        reduced_costs, _ = relaxation.reduced_costs(relaxation.pool[allowed], proof.flight_prices)
        is_useful = proof.bound + reduced_costs < cutoff
        allowed, reduced_costs = allowed[is_useful], reduced_costs[is_useful]
        is_fixed = (node.lower == node.upper)[self.network.paid].all() and can_schedule(self.network)
        if is_fixed and len(allowed) <= node.scheduled_flights / 2:
            floors = proof.bound + reduced_costs
            if outcome := self._schedule(node, relaxation, proof, allowed, floors, rivals):
                return [outcome]
        split = (
            branching.split_strongly(relaxation, node.lower, node.upper, cutoff)
            or branching.fix_drones(relaxation, node.lower, node.upper)
            or branching.split_whole(relaxation, node.lower, node.upper, relaxation.pool.flights[allowed])
        )
        if split is None and is_fixed and node.effort < _MOST_EFFORT:
            return [replace(node, effort=4 * node.effort, scheduled_flights=math.inf)]
        return self._children(node, split, allowed)

    def _children(self, node: _Node, split: branching.Split | None, allowed: Ints) -> list[_Node]:
        if split is None:
            return [replace(node, relaxation=None)]
        pool, children = node.relaxation and node.relaxation.pool, []
        for lower, upper, allows in split:
            bits = np.zeros(len(pool or ()), np.bool_)
            bits[allowed] = allows(pool.flights[allowed]) if pool and allows else True
            children.append(replace(node, lower=lower, upper=upper, allowed=np.packbits(bits)))
        return children

    def _cut(self, node: _Node, relaxation: Relaxation, proof: Proof, cutoff: float) -> bool:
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
        self, node: _Node, relaxation: Relaxation, proof: Proof, allowed: Ints, budget: Budget
    ) -> list[_Node]:
        """List the flights that a cheaper plan could use. If only some fit, the pool has a ceiling."""
        gap = self._cutoff - proof.bound
        split = branching.split_strongly(relaxation, node.lower, node.upper, self._cutoff)
        if split and (gap > node.listed_gap / 2 or not can_schedule(self.network)):
            return self._children(node, split, allowed)
        found = relaxation.pricer.price(
            proof.flight_prices,
            relaxation.may_carry(),
            budget,
            below=gap,
            width=_POOL_WIDTH,
            most=_POOL * node.effort,
        )
        if budget.is_spent:
            return [node]
        node.listed_gap = gap
        if found.listed_below <= max(0, node.bound - proof.bound) or (split and found.listed_below < gap):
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

    def _schedule(
        self, node: _Node, relaxation: Relaxation, proof: Proof, allowed: Ints, floors: Floats, rivals: float
    ) -> _Node | None:
        """Raise the node's bound in steps until it passes its rivals'. None if that takes too much work."""
        assert relaxation.pool is not None
        drones = int(node.lower[self.network.paid].sum())
        work = node.effort * _WORK_BY_DRONES[drones if drones <= _FEW_DRONES else 0]
        while True:
            cutoff = math.ceil(min(self._cutoff, node.ceiling))
            node.step = node.step or (cutoff - node.bound) / (5 if drones <= _FEW_DRONES else 1)
            below = min(cutoff, math.ceil(node.bound + node.step))
            arcs = relaxation.pool[allowed[floors < below]]
            found, solution = schedule(relaxation, proof, arcs, below, work, self._halt)
            self._offer(solution)
            if not found.is_complete:
                node.step /= 2 if drones <= _FEW_DRONES else 1
                node.scheduled_flights = len(allowed) * (2 if drones == 1 else 1)
                return None
            node.bound = max(node.bound, found.cost)
            if found.cost < below or below == cutoff:
                return replace(node, relaxation=None)
            if found.work > work / 3:
                return None
            node.step *= 1.5 if found.work < work / 100 else 0.7
            if node.bound > rivals or found.work > work / 20:
                return node
