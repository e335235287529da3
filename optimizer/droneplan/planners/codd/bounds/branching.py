"""Raise the relaxation's bound by branching on the number of drones and on lanes, lowest bound first."""

import heapq
from typing import NamedTuple

import numpy as np

from droneplan.planners.codd.bounds.fleets import Bound
from droneplan.planners.codd.bounds.relaxation import Relaxation
from droneplan.search.budget import Budget

_WHOLE = 1e-4


class _Node(NamedTuple):
    bound: float
    is_leaf: bool
    least: tuple[float, ...]
    most: tuple[float, ...]


def tighten(relaxation: Relaxation, known: Bound, cutoff: int, most_rounds: int, budget: Budget) -> Bound:
    """The better of ``known`` and what the relaxation proves. Its prices come from the root."""
    programme, choices = relaxation.programme, relaxation.choices
    root = _Node(known.cost, False, tuple(programme.least[:choices]), tuple(programme.most[:choices]))
    nodes, prices = [root], known.prices
    while nodes[0].bound < cutoff and not nodes[0].is_leaf:
        node = heapq.heappop(nodes)
        for column in range(choices):
            programme.restrict(column, node.least[column], node.most[column])
        found, is_solved = relaxation.solve(cutoff, most_rounds, budget)
        if node is root and found and found.prices.sum() > prices.sum():
            prices = found.prices
        node = node._replace(bound=max(node.bound, found.cost if found else 0))
        choice = _most_doubtful(relaxation) if is_solved else None
        if choice is None:
            heapq.heappush(nodes, node._replace(is_leaf=True))
            continue
        least, most = list(node.least), list(node.most)
        most[choice], least[choice] = np.floor(programme.values[choice]), np.ceil(programme.values[choice])
        heapq.heappush(nodes, node._replace(most=tuple(most)))
        heapq.heappush(nodes, node._replace(least=tuple(least)))
    return Bound(nodes[0].bound, prices)


def _most_doubtful(relaxation: Relaxation) -> int | None:
    """The count of drones, where they cost anything, and then the lane that is nearest to half open."""
    values = relaxation.programme.values[: relaxation.choices]
    doubts = np.abs(values - values.round())
    doubts[0] = doubts[0] > _WHOLE and relaxation.day.drones["fixed_cost"].any()
    return int(doubts.argmax()) if doubts.max() > _WHOLE else None
