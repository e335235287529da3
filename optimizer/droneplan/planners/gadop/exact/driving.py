"""A truck in the master: its route edge by edge, or only a lower bound on that route."""

from collections import defaultdict
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import Expr, Model, Variable, quicksum

from droneplan.planners.gadop.exact.slots import Slot
from droneplan.planners.gadop.instance import Instance, leg_seconds
from droneplan.planners.gadop.model.problem import Half
from droneplan.search.budget import Budget
from droneplan.search.subtours import Tour


class Effort(NamedTuple):
    """What a vehicle's travel uses: metres, and seconds by phase."""

    metres: Expr
    seconds: dict[int, Expr]


class OutOfTimeError(Exception):
    """The budget ran out while a model was being built."""


def least_driving(model: Model, data: Instance, truck: int, slots: list[Slot]) -> Effort:
    """Bound a route by each stop's two nearest neighbours, and by the round trip to its farthest stop."""
    row, away_m = data.vehicles[truck], data.metres[-1].tolist()
    metres = model.addVar(obj=row["per_metre"])
    seconds: dict[int, Any] = defaultdict(Expr)
    shares = []
    for order, phase, is_taken in slots:
        # The nearest of all is the place itself. Both legs may lead to the hub.
        _, nearest_m, next_m = np.partition(np.append(data.metres[order], away_m[order]), (1, 2))[:3].tolist()
        shares.append((nearest_m + next_m) / 2 * is_taken)
        model.addCons(2 * away_m[order] * is_taken <= metres)
        if phase != Half.ANY_TIME:
            seconds[phase] += nearest_m * 1000 / row["speed_mm_s"].item() * is_taken
    model.addCons(quicksum(shares) <= metres)
    seconds[Half.ANY_TIME] = 1000 / row["speed_mm_s"].item() * metres - quicksum(seconds.values())
    return Effort(1.0 * metres, seconds)


class Route:
    """The nodes are the slots, and then the hub. Edges within a phase have no direction.

    An edge between phases leads forward, from a morning order or to an afternoon order. The hub comes before
    and after all phases. With one edge into each phase and one out of it, the route keeps the phases in turn.
    """

    def __init__(
        self, model: Model, data: Instance, truck: int, slots: list[Slot], reserved: Variable, budget: Budget
    ) -> None:
        self._slots, self._hub = slots, len(slots)
        row = data.vehicles[truck]
        places = [*(slot.order for slot in slots), len(data.half)]
        metres = data.metres[np.ix_(places, places)]
        seconds = leg_seconds(metres, row)
        self._has_phases = any(slot.phase != Half.ANY_TIME for slot in slots)
        self.edges: dict[tuple[int, int], Variable] = {}
        ends: list[list[Variable]] = [[] for _ in places]
        driven, timed = [], defaultdict(list)
        for start, end in self._pairs(data):
            if len(self.edges) % 1000 == 0 and budget.is_spent:
                raise OutOfTimeError
            most = 2 if end == self._hub and not self._has_phases else 1
            edge = model.addVar(vtype="I", ub=most, obj=row["per_metre"] * metres[start, end])
            self.edges[start, end] = edge
            ends[start].append(edge)
            ends[end].append(edge)
            driven.append(metres[start, end].item() * edge)
            phase = slots[start if end == self._hub else end].phase
            # The way home, with the stop at the hub, counts against the afternoon but not the morning.
            if end == self._hub and phase == Half.AFTERNOON:
                timed[phase].append(row["pause_s"].item() * edge)
                timed[Half.ANY_TIME].append(-row["pause_s"].item() * edge)
            timed[max(phase, Half.ANY_TIME) if end == self._hub else phase].append(
                seconds[start, end].item() * edge
            )
        for slot, own in zip(slots, ends, strict=False):
            model.addCons(quicksum(own) == 2 * slot.is_taken)
        model.addCons(quicksum(ends[self._hub]) == 2 * reserved)
        if self._has_phases:
            self._keep_phases_in_turn(model, reserved)
        self.effort = Effort(quicksum(driven), {phase: quicksum(terms) for phase, terms in timed.items()})
        self.tour = Tour(self.edges, self._hub, {node: slot.is_taken for node, slot in enumerate(slots)})

    def orders(self, model: Model) -> list[int]:
        """The edges that leave the hub are listed first, so the phases come in turn."""
        return [self._slots[node].order for node in self.tour.nodes(model)[1:]]

    def _pairs(self, data: Instance) -> list[tuple[int, int]]:
        slots, hub = self._slots, self._hub
        is_due = [data.half[slot.order] == slot.phase for slot in slots]
        may_enter = [due or slot.phase != Half.AFTERNOON for slot, due in zip(slots, is_due, strict=True)]
        may_leave = [due or slot.phase != Half.MORNING for slot, due in zip(slots, is_due, strict=True)]
        in_turn = sorted(range(hub), key=lambda node: slots[node].phase)
        return [
            *((hub, node) for node in in_turn if self._has_phases and may_enter[node]),
            *((node, hub) for node in in_turn if may_leave[node]),
            *(
                (start, end)
                for start, end in combinations(in_turn, 2)
                if slots[start].order != slots[end].order
                and (slots[start].phase == slots[end].phase or (may_leave[start] and may_enter[end]))
            ),
        ]

    def _keep_phases_in_turn(self, model: Model, reserved: Variable) -> None:
        phases = [*(slot.phase for slot in self._slots), None]
        between = [
            (phases[i], phases[j], edge) for (i, j), edge in self.edges.items() if phases[i] != phases[j]
        ]
        for phase in dict.fromkeys(phases):
            leaving = quicksum(edge for start, _, edge in between if start == phase)
            model.addCons(quicksum(edge for _, end, edge in between if end == phase) == leaving)
            model.addCons(leaving <= reserved)
