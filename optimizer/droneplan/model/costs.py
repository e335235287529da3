"""What a fleet plan costs, and who bears each part."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Problem
from droneplan.model.replay import Replay, replay
from droneplan.model.units import ceil_div
from droneplan.model.wear import renewal, wear_cost

Objective = Literal["travel", "battery", "both"]
"""Which of a flight's two costs the search weighs. Fixed costs and fees always count."""


@dataclass(frozen=True, slots=True)
class Costs:
    """``borne`` sums to the total, and can name the owner of a visiting drone."""

    travel: int
    battery: int
    fixed: int
    carrier: int
    transfer: int
    borne: Mapping[str, int]

    @property
    def total(self) -> int:
        return self.travel + self.battery + self.fixed + self.carrier + self.transfer


def travel_cost(metres: int, cost_per_km: int) -> int:
    return ceil_div(metres * cost_per_km, 1000)


def price(problem: Problem, plan: Plan, replays: Mapping[Flight, Replay] = {}) -> Costs:
    """The cost of a plan whose keys all exist. ``replays`` are those of its flights that are in hand."""
    terms = problem.terms
    parts = dict.fromkeys(("travel", "battery", "fixed", "carrier", "transfer"), 0)
    borne = Counter(dict.fromkeys(problem.operators, 0))

    def charge(part: str, operator: str, amount: int) -> None:
        parts[part] += amount
        borne[operator] += amount

    for flight in plan.flights:
        flown = replays.get(flight) or replay(problem, flight)
        battery = renewal(problem.drone[flight.drone].battery_price, terms.disposal_permille)
        charge("travel", flight.origin.operator, travel_cost(flown.metres, terms.cost_per_km))
        charge("battery", flight.drone.operator, wear_cost(flown.wear, battery))
    for drone in plan.duties():
        charge("fixed", drone.operator, problem.drone[drone].fixed_cost)
    for order in plan.outsourced:
        charge("carrier", order.operator, terms.carrier_fee_for(problem.order[order]))
    lanes = {(problem.order[key].depot, flight.origin) for flight in plan.flights for key in flight.orders}
    for home, origin in lanes:
        charge("transfer", home.operator, problem.lane_fee(home, origin))
    return Costs(**parts, borne=dict(sorted(borne.items())))
