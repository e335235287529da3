"""What the planner cannot prove. This module loads no solver, so that choosing a planner is quick."""

from droneplan.model.problem import Problem


def unsupported_rule(problem: Problem, *, parcels_may_move: bool = True) -> str | None:
    """Name the rule that takes a problem out of the planner's reach, if there is one."""
    if problem.terms.flights_per_drone != 1:
        return "a flights_per_drone other than 1"
    if problem.rest_of_day is not None:
        return "a day that is already under way"
    if problem.terms.transfer_fee and len(problem.depots) > 1 and parcels_may_move:
        return "a transfer fee (transfer_fee) where an order could fly from a depot other than its own"
    return None
