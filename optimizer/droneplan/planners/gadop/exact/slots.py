"""The master's choice of who serves whom, and in which phase of the vehicle's day.

A day has three phases, named by ``Half``: up to the last morning order, from the first afternoon order on,
and between them. An order due at any time can fall in any phase, and then takes up that phase's time.
"""

from typing import NamedTuple

import numpy as np
from pyscipopt import Model, Variable

from droneplan.planners.gadop.instance import Instance, hazards_of
from droneplan.planners.gadop.model.problem import Half


class Slot(NamedTuple):
    order: int
    phase: int
    is_taken: Variable


def add_slots(model: Model, data: Instance, vehicle: int, *, is_sequenced: bool) -> list[Slot]:
    """Add the assignment variables. If sequence costs nothing, any-time orders keep to the middle phase."""
    orders = np.flatnonzero(np.isfinite(data.visit[vehicle])).tolist()
    halves = data.half.tolist()
    phases = sorted({Half.ANY_TIME.value, *(halves[order] for order in orders)})
    # A parcel is lost in every scenario that strikes its own order, whatever the sequence (21).
    struck = {order: data.probability[hazards_of(data, vehicle, order)].sum() for order in orders}
    penalty = data.vehicles[vehicle]["penalty"]
    return [
        Slot(order, phase, model.addVar(vtype="B", obj=data.visit[vehicle, order] + penalty * struck[order]))
        for order in orders
        for phase in (phases if is_sequenced and halves[order] == Half.ANY_TIME else [halves[order]])
    ]
