"""Set partitioning with side rows, in SCIP: choose the cheapest plan from a list of flights or duties."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from droneplan.search.arrays import Floats, Ints
from droneplan.search.budget import Budget
from droneplan.search.lp import Entries


class Partitioning(NamedTuple):
    """Each column is taken from 0 to ``copies`` times, and each row lies between ``least`` and ``most``."""

    costs: Ints | Floats
    copies: Ints | Floats
    entries: Entries
    least: Floats
    most: Floats


def solve_partitioning(
    program: Partitioning,
    budget: Budget,
    *,
    below: int,
    unit: float,
    most_nodes: int,
    branch_first: Iterable[int] = (),
) -> tuple[Ints | None, float]:
    """Return each column's count in the best choice found that costs less than ``below``, and a lower bound.

    SCIP sees money in ``unit``s. With ``most_nodes`` of -1, only the budget limits it.
    """
    # Most small problems end without SCIP, and need not wait for its import.
    from pyscipopt.scip import PY_SCIP_PARAMSETTING as SCIP_PARAMSETTING
    from pyscipopt.scip import quicksum

    from droneplan.search.scip import new_model, optimize

    model = new_model(budget)
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setParam("limits/totalnodes", most_nodes)
    variables = [
        model.addVar(vtype="B" if copies == 1 else "I", ub=copies, obj=cost)
        for copies, cost in zip(program.copies.tolist(), (program.costs / unit).tolist(), strict=True)
    ]
    for column in branch_first:
        model.chgVarBranchPriority(variables[column], 1)
    terms: list[list[Any]] = [[] for _ in program.least]
    for column, row, value in zip(*(part.tolist() for part in program.entries), strict=True):
        terms[row].append(variables[column] if value == 1 else value * variables[column])
    for row_terms, least, most in zip(terms, program.least.tolist(), program.most.tolist(), strict=True):
        if np.isfinite(least) or np.isfinite(most):
            model.addCons(
                max(least, -model.infinity()) <= (quicksum(row_terms) <= min(most, model.infinity()))
            )

    model.setObjlimit((below - 0.5) / unit)
    optimize(model, budget)
    counts = np.array([round(model.getVal(variable)) for variable in variables]) if model.getNSols() else None
    return counts, below if model.getStatus() == "infeasible" else min(below, model.getDualbound() * unit)
