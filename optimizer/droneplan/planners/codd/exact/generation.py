"""Column generation: solve the relaxation at one node of the tree, exactly or roughly.

Both ways return the best proof under the node's limits, and false if the rounds or the time ran out first.
"""

import math

import numpy as np

from droneplan.planners.codd.exact.network import COUNTS
from droneplan.planners.codd.exact.relaxation import WHOLE, Proof, Relaxation
from droneplan.search.arrays import Floats
from droneplan.search.budget import Budget

_NARROWEST, _WIDEST_IN_FEW_ROUNDS, _WIDEST = 8, 512, 8192
_CLOSE_ENOUGH = 0.02
"""Pricing ends once the bound lacks only this part of what separates the relaxation from the cutoff."""
_NEAR = 0.03
"""The beam widens once the flights that it finds could lower the relaxation by less than this part."""
_WIDTH_OF_A_ROUND = 64
"""A round with a wider beam counts as several."""
_REACH, _REACH_IN_POOL = 0.2, 200
"""Of the box around the duals at first, in mean costs of flying an order."""
_COLUMNS, _COLUMNS_IF_ROUGH = 4, 8
"""For each row, about. With more, those furthest from use are dropped."""

_RESTARTS, _STEPS, _WEIGHT = 2, 100, 3
"""Of the first-order method in each round. The weight is in mean duals of an order."""
_ROUGH_REACH = 0.12
"""An order's dual moves by at most this part of their mean in a round."""
_ADDED_IF_ROUGH = 4
"""Flights for each order in a round."""
_BLIND = 10
"""The beam widens once what it may have missed is this many times what it finds."""
_MARGIN, _MARGIN_OF_COST = 0.002, 0.02
"""By which a drone's moves without parcels seem cheaper: in mean duals of an order, and of their cost."""
_ROUGHLY_ENOUGH, _MOST_ROUGH_ROUNDS = 0.005, 200
"""A rough bound may lack this part of the relaxation, or whatever it still lacks after these rounds."""


def solve_exactly(
    relaxation: Relaxation, centre: Floats, cutoff: float, most_rounds: float, budget: Budget
) -> tuple[Proof | None, bool]:
    """By the simplex method, with the duals in a box that starts at ``centre`` and follows them (boxstep)."""
    program, orders = relaxation.program, relaxation.network.instance.orders
    best, at_centre, noise = None, -np.inf, max(1e-8 * program.unit, 10 / orders)
    relaxation.width = max(_NARROWEST, relaxation.width // 16)
    widest = _WIDEST if most_rounds == np.inf else _WIDEST_IN_FEW_ROUNDS
    reach = max(program.unit, np.median(centre[:orders]))
    reach *= _REACH if relaxation.pool is None else _REACH_IN_POOL
    relaxation.set_box(centre, reach)
    while relaxation.rounds < most_rounds and program.solve(budget):
        relaxation.rounds += max(1, relaxation.width // _WIDTH_OF_A_ROUND)
        proof, found, numbers = relaxation.price(-noise, budget)
        if budget.is_spent and found.searched_below == -np.inf:
            break
        if best is None or proof.bound > best.bound:
            best = proof
        held, enough = relaxation.held, max(0, _CLOSE_ENOUGH * (cutoff - program.objective))
        if best.bound >= cutoff or (held <= WHOLE and program.objective - best.bound <= enough):
            return best, True

        if len(relaxation.arcs) > _COLUMNS * (orders + 200):
            distance = np.abs(program.column_duals()[-len(relaxation.arcs) :])
            relaxation.keep_only(distance <= np.median(distance))
        lack = -relaxation.add_cheapest(found.arcs, numbers, proof.flight_prices, 30)
        likely = program.bound() - lack
        is_near = likely >= cutoff or (lack <= _NEAR * program.objective and held <= _NEAR * orders + 1)
        is_blind = found.searched_below < -noise and likely - proof.bound > lack
        if is_near and is_blind and relaxation.width < widest:
            relaxation.width *= 4
        elif held <= WHOLE and lack <= enough:
            return best, True
        has_settled = lack <= _NEAR * abs(program.objective) / 10
        if held > WHOLE and at_centre < cutoff and (at_centre < likely or has_settled):
            reach *= 1.5 if has_settled or lack < likely - at_centre else 1
            centre, at_centre = program.duals, likely
        elif held > WHOLE and not len(found.arcs):
            reach *= 2
        relaxation.set_box(centre, reach)
    return best, False


def solve_roughly(
    relaxation: Relaxation, centre: Floats, cutoff: float, most_rounds: float, budget: Budget
) -> tuple[Proof | None, bool]:
    """By a first-order method, from the duals ``centre``. Any duals give a true bound, however rough."""
    network, program, orders = relaxation.network, relaxation.program, relaxation.network.instance.orders
    relaxation.width = max(_NARROWEST, relaxation.width // 16)
    program.duals = np.pad(centre, (0, len(program.duals) - len(centre)))
    counts = [program.rows["count", count] for count in COUNTS]
    widest = _WIDEST if most_rounds == np.inf else _WIDEST_IN_FEW_ROUNDS
    best, allowed_s = None, budget.left_s
    for _ in range(_MOST_ROUGH_ROUNDS):
        if relaxation.rounds >= most_rounds or budget.is_spent:
            return best, False
        scale = max(program.unit / 10, np.abs(program.duals[:orders]).mean())
        # Many drones could wait or fly empty, so a slight error in their duals would cost the bound much.
        margins = _MARGIN * scale + _MARGIN_OF_COST * program.costs
        margins[: network.carrier.stop] = 0
        relaxation.set_box(program.duals, _ROUGH_REACH * scale)
        for _ in range(_RESTARTS):
            program.approach(_STEPS, _WEIGHT * scale, margins)
        duals, values = program.duals.copy(), program.values[: len(COUNTS)]
        # So would one in the dual of a count that no limit holds, which should be zero.
        is_held = (program.lower[: len(COUNTS)] > 0) | (values > program.upper[: len(COUNTS)] - 1)
        program.duals[counts] *= is_held
        relaxation.rounds += max(1, relaxation.width // _WIDTH_OF_A_ROUND)
        proof, found, numbers = relaxation.price(-scale / 1000, budget)
        if best is None or proof.bound > best.bound:
            best = proof
        value, program.duals = program.bound(), duals
        enough = max(_ROUGHLY_ENOUGH * abs(value), _CLOSE_ENOUGH * min(cutoff - value, value))
        error = abs(program.objective - value) + relaxation.held * scale
        if best.bound >= cutoff or (error <= enough and value - best.bound <= enough):
            return best, True

        if len(relaxation.arcs) > _COLUMNS_IF_ROUGH * (orders + 200):
            reduced_costs, _ = relaxation.reduced_costs(relaxation.arcs, proof.flight_prices)
            relaxation.keep_only((reduced_costs <= np.median(reduced_costs)) | (relaxation.flown > 0))
        lack = -relaxation.add_cheapest(found.arcs, numbers, proof.flight_prices, _ADDED_IF_ROUGH * orders)
        # Only a wide beam proves much, so it widens in good time even if the duals have not settled.
        spent = 1 - budget.left_s / allowed_s if most_rounds == math.inf else relaxation.rounds / most_rounds
        is_blind = value - proof.bound > _BLIND * (lack + error) and lack + error <= _NEAR * abs(value)
        if relaxation.width < widest and (is_blind or relaxation.width < widest ** (2 * spent - 0.8) / 4):
            relaxation.width *= 4
        elif lack + error <= enough and relaxation.width >= widest:
            break
    return best, True
