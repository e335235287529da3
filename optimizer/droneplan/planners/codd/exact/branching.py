"""Raise the relaxation's bound by branching on the number of drones and on lanes, lowest bound first."""

import heapq
from typing import NamedTuple

import numpy as np

from droneplan.planners.codd.exact.fleets import Bound
from droneplan.planners.codd.exact.relaxation import Relaxation
from droneplan.search.budget import Budget

_WHOLE = 1e-4


class _Node(NamedTuple):
    bound: float
    is_leaf: bool
    least: tuple[float, ...]
    most: tuple[float, ...]


def tighten(relaxation: Relaxation, known: Bound, cutoff: int, most_rounds: int, budget: Budget) -> Bound:
    """Return the better of ``known`` and what the relaxation proves. Its prices come from the root."""
    program, choices = relaxation.program, relaxation.choices
    root = _Node(known.cost, False, tuple(program.lower[:choices]), tuple(program.upper[:choices]))
    nodes, prices = [root], known.prices
    while nodes[0].bound < cutoff and not nodes[0].is_leaf:
        node = heapq.heappop(nodes)
        program.restrict(node.least, node.most)
        found, is_solved = relaxation.solve(cutoff, most_rounds, budget)
        if node is root and found and found.prices.sum() > prices.sum():
            prices = found.prices
        node = node._replace(bound=max(node.bound, found.cost if found else 0))
        choice = _most_fractional(relaxation) if is_solved else None
        if choice is None:
            heapq.heappush(nodes, node._replace(is_leaf=True))
            continue
        least, most = list(node.least), list(node.most)
        most[choice], least[choice] = np.floor(program.values[choice]), np.ceil(program.values[choice])
        heapq.heappush(nodes, node._replace(most=tuple(most)))
        heapq.heappush(nodes, node._replace(least=tuple(least)))
    return Bound(nodes[0].bound, prices)


def _most_fractional(relaxation: Relaxation) -> int | None:
    """Choose the count of drones, where they cost anything, and then the lane nearest to half open."""
    values = relaxation.program.values[: relaxation.choices]
    fractions = np.abs(values - values.round())
    fractions[0] = fractions[0] > _WHOLE and relaxation.instance.vehicles["fixed_cost"].any()
    return int(fractions.argmax()) if fractions.max() > _WHOLE else None
