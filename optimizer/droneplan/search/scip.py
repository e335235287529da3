"""Set SCIP up the same way for every planner."""

import threading
from typing import Any

from pyscipopt import Model

from droneplan.search.budget import Budget

_POLL_S = 0.05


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
    """Solve until done, out of time or asked to stop.

    SCIP runs in a thread of its own, because Python handles a signal only while its main thread is free.
    """
    model.setParam("limits/time", model.getSolvingTime() + budget.left_s)
    failures: list[BaseException] = []

    def solve() -> None:
        try:
            model.optimizeNogil()
        except BaseException as failure:
            failures.append(failure)

    solver = threading.Thread(target=solve, name="scip")
    solver.start()
    try:
        while solver.is_alive():
            solver.join(_POLL_S)
            if budget.is_spent:
                break
    finally:
        while solver.is_alive():
            # SCIPinterruptSolve is refused in some stages, but a spent time limit is heeded in all.
            model.setParam("limits/time", 0.0)
            solver.join(_POLL_S)
    if failures:
        raise failures[0]
