"""The parts of the proof, on problems large enough to need cuts and branching.

The reference lists every flight by brute force and hands the whole set-partitioning problem to HiGHS.
"""

from collections import defaultdict
from functools import cache

import highspy
import numpy as np
import pytest

from droneplan.model.costs import price
from droneplan.planners.drpbfs.exact import tree
from droneplan.planners.drpbfs.exact.ascent import ascend
from droneplan.planners.drpbfs.exact.rows import Rows
from droneplan.planners.drpbfs.incumbent import Incumbent, flights_of
from droneplan.planners.drpbfs.planner import search
from droneplan.search.budget import Budget
from droneplan.search.heuristic.iterated import construct
from droneplan.search.instance import build_instance
from droneplan.search.pricing.pricer import Pricer
from droneplan.search.solution import Solution
from support.brute_force import every_flight
from support.problems import random_problem
from support.rules import with_rules

NEVER = np.zeros(1, bool)


@cache
def solved(seed):
    problem = random_problem(
        seed,
        operators=3,
        orders=12,
        drones=4 + seed % 4,
        mixed=seed % 3 == 0,
        private=0.1,
        flights_per_drone=1,
        orders_per_flight=3,
    )
    problem = with_rules(problem, seed) if seed >= 6 else problem
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 0)
    once, balance = defaultdict(list), defaultdict(list)
    for drone in problem.drones:
        for (orders, end), cost in every_flight(problem, drone).items():
            if problem.due_depot(drone) not in (None, end):
                continue
            flown = solver.addBinary(obj=cost)
            for key in (drone.key, *orders):
                once[key].append(flown)
            if end != drone.depot:
                balance[drone.depot, drone.model].append(flown)
                balance[end, drone.model].append(-flown)
    for key in problem.order:
        solver.addConstr(
            solver.qsum(
                [*once.pop(key, []), solver.addBinary(obj=problem.terms.carrier_fee_for(problem.order[key]))]
            )
            == 1
        )
    for terms in once.values():
        solver.addConstr(solver.qsum(terms) <= 1)
    for terms in balance.values():
        solver.addConstr(solver.qsum(terms) == 0)
    solver.setOptionValue("presolve", "off")
    solver.run()
    return problem, round(solver.getObjectiveValue())


def started(problem):
    instance, _ = build_instance(problem)
    best = Incumbent(instance)
    best.offer(flights_of(construct(Solution.idle(instance))))
    return best


@pytest.mark.parametrize("seed", range(12))
def test_the_planner_agrees_with_a_full_list_of_flights(seed):
    problem, optimum = solved(seed)
    finding = search(problem, Budget())
    assert optimum - 100 <= finding.lower_bound <= optimum == price(problem, finding.plan).total


@pytest.mark.parametrize("seed", range(12))
def test_without_cuts_or_dives_the_tree_still_proves_the_optimum_and_never_passes_it(seed, monkeypatch):
    monkeypatch.setattr(tree, "_CUT_ROUNDS", 0)
    monkeypatch.setattr(tree, "dive", lambda *_: iter(()))
    problem, optimum = solved(seed)
    best = started(problem)
    proof = tree.Tree(best, NEVER)
    for _ in proof.search(best.flights, Budget()):
        assert proof.bound <= optimum
    assert best.cost == optimum
    assert proof.bound >= optimum - 100


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_from_loose_walks_is_valid_and_useful(seed):
    problem, optimum = solved(seed)
    best = started(problem)
    rows = Rows(best.instance)
    bound = max(proof.bound for proof in ascend(rows, Pricer(best.instance, NEVER), best, 100))
    assert 0.1 * optimum < bound <= optimum
