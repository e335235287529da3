"""The exact expected cost of a plan: the paper's objective, (2) to (4). Money is in millionths."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import fsum
from typing import NamedTuple

from droneplan.model.costs import travel_cost
from droneplan.model.geometry import leg_metres, path_metres
from droneplan.model.truck import TruckSolution
from droneplan.planners.gadop.model.problem import Duty, Plan, Problem


class Costs(NamedTuple):
    """The first three are certain. The breakdown penalty covers the parcels stranded behind a breakdown."""

    truck_fixed: int
    drone_fixed: int
    truck_travel: int
    drone_travel: int
    grounding_penalty: int
    breakdown_penalty: int
    repair: int

    @property
    def certain(self) -> int:
        return self.truck_fixed + self.drone_fixed + self.truck_travel

    @property
    def total(self) -> int:
        return sum(self)


@dataclass(frozen=True, kw_only=True)
class Solution(TruckSolution[Plan]):
    """The status, costs and bound are for the true expected cost. ``believed_cost`` is a baseline's own."""

    costs: Costs
    lower_bound: int
    believed_cost: int | None

    @property
    def cost(self) -> int:
        return self.costs.total


def expected_costs(problem: Problem, plan: Plan) -> Costs:
    travel, grounded, lost, repairs = [], [], [], []
    for duty in plan.drones:
        grounding = problem.risk.grounding(duty.vehicle)
        travel.append((1 - grounding) * flying_cost(problem, duty))
        grounded.append(grounding * len(duty.orders))
        for chance, done in _first_breakdowns(problem, duty):
            lost.append((1 - grounding) * chance * (len(duty.orders) - done))
            repairs.append((1 - grounding) * chance)
    return Costs(
        truck_fixed=sum(problem.truck[duty.vehicle].fixed_cost for duty in plan.trucks),
        drone_fixed=sum(problem.drone[duty.vehicle].fixed_cost for duty in plan.drones),
        truck_travel=sum(_driving_cost(problem, duty) for duty in plan.trucks),
        drone_travel=round(fsum(travel)),
        grounding_penalty=round(problem.penalty * fsum(grounded)),
        breakdown_penalty=round(problem.penalty * fsum(lost)),
        repair=round(problem.repair_cost * fsum(repairs)),
    )


def flying_cost(problem: Problem, duty: Duty) -> int:
    """As in the paper, a drone that takes off pays for all of its flights, even if it breaks down."""
    legs_m = (leg_metres(problem.hub.place, problem.order[name].place) for name in duty.orders)
    return sum(travel_cost(2 * metres, problem.terms.cost_per_km) for metres in legs_m)


def _driving_cost(problem: Problem, duty: Duty) -> int:
    places = [problem.hub.place, *(problem.order[name].place for name in duty.orders), problem.hub.place]
    return travel_cost(path_metres(places), problem.truck[duty.vehicle].cost_per_km)


def _first_breakdowns(problem: Problem, duty: Duty) -> Iterator[tuple[float, int]]:
    """Each way to break down after taking off: its chance, and the parcels delivered by then."""
    if chance := problem.risk.per_flight.get(duty.vehicle):
        yield from ((chance * (1 - chance) ** done, done) for done in range(len(duty.orders)))
    for scenario in problem.risk.breakdowns:
        hazards = scenario.hazards.get(duty.vehicle, frozenset())
        if hits := [done for done, name in enumerate(duty.orders) if name in hazards]:
            yield scenario.probability, hits[0]
