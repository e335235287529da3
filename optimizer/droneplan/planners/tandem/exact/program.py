"""Build the program and solve it.

It keeps the paper's objective (1) and its rules. Constraints (10) and (12) to (14) are replaced by ones that
can be flown: a drone leaves a stop only once its truck is there, and the truck waits for it to land.
"""

import math
from itertools import chain

from pyscipopt.scip import PY_SCIP_PARAMSETTING

from droneplan.model.solution import PROOF_GAP
from droneplan.model.units import MONEY
from droneplan.planners.tandem.exact.drones import DroneVariables
from droneplan.planners.tandem.exact.flows import require_parcels, require_rides
from droneplan.planners.tandem.exact.trucks import TruckVariables
from droneplan.planners.tandem.model.problem import TandemProblem
from droneplan.planners.tandem.routing import Routing
from droneplan.search.budget import Budget
from droneplan.search.scip import new_model, optimize


def cheapest_routing(
    problem: TandemProblem,
    budget: Budget,
    cutoff: int | None,
    flight_rules: type[DroneVariables] = DroneVariables,
) -> tuple[Routing | None, int]:
    """Return the best plan found under ``cutoff``, and a lower bound on the cost of any plan."""
    if budget.is_spent:
        return None, 0
    budget.report("Looking for a proof")
    model = new_model(budget)
    trucks = TruckVariables(model, problem)
    drones = flight_rules(trucks)
    for _ in chain(require_parcels(trucks, drones), require_rides(trucks, drones)):
        if budget.is_spent:
            return None, 0
    model.setPresolve(PY_SCIP_PARAMSETTING.FAST)
    model.setSeparating(PY_SCIP_PARAMSETTING.OFF)
    # Strong branching takes longer on these large LPs than the nodes that it saves.
    model.setParam("branching/pscost/priority", 100_000)
    if cutoff is not None:
        model.setHeuristics(PY_SCIP_PARAMSETTING.OFF)
        model.setObjlimit((cutoff - PROOF_GAP / 2) / MONEY)
    optimize(model, budget)
    bound = max(0, math.floor(model.getDualbound() * MONEY))
    if model.getNSols() and model.getSolObjVal(model.getBestSol()) < model.getObjlimit():
        return Routing(trucks.routes(), drones.duties()), bound
    return None, bound if cutoff is None else max(0, min(bound, cutoff - PROOF_GAP // 2))
