"""Set SCIP up the same way for every planner."""

from typing import Any

from pyscipopt import Model

from droneplan.search.budget import Budget
from droneplan.search.halt import run_interruptibly


def new_model(budget: Budget) -> Model:
    """A silent, seeded model that leaves Ctrl-C to the caller."""
    model = Model()
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)
    model.setParam("randomization/randomseedshift", budget.seed)
    return model


def is_chosen(model: Model, binary: Any) -> bool:
    """Whether a variable, or a sum of them, is one or more in the best solution."""
    return bool(model.getVal(binary) > 0.5)


def optimize(model: Model, budget: Budget) -> None:
    """Solve until done, out of time or asked to stop."""
    model.setParam("limits/time", model.getSolvingTime() + budget.left_s)
    # SCIPinterruptSolve is refused in some stages, but a spent time limit is heeded in all.
    run_interruptibly(model.optimizeNogil, lambda: model.setParam("limits/time", 0.0), budget)
