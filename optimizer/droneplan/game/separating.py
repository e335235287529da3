"""Keep apart the drones of the plans that will be flown. Other coalitions are costed without that rule."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from droneplan.game.cache import PlanCache
from droneplan.game.coalitions import Game, singles
from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.model.plan import Flight, Plan, side_by_side
from droneplan.search.budget import Budget
from droneplan.search.separation import for_separating, separate


def separate_blocks(
    cache: PlanCache, game: Game, blocks: Sequence[int], budget: Budget
) -> tuple[Game, dict[int, Plan]]:
    """Each block's plan, clear of its own drones and of the others', and the game at those plans' costs."""
    plans: dict[int, Plan] = {}
    costs = dict(game.costs)
    for done, block in enumerate(blocks):
        own, aloft = budget.portion(1 / (len(blocks) - done)), side_by_side(plans.values()).flights
        plans[block] = separated_plan(cache, block, aloft, own)
        costs[block] = price(cache.problem, plans[block]).total
        if block.bit_count() > 1 and costs[block] > _alone(costs, block):
            plans[block] = _fly_apart(cache, block, aloft, costs, own)
        _raise_parts(costs, block)
    floors = {mask: game.floors.get(mask, cost) for mask, cost in game.costs.items() if costs[mask] > cost}
    costs[game.everyone] = game.total + sum(costs[block] - game.costs[block] for block in blocks)
    return replace(game, costs=costs, floors={**game.floors, **floors}), plans


def separated_plan(cache: PlanCache, coalition: int, aloft: Sequence[Flight], budget: Budget) -> Plan:
    """The coalition's best plan, clear of its own drones and of the flights that are ``aloft``."""
    problem, plan = cache.flown_problem_of(coalition), cache.plan_of(coalition)
    if problem.terms.separation_m is None or not (aloft or audit(problem, plan)):
        return plan
    return separate(problem, plan, for_separating(problem, budget), fixed=aloft, fixed_in=cache.problem)


def _fly_apart(
    cache: PlanCache, block: int, aloft: Sequence[Flight], costs: dict[int, int], budget: Budget
) -> Plan:
    """Separation has eaten the whole saving. So each flies its own plan, and bears what that then costs."""
    plans: list[Plan] = []
    for member in singles(block):
        plans.append(separated_plan(cache, member, (*aloft, *side_by_side(plans).flights), budget))
        costs[member] = price(cache.problem, plans[-1]).total
    costs[block] = _alone(costs, block)
    return side_by_side(plans)


def _raise_parts(costs: dict[int, int], block: int) -> None:
    """No part of a block counts as cheaper than the block less the others alone.

    Otherwise a member that adds nothing would seem to add what separation costs, and pay more than alone.
    """
    for mask in costs:
        if mask & block == mask != block:
            costs[mask] = max(costs[mask], costs[block] - _alone(costs, block ^ mask))


def _alone(costs: Mapping[int, int], coalition: int) -> int:
    return sum(costs[member] for member in singles(coalition))
