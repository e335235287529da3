"""The L-shaped part: optimality cuts for the parcels stranded behind a breakdown.

The master already pays for a parcel in the scenarios that strike its own order. It also fixes each drone's
serving order, as binaries ``ahead`` between groups of orders. The third stage then has a closed form: a
parcel is stranded in any other scenario that strikes a group ahead of it. That is a maximum of linear terms,
so its cuts hold for fractional solutions too, and are tight for whole ones.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise, permutations

import numpy as np
from pyscipopt import Model, Variable, quicksum

from droneplan.planners.gadop.exact.slots import Slot
from droneplan.planners.gadop.instance import Instance, hazards_of
from droneplan.search.lazy_cuts import Cut, Values, add_lazy_cuts
from droneplan.search.scip import is_chosen

_Group = tuple[int, frozenset[int]]
"""A phase and a set of scenarios. Some best sequence flies a group's orders one after another."""

_TINY = 1e-7


def group_slots(data: Instance, drone: int, slots: list[Slot]) -> dict[_Group, list[Slot]]:
    """Group slots by phase and scenarios, sorted by phase and then with the fewest scenarios first."""
    groups = defaultdict(list)
    for slot in slots:
        groups[slot.phase, frozenset(hazards_of(data, drone, slot.order).tolist())].append(slot)
    return dict(sorted(groups.items(), key=lambda item: (item[0][0], len(item[0][1]))))


def can_strand(groups: dict[_Group, list[Slot]]) -> bool:
    """Return whether the sequence matters. It does not if each group's scenarios include the last's."""
    scenarios = [own for _, own in groups]
    return any(not earlier <= later for earlier, later in pairwise(scenarios))


class Sequence:
    """One drone's serving order. It appends its variables to ``variables``, which the cuts index."""

    def __init__(
        self,
        model: Model,
        data: Instance,
        drone: int,
        groups: dict[_Group, list[Slot]],
        is_reserved: Variable,
        variables: list[Variable],
    ) -> None:
        def column(variable: Variable) -> int:
            variables.append(variable)
            return len(variables) - 1

        self._groups, self._variables, keys = list(groups.values()), variables, list(groups)
        flown = [_any_of(model, slots) for slots in self._groups]
        self._flown = [column(variable) for variable in flown]
        self._ahead = np.full((len(keys), len(keys)), -1)
        for first, second in permutations(range(len(keys)), 2):
            if not _goes_first(keys[second], keys[first]):
                self._ahead[first, second] = column(model.addVar(vtype="B"))
        for first, second in combinations(range(len(keys)), 2):
            columns = self._ahead[[first, second], [second, first]]
            either = quicksum(variables[at] for at in columns if at >= 0)
            model.addCons(either >= flown[first] + flown[second] - is_reserved)
            model.addCons(either <= flown[first])
            model.addCons(either <= flown[second])
        scenarios = sorted(frozenset().union(*(own for _, own in keys)))
        self._strikes = np.array([[scenario in own for _, own in keys] for scenario in scenarios])
        self._loss = data.vehicles[drone]["penalty"] * data.probability[scenarios]
        # For each slot: whether it is taken, and the estimate of its expected loss by stranding.
        self._slots = [
            [(column(slot.is_taken), column(model.addVar(obj=1.0))) for slot in slots]
            for slots in self._groups
        ]

    def cuts(self, values: Values) -> Iterator[Cut]:
        ahead = np.where(self._ahead >= 0, values[self._ahead], 0.0)
        present = np.flatnonzero(values[self._flown] > _TINY)
        for group in present.tolist():
            yield from self._optimality_cuts(values, ahead, group)
        among = ahead[np.ix_(present, present)]
        for at, first in enumerate(present):
            # No three groups may form a circle. The worst circle through each group is enough for one round.
            circles = among[at, :, None] + among + among[None, :, at]
            if circles.max() > 2 + _TINY:
                second, third = present[list(np.unravel_index(circles.argmax(), circles.shape))]
                yield Cut(self._ahead[[first, second, third], [second, third, first]], np.ones(3), 2.0)

    def orders(self, model: Model) -> list[int]:
        def rank(group: int) -> int:
            return sum(is_chosen(model, self._variables[at]) for at in self._ahead[:, group] if at >= 0)

        in_turn = (self._groups[group] for group in sorted(range(len(self._groups)), key=rank))
        return [slot.order for slots in in_turn for slot in slots if is_chosen(model, slot.is_taken)]

    def _optimality_cuts(self, values: Values, ahead: Values, group: int) -> Iterator[Cut]:
        exposure = self._strikes * ahead[:, group]
        culprit, degree = exposure.argmax(axis=1), exposure.max(axis=1)
        for taken, estimate in self._slots[group]:
            # A slot that is not taken, in a group that is flown, has nothing to lose.
            counted = ~self._strikes[:, group] & (
                degree > max(0.0, values[self._flown[group]] - values[taken]) + _TINY
            )
            if (total := self._loss[counted].sum()) > 0:
                losses = np.bincount(culprit[counted], self._loss[counted], len(ahead))
                culprits = np.flatnonzero(losses)
                columns = np.array([*self._ahead[culprits, group], taken, self._flown[group], estimate])
                yield Cut(columns, np.array([*losses[culprits], total, -total, -1.0]), 0.0)


def add_stranding_cuts(model: Model, sequences: list[Sequence], variables: list[Variable]) -> None:
    def find(values: Values, _: bool) -> Iterator[Cut]:
        for sequence in sequences:
            yield from sequence.cuts(values)

    add_lazy_cuts(model, "stranding", variables, find)


def _goes_first(first: _Group, second: _Group) -> bool:
    """Within a phase, a group never does harm ahead of one that all of its scenarios strike too."""
    return first[0] < second[0] or (first[0] == second[0] and first[1] < second[1])


def _any_of(model: Model, slots: list[Slot]) -> Variable:
    if len(slots) == 1:
        return slots[0].is_taken
    flown: Variable = model.addVar(vtype="B")
    for slot in slots:
        model.addCons(slot.is_taken <= flown)
    model.addCons(flown <= quicksum(slot.is_taken for slot in slots))
    return flown
