"""Choose the best plan from a list of flights, in SCIP."""

import numpy as np

from droneplan.planners.drpbfs.incumbent import Incumbent
from droneplan.planners.drpbfs.master import Master
from droneplan.search.budget import Budget
from droneplan.search.flights import Flights, join

_MOST_NODES = 500


def partition(master: Master, listed: Flights, best: Incumbent, budget: Budget) -> float:
    """Offer the best plan of the master's branch on these loaded flights. Return a bound on such plans."""
    # Most small problems end without SCIP, and need not wait for its import.
    from pyscipopt.scip import PY_SCIP_PARAMSETTING as SCIP_PARAMSETTING
    from pyscipopt.scip import quicksum

    from droneplan.search.scip import new_model, optimize

    rows, network = master.rows, master.network
    flights = join([listed, rows.empty_flights])
    model = new_model(budget)
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setSeparating(SCIP_PARAMSETTING.FAST)
    model.setParam("limits/totalnodes", _MOST_NODES)

    copies = np.where(flights.is_loaded, 1, network.squadrons["count"][flights.squadron])
    flown = [
        model.addVar(vtype="B" if most == 1 else "I", ub=most, obj=cost)
        for most, cost in zip(copies.tolist(), (flights.cost / master.unit).tolist(), strict=True)
    ]
    terms: list[list[object]] = [[] for _ in range(len(rows))]
    for column, row, value in zip(*(part.tolist() for part in rows.entries(flights)), strict=True):
        terms[row].append(flown[column] if value > 0 else -flown[column])
    for order in range(rows.orders):
        may_outsource = order not in master.branch.flown
        outsourced = model.addVar(vtype="B", ub=int(may_outsource), obj=network.carrier_fee / master.unit)
        terms[order].append(outsourced)
        terms[rows.outsourced].append(outsourced)
    for row_terms, least, most in zip(terms, *rows.limits(master.branch), strict=True):
        if np.isfinite(least) or np.isfinite(most):
            total = quicksum(row_terms)
            model.addCons(max(least, -model.infinity()) <= (total <= min(most, model.infinity())))

    limit = best.cost - 0.5
    model.setObjlimit(limit / master.unit)
    optimize(model, budget)
    if model.getNSols():
        counts = [round(model.getVal(variable)) for variable in flown]
        best.offer(flights[np.repeat(np.arange(len(flights)), counts)])
    if model.getStatus() == "infeasible":
        return limit
    return min(limit, float(model.getDualbound()) * master.unit)
