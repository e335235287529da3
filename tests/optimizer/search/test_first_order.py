"""The first-order method against the simplex method."""

import numpy as np
import pytest

from droneplan.search.budget import Budget
from droneplan.search.lp import Entries, LinearProgram


def partitioning(seed):
    """Twenty rows to cover exactly, one that limits the count of columns, and a dear way out for each row."""
    rng = np.random.default_rng(seed)
    matrix = np.vstack([np.eye(20, 21), np.column_stack([rng.random((200, 20)) < 0.15, np.ones(200)])])
    costs = np.append(np.full(20, 5.0), 1 + rng.random(200) * matrix[20:].sum(axis=1))
    program = LinearProgram(np.append(np.ones(20), -np.inf), np.append(np.ones(20), 5), 1.0)
    program.add_columns(costs, np.inf, Entries(*np.nonzero(matrix), matrix[matrix != 0]))
    return program, matrix, costs


@pytest.mark.parametrize("seed", range(4))
def test_it_approaches_the_optimum_from_both_sides(seed):
    (exact, matrix, costs), (rough, _, _) = partitioning(seed), partitioning(seed)
    assert exact.solve(Budget())
    for _ in range(40):
        rough.approach(200, 2.0, np.empty(0))
    assert rough.objective == pytest.approx(exact.objective, rel=0.005)
    assert rough.duals @ exact.most == pytest.approx(exact.objective, rel=0.005)
    assert (rough.values @ matrix)[:20] == pytest.approx(1, abs=0.01)
    assert (costs - matrix @ rough.duals).min() > -0.01
    assert rough.duals[20] <= 0
