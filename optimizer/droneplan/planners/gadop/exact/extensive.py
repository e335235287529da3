"""The paper's full model in SCIP, with variables for every pair of scenarios. Numbers are its equations.

It is written from the problem alone, and shares nothing with the decomposition, so each checks the other.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import permutations, product
from typing import Any

from pyscipopt import Variable, quicksum

from droneplan.model.costs import travel_cost
from droneplan.model.errors import InputError
from droneplan.model.geometry import leg_metres, leg_seconds
from droneplan.model.problem import Drone
from droneplan.model.replay import drain
from droneplan.model.truck import Truck
from droneplan.model.units import MONEY
from droneplan.planners.gadop.model.problem import Duty, Half, Plan, Problem
from droneplan.search.budget import Budget
from droneplan.search.scip import is_chosen, new_model, optimize

MAX_ROWS = 2_000_000

_ByOrder = dict[int, Variable]


def count_rows(problem: Problem) -> int:
    """Count the constraints over pairs of orders, which are nearly all that the model has."""
    risk, orders = problem.risk, len(problem.orders)
    breakdowns = [orders if risk.per_flight.get(name) else len(risk.breakdowns) for name in problem.drone]
    return orders**2 * (len(problem.trucks) + sum(2 + len(risk.takeoffs) * count for count in breakdowns))


def require_small_enough(problem: Problem) -> None:
    if (rows := count_rows(problem)) > MAX_ROWS:
        raise InputError(
            f"The extensive form would have about {rows:,} constraints, and the limit is {MAX_ROWS:,}. "
            "The decomposed method solves the same model."
        )


def solve_extensive(problem: Problem, budget: Budget) -> tuple[Plan | None, float]:
    """The best plan found, and a lower bound in currency units: infinite if no plan exists."""
    # SCIP copies and frees a model without looking at the clock, so time is kept back for that.
    form, building = _Form(problem, budget), budget.portion(0.5)
    budget.report("Building the extensive form")
    for _ in form.build():
        if building.is_spent:
            return None, 0.0
    budget.report("Solving the extensive form")
    model = form.model
    model.setParam("limits/absgap", 2e-5)
    optimize(model, budget.portion(max(0.0, 1 - 0.3 * building.elapsed_s / max(budget.left_s, 1e-9))))
    if model.getStatus() == "infeasible":
        return None, float("inf")
    return form.plan() if model.getNSols() else None, max(0.0, model.getDualbound())


class _Form:
    """Orders are numbered from 0, and the hub comes after them. The building methods yield now and then."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.model, self._problem = new_model(budget), problem
        self._orders = range(len(problem.orders))
        self._hub, self._big = len(problem.orders), len(problem.orders) + 1
        self._places = [*(order.place for order in problem.orders), problem.hub.place]
        self._due = {
            half: [i for i in self._orders if problem.half(problem.orders[i]) is half] for half in Half
        }
        self._trucks: list[tuple[str, _ByOrder, _ByOrder]] = []
        self._drones: list[tuple[str, _ByOrder, _ByOrder]] = []

    def build(self) -> Iterator[None]:
        for truck in self._problem.trucks:
            yield from self._add_truck(truck)
        for drone in self._problem.drones:
            yield from self._add_drone(drone)
        for i in self._orders:
            carriers = (serves[i] for _, serves, _ in self._trucks + self._drones)
            self.model.addCons(quicksum(carriers) == 1)  # (13)

    def plan(self) -> Plan:
        value = self.model.getVal

        def duties(vehicles: list[tuple[str, _ByOrder, _ByOrder]]) -> Iterator[Duty]:
            for name, serves, turn in vehicles:
                if served := sorted(
                    (value(turn[i]), i) for i in self._orders if is_chosen(self.model, serves[i])
                ):
                    yield Duty(name, tuple(self._problem.orders[i].key.id for _, i in served))

        return Plan(tuple(duties(self._trucks)), tuple(duties(self._drones)))

    def _binaries(self, cost: Callable[[int], float] = lambda _: 0.0) -> _ByOrder:
        return {i: self.model.addVar(vtype="B", obj=cost(i) / MONEY) for i in self._orders}

    def _reserve(self, fixed_cost: int, serves: _ByOrder) -> _ByOrder:
        """(5) or (6). Gives the variables for each order's turn (36)."""
        is_reserved = self.model.addVar(vtype="B", obj=fixed_cost / MONEY)
        self.model.addCons(quicksum(serves.values()) <= self._hub * is_reserved)
        return {i: self.model.addVar(vtype="I", ub=self._hub) for i in self._orders}

    def _at_most(self, used: Any, limit: int | None) -> None:
        if limit is not None:
            self.model.addCons(used <= limit)

    def _add_truck(self, truck: Truck) -> Iterator[None]:
        model, problem, hub, serves = self.model, self._problem, self._hub, self._binaries()
        turn = self._reserve(truck.fixed_cost, serves)
        self._trucks.append((truck.key.id, serves, turn))
        places, service_s = range(hub + 1), [*(order.service_s for order in problem.orders), 0]
        arcs, driven, spent = {}, [], {}
        for j in places:
            legs = {i: leg_metres(self._places[i], self._places[j]) for i in places if i != j}  # (18)
            for i, metres in legs.items():
                arcs[i, j] = model.addVar(vtype="B", obj=metres * truck.cost_per_km / 1000 / MONEY)
            driven.append(quicksum(metres * arcs[i, j] for i, metres in legs.items()))
            stop_s = problem.truck_stop_s + service_s[j]
            spent[j] = quicksum(
                (leg_seconds(m, truck.speed_mm_s) + stop_s) * arcs[i, j] for i, m in legs.items()
            )
            yield
        load_g = quicksum(problem.orders[i].weight_g * serves[i] for i in serves)
        self._at_most(load_g, truck.capacity_g)  # (7)
        self._at_most(quicksum(driven), truck.daily_range_m)  # (11)
        self._at_most(quicksum(spent.values()), truck.shift_s)  # (12)
        self._at_most(quicksum(arcs[hub, i] for i in self._orders), 1)  # (14)
        self._at_most(quicksum(arcs[i, hub] for i in self._orders), 1)  # (15)
        for i in self._orders:
            model.addCons(quicksum(arcs[j, i] for j in places if j != i) == serves[i])  # (16)
            model.addCons(quicksum(arcs[i, j] for j in places if j != i) == serves[i])  # (17)
            for j in self._orders:
                if j != i:
                    model.addCons(turn[i] - turn[j] + self._big * arcs[i, j] <= self._big - 1)  # (19)
            yield
        yield from self._add_clock(serves, turn, spent, spare_s=0)

    def _add_drone(self, drone: Drone) -> Iterator[None]:
        model, problem, big, name = self.model, self._problem, self._big, drone.key.id
        away_m = [leg_metres(problem.hub.place, order.place) for order in problem.orders]
        leg_s = [drone.leg_seconds(metres) for metres in away_m]
        flying = sum(takeoff.probability for takeoff in problem.risk.takeoffs if name not in takeoff.grounded)
        serves = self._binaries(lambda i: flying * travel_cost(2 * away_m[i], problem.terms.cost_per_km))
        turn = self._reserve(drone.fixed_cost, serves)
        self._drones.append((name, serves, turn))
        flights = quicksum(serves.values())
        self._at_most(flights, problem.terms.flights_per_drone)
        self._at_most(quicksum(2 * away_m[i] * serves[i] for i in serves), drone.daily_range_m)  # (10)
        for i, order in enumerate(problem.orders):
            self._at_most(order.weight_g * serves[i], drone.model.payload_g)  # (8)
            loaded_s = leg_s[i] + order.service_s * drone.hovers
            drain_s = drain(drone, loaded_s + leg_s[i], order.weight_g * loaded_s)
            self._at_most(drain_s * serves[i], drone.max_drain_s)  # (9)
            model.addCons(serves[i] <= turn[i])  # (24)
            model.addCons(turn[i] <= flights)  # (25)
            for j in self._orders:
                if j != i:
                    is_later = model.addVar(vtype="B")
                    model.addCons(turn[i] - turn[j] <= big * is_later - serves[i])  # (26)
                    model.addCons(turn[i] - turn[j] >= serves[i] - big * (1 - is_later))  # (27)
            yield
        spent = {
            i: (2 * leg_s[i] + problem.orders[i].service_s + drone.turnaround_s) * serves[i] for i in serves
        }
        yield from self._add_clock(serves, turn, spent, spare_s=drone.turnaround_s)
        for takeoff in problem.risk.takeoffs:
            is_grounded = name in takeoff.grounded
            missed = self._binaries(lambda _, share=takeoff.probability: share * problem.penalty)  # type: ignore[misc]
            for i in self._orders:
                model.addCons(int(is_grounded) * serves[i] == missed[i])  # (20)
            for probability, strikes in self._breakdowns(name, serves, turn):
                yield from self._add_third_stage(
                    takeoff.probability * probability, {} if is_grounded else strikes, turn
                )

    def _breakdowns(
        self, drone: str, serves: _ByOrder, turn: _ByOrder
    ) -> Iterator[tuple[float, dict[int, Any]]]:
        """Each scenario's probability, and by order, a term that is positive if the drone fails there.

        With one chance for every flight, the scenarios say on which flight it comes.
        """
        if chance := self._problem.risk.per_flight.get(drone):
            for done in self._orders:
                yield chance * (1 - chance) ** done, {i: (turn[i] - done) / self._big for i in self._orders}
            return
        for scenario in self._problem.risk.breakdowns:
            hazards = scenario.hazards.get(drone, ())
            yield (
                scenario.probability,
                {i: serves[i] for i in serves if self._problem.orders[i].key.id in hazards},
            )

    def _add_third_stage(
        self, probability: float, strikes: Mapping[int, Any], turn: _ByOrder
    ) -> Iterator[None]:
        model, big = self.model, self._big
        lost = self._binaries(lambda _: probability * self._problem.penalty)
        repair = model.addVar(vtype="B", obj=probability * self._problem.repair_cost / MONEY)
        for i, struck in strikes.items():
            model.addCons(struck <= lost[i])  # (21)
        for i in self._orders:
            model.addCons(lost[i] <= repair)  # (23)
        for i, j in permutations(self._orders, 2):
            model.addCons(turn[i] - turn[j] <= big * (1 - lost[j] + lost[i]))  # (22)
            if j == 0:
                yield
        yield

    def _add_clock(
        self, serves: _ByOrder, turn: _ByOrder, spent: Mapping[int, Any], spare_s: int
    ) -> Iterator[None]:
        """(28) to (33). ``spent`` is the time that each order takes, and for a truck, the way home.

        The paper counts only a half's own orders against it. Here so are those served in their midst.
        """
        model, problem, big, due = self.model, self._problem, self._big, self._due
        day_s = problem.terms.horizon_s + spare_s
        self._at_most(quicksum(spent.values()), day_s)
        for i, j in product(due[Half.MORNING], due[Half.AFTERNOON]):
            model.addCons(turn[i] <= turn[j] + big * (2 - serves[i] - serves[j]))  # (28), (29)
        halves = (
            (Half.MORNING, 1, problem.morning_s + spare_s),
            (Half.AFTERNOON, -1, day_s - problem.morning_s),
        )
        for half, sign, limit_s in halves:
            if not due[half]:
                continue
            counted = [spent[i] for i in due[half]]
            for i in [*due[Half.ANY_TIME], *([self._hub] if self._hub in spent and sign < 0 else [])]:
                is_within, taken_s = model.addVar(vtype="B"), model.addVar()
                for j in due[half]:
                    if i == self._hub:
                        model.addCons(serves[j] <= is_within)
                    else:
                        model.addCons(
                            sign * (turn[j] - turn[i]) <= big * (is_within + 2 - serves[i] - serves[j])
                        )
                model.addCons(spent[i] - day_s * (1 - is_within) <= taken_s)
                counted.append(taken_s)
                yield
            self._at_most(quicksum(counted), limit_s)  # (30) to (33)
