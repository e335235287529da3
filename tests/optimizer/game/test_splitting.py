from itertools import combinations

import pytest

from droneplan.game import split
from droneplan.model.audit import audit
from support.brute_force import brute_force
from support.problems import random_problem


@pytest.mark.parametrize("seed", range(3))
def test_every_coalition_costs_what_brute_force_finds(seed):
    problem = random_problem(seed, operators=3, orders=6, drones=4, flights_per_drone=1)
    result = split(problem)
    assert result.coalitions == {
        members: brute_force(problem.coalition(members)).cost
        for size in (1, 2, 3)
        for members in combinations("ABC", size)
    }
    (group,) = result.groups
    assert audit(problem, group.solution.plan) == []
    assert sum(group.shares.values()) == group.solution.cost == result.coalitions["A", "B", "C"]
    assert all(group.shares[member] <= group.standalone[member] for member in "ABC")
