"""The planner's entry point."""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace

from droneplan.model.audit import audit
from droneplan.model.costs import Objective
from droneplan.model.errors import PlanningError
from droneplan.model.plan import Plan
from droneplan.model.problem import Drone, Problem
from droneplan.model.solution import Finding
from droneplan.model.units import money_text
from droneplan.planners.codd.exact.bounding import Bounding
from droneplan.planners.codd.exact.network import LARGE_DAY
from droneplan.planners.codd.exact.proof import MOST_ORDERS
from droneplan.planners.codd.heuristic.recombination import DutyPool
from droneplan.planners.codd.heuristic.reduction import without_dear_drones
from droneplan.planners.protocol import choose_method
from droneplan.search.annealing import NO_HALT
from droneplan.search.arrays import Flags
from droneplan.search.budget import Budget
from droneplan.search.halt import run_haltable
from droneplan.search.heuristic.iterated import IteratedSearch, construct, fill_up
from droneplan.search.heuristic.subproblem import solution_of
from droneplan.search.heuristic.sweeps import sweep
from droneplan.search.instance import ANY_DEPOT, Instance, build_instance
from droneplan.search.solution import Solution, to_places, to_plan

METHODS = ("exact", "search")
"""``search`` leaves out the exact method and the relaxation."""

_OPENING_MOVES = 100
"""For each order, before any time goes into a bound."""
_OPENING_MOVES_ON_A_LARGE_DAY, _MOVES_ON_A_LARGE_DAY = 10, 1_000
"""For each order. The second is for a search with no time limit."""
_PATIENCE = 10
"""Times the square of the orders: the moves without progress after which a search with no limit ends."""
_PROGRESS = 0.001
_LOADING_S = 0.5
_SHORT_DUTY = 6
"""With more orders than this to a duty, those of different plans too seldom fit together."""


def search(
    problem: Problem,
    budget: Budget,
    *,
    objective: Objective = "both",
    hints: Iterable[Plan] = (),
    method: str = "exact",
) -> Finding:
    """Return the best plan found within the budget. It is never dearer than a valid hint."""
    choose_method("codd", METHODS, method)
    if not problem.drones:
        fees = dict.fromkeys(problem.operators, 0)
        for order in problem.orders:
            fees[order.key.operator] += problem.terms.carrier_fee_for(order)
        return Finding(Plan((), tuple(problem.order)), sum(fees.values()), fees)
    instance, drones = without_dear_drones(*build_instance(problem, objective))
    run = _Run(instance, list(_hinted(problem, instance, drones, hints)), budget.seed, method == "exact")
    run.search.warm_up(budget)
    run_haltable(run.improve, budget)
    bound = run.bounding.bound
    prices = dict(zip(problem.operators, bound.prices.tolist(), strict=True))
    return Finding(to_plan(problem, drones, fill_up(run.search.best)), math.ceil(bound.cost), prices)


def load_bounds(problem: Problem) -> None:
    """Compile or load the kernels of the relaxation and of the proof, by bounding a few of the orders."""
    for orders in (MOST_ORDERS + 1, 2) if problem.drones else ():
        few = replace(problem, orders=problem.orders[:orders], airspace=None)
        idle = Solution.idle(build_instance(few)[0])
        Bounding(idle.instance).start(idle, Budget(_LOADING_S), NO_HALT)


class _Run:
    """The best plan and bound so far. It has both from the start, before any clock is looked at."""

    def __init__(self, instance: Instance, hinted: list[Solution], seed: int, is_exact: bool) -> None:
        self._instance, self._is_exact = instance, is_exact
        self.bounding, self._pool = Bounding(instance), DutyPool()
        starts = [*filter(None, [_without_orders(instance)]), *hinted]
        if not starts:
            raise PlanningError("A drone cannot reach the depot where it is due in one flight.")
        self.search = IteratedSearch(construct(starts[0]), seed)
        for solution in starts:
            self.search.offer(solution)

    def improve(self, budget: Budget, halt: Flags) -> None:
        is_large = self._instance.orders > LARGE_DAY and self._instance.max_flights > 1
        with ThreadPoolExecutor(1) as threads:
            (self._sweep if is_large else self._iterate)(
                threads if budget.threads > 1 else None, budget, halt
            )

    def _iterate(self, helper: Executor | None, budget: Budget, halt: Flags) -> None:
        """The iterated local search and the tree take turns."""
        search, bounding, orders = self.search, self.bounding, self._instance.orders
        patience = _PATIENCE * (orders + 10) ** 2
        bound_at = _OPENING_MOVES * orders if self._is_exact else math.inf
        recombine_at, progress_at, progress_cost = 2 * _OPENING_MOVES * orders, 0, search.best.cost
        while not budget.is_spent and not bounding.proves(search.best):
            if search.moves >= bound_at:
                search.offer(bounding.start(search.best, budget, halt))
                bound_at = math.inf
                continue
            has_stalled = search.moves - progress_at > patience
            if bounding.is_due(budget, has_stalled=has_stalled):
                search.offer(bounding.take_turn(search.best, budget, halt, has_stalled=has_stalled))
                continue
            if not orders or (budget.time_limit_s is None and has_stalled):
                break
            budget.report(f"Planning duties: {money_text(search.best.cost, 2)}")
            found = search.step(helper, halt, budget)
            if orders <= _SHORT_DUTY * len(search.best.flying):
                for solution in found:
                    self._pool.note(solution)
                if search.moves >= recombine_at and orders > MOST_ORDERS:
                    search.offer(self._pool.recombine(search.best, budget))
                    recombine_at = 3 * search.moves // 2
            if search.best.cost < (1 - _PROGRESS) * progress_cost:
                progress_at, progress_cost = search.moves, search.best.cost

    def _sweep(self, helper: Executor | None, budget: Budget, halt: Flags) -> None:
        """The bound starts from a passable plan, and leaves whatever time it does not need to the search."""
        search = self.search
        if self._is_exact:
            search.offer(sweep(search.best, _OPENING_MOVES_ON_A_LARGE_DAY, budget.portion(0.1), helper, halt))
            self.bounding.bound_large_day(search.best, budget, halt)
        moves = _MOVES_ON_A_LARGE_DAY if budget.time_limit_s is None else math.inf
        if not self.bounding.proves(search.best):
            search.offer(sweep(search.best, moves, budget, helper, halt))


def _without_orders(instance: Instance) -> Solution | None:
    """Outsource everything, and fly each drone that is due at another depot straight there, if it can."""
    ends = enumerate(instance.vehicles[["depot", "due"]][instance.vehicle_of].tolist())
    first = instance.orders
    flights = {drone: (first + at, first + due) for drone, (at, due) in ends if due not in (at, ANY_DEPOT)}
    return solution_of(instance, flights) if flights else Solution.idle(instance)


def _hinted(
    problem: Problem, instance: Instance, drones: list[Drone], hints: Iterable[Plan]
) -> Iterator[Solution]:
    """Yield each hint whose flights are valid here along the shortest paths, and outsource the rest."""
    usable = {drone.key for drone in drones}
    for hint in hints:
        if not usable.issuperset(hint.duties()):
            continue
        flown = {order for flight in hint.flights for order in flight.orders}
        whole = Plan(hint.flights, tuple(problem.order.keys() - flown))
        if not audit(problem, whole) and (
            solution := solution_of(instance, to_places(problem, drones, whole))
        ):
            yield solution
