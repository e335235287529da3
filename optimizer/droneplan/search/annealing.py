"""Simulated annealing: the one loop, cooling schedule and acceptance rule that every planner uses.

A planner supplies three kernels, ``propose``, ``accept`` and ``reject``, and calls ``anneal`` with them from
an entry kernel of its own. ``droneplan.search.ruin`` has the parts that its moves share.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from droneplan.search.arrays import Flags
from droneplan.search.budget import Budget
from droneplan.search.compiled import inlined_kernel, inner_kernel
from droneplan.search.rng import Rng, uniform

_Instance = TypeVar("_Instance")
_Solution = TypeVar("_Solution")

NO_HALT: Flags = np.zeros(1, np.bool_)
"""For a run that is too short to need stopping from outside, such as one of ``batches``."""

_CLOCK_LAG = 0.1
"""How far the clock must be ahead of the count of moves before it sets the temperature."""


class Cooling(NamedTuple):
    """Geometric cooling from ``hot`` to ``cold`` over ``moves`` moves. Both are floats, in units of cost."""

    hot: float
    cold: float
    moves: int


def batches(cooling: Cooling, size: int, budget: Budget) -> Iterator[Cooling]:
    """Cut a schedule into consecutive parts of ``size`` moves, and stop when the budget ends.

    Cooling speeds up only if the budget would otherwise end first, so a run with time to spare repeats.
    """
    allowed_s, ratio = budget.left_s, cooling.cold / cooling.hot
    for done in range(0, cooling.moves, size):
        if (left_s := budget.left_s) <= 0:
            return
        by_clock = 1 - (1 + _CLOCK_LAG) * left_s / allowed_s
        start, moves = max(done / cooling.moves, by_clock), min(size, cooling.moves - done)
        end = min(1.0, start + moves / cooling.moves)
        yield Cooling(float(cooling.hot * ratio**start), float(cooling.hot * ratio**end), moves)


@inner_kernel
def acceptance_threshold(rng: Rng, temperature: float) -> float:
    """Draw the increase in cost that a move must stay under: the Metropolis rule, drawn in advance."""
    return -temperature * math.log(1.0 - uniform(rng))


@inlined_kernel
def anneal(
    instance: _Instance,
    solution: _Solution,
    cooling: Cooling,
    rng: Rng,
    halt: Flags,
    propose: Callable[[_Instance, _Solution, Rng, float], float],
    accept: Callable[[_Instance, _Solution], None],
    reject: Callable[[_Instance, _Solution], None],
) -> None:
    """Try the schedule's moves, or stop early once ``halt[0]`` is set.

    ``propose(instance, solution, rng, threshold)`` changes the solution and returns the increase in cost. It
    may return infinity as soon as it knows that the increase will reach the threshold. ``accept`` then keeps
    the change, and notes a new best solution, or ``reject`` undoes it.
    """
    temperature = cooling.hot
    decay = (cooling.cold / cooling.hot) ** (1 / max(1, cooling.moves))
    for _ in range(cooling.moves):
        if halt[0]:
            break
        threshold = acceptance_threshold(rng, temperature)
        if propose(instance, solution, rng, threshold) < threshold:
            accept(instance, solution)
        else:
            reject(instance, solution)
        temperature *= decay
