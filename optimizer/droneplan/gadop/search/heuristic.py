"""Good plans quickly: anneal with one choice of vehicles after another, and keep the best."""

import random
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from droneplan.gadop.search.annealing import anneal
from droneplan.gadop.search.ruin import USE, Layout, State, appraise, insert
from droneplan.gadop.search.tables import Routes, Tables
from droneplan.search.budget import Budget

_COOLING = 0.01
_STAGES = 40
_WORK_BETWEEN_LOOKS = 20_000
"""Steps times orders between two looks at the clock."""


class Heuristic:
    """``routes`` is the best layout so far, and ``value`` its cost plus a price for orders left out."""

    def __init__(self, tables: Tables, seed: int) -> None:
        self._tables, self._random = tables, random.Random(seed)
        self._state = _blank_state(tables)
        self._everyone = range(len(tables.vehicles))
        self.routes: Routes = [[] for _ in self._everyone]
        self.value = np.inf
        visits = tables.visit[np.isfinite(tables.visit) & (tables.visit > 0)]
        leg = tables.metres[-1].mean() * tables.vehicles["per_metre"].max()
        self._heat = max(0.3 * leg, 0.05 * visits.mean() if visits.size else 0.0, 1e-3)

    @property
    def left_out(self) -> list[int]:
        return sorted(set(range(len(self._tables.half))).difference(*self.routes))

    @property
    def cost(self) -> float:
        return np.inf if self.left_out else self.value

    def offer(self, routes: Routes) -> None:
        """Keep these routes if they are valid and better."""
        if self._load(routes):
            self._remember(self._state.now, self._total())

    def build(self, budget: Budget, steps: int, carriers: Mapping[int, int] | None = None) -> None:
        """Start afresh. ``carriers`` suggests a vehicle for each order, and only those vehicles are used."""
        self._load([[] for _ in self._everyone])
        self._state.is_offered[:] = [carriers is None or v in carriers.values() for v in self._everyone]
        for order in np.argsort(-self._tables.metres[-1, :-1], kind="stable").tolist():
            insert(self._tables, self._state, order, -1 if carriers is None else carriers[order], -1, 0.0)
        self._anneal(budget, steps)

    def improve(self, budget: Budget, steps: int, patience: int) -> None:
        """Try fleets near the best plan's, for ever longer, until that many rounds bring nothing."""
        while patience and not budget.is_spent:
            before, fleets = self.value, list(self._fleets())
            for done, fleet in enumerate(fleets):
                budget.report("Annealing" if self.left_out else f"Annealing from {self.value:,.2f}")
                self._load([route if v in fleet else [] for v, route in enumerate(self.routes)])
                self._state.is_offered[:] = [v in fleet for v in self._everyone]
                self._anneal(budget.portion(1 / min(4, len(fleets) - done)), steps * (1 if done else 3))
                if budget.is_spent or sum(map(bool, self.routes)) < len(fleet) < len(self._everyone):
                    break
            if self.value > before - 1e-4 * abs(before):
                patience, steps = patience - 1, steps * 2

    def _fleets(self) -> Iterator[set[int]]:
        """All vehicles; then, for each make in use, one fewer, with and without other makes in its place."""
        yield set(self._everyone)
        makes = [vehicle[:1] + vehicle[2:12] for vehicle in self._tables.vehicles.tolist()]
        used = sorted((v for v in self._everyone if self.routes[v]), key=lambda v: -len(self.routes[v]))
        for make, idlest in {makes[v]: v for v in used}.items():
            rest = set(used) - {idlest}
            others = {v for v in self._everyone if makes[v] != make} - rest
            yield from (fleet for fleet in ([rest, rest | others] if others else [rest]) if fleet)

    def _anneal(self, budget: Budget, steps: int) -> None:
        tables, state = self._tables, self._state
        for layout in (state.kept, state.best):
            layout.stops[:], layout.size[:] = state.now
        state.totals[:] = self._total()
        state.is_touched[:] = False
        batch, done = max(1, min(steps // _STAGES, _WORK_BETWEEN_LOOKS // len(tables.half))), 0
        allowed_s, is_offered = budget.left_s, state.is_offered.any()
        while is_offered and done < steps and (left_s := budget.left_s) > 0:
            # The clock sets the pace only once it is well ahead, so that a run with time to spare repeats.
            progress = max(done / steps, 1 - 1.5 * left_s / allowed_s)
            heat = self._heat * _COOLING**progress
            anneal(tables, state, batch, heat, self._random.getrandbits(31))
            done += batch
        self._remember(state.best, state.totals[1])

    def _load(self, routes: Sequence[Sequence[int]]) -> bool:
        now = self._state.now
        self._state.owner[:] = -1
        for vehicle, route in enumerate(routes):
            now.size[vehicle], now.stops[vehicle, : len(route)] = len(route), route
        verdicts = [appraise(self._tables, self._state, vehicle) for vehicle in self._everyone]
        return all(verdicts)

    def _total(self) -> float:
        return float(self._state.use["cost"].sum() + self._state.absence[self._state.owner < 0].sum())

    def _remember(self, layout: Layout, value: float) -> None:
        if value < self.value - 1e-7:
            self.routes = [layout.stops[vehicle, :size].tolist() for vehicle, size in enumerate(layout.size)]
            self.value = float(value)


def _blank_state(tables: Tables) -> State:
    (fleet, orders), vehicles, away_m = tables.visit.shape, tables.vehicles, tables.metres[-1, :-1]
    dearest_visit = np.where(np.isfinite(tables.visit), tables.visit, 0).max(axis=1)
    dearest = vehicles["fixed"] + dearest_visit + vehicles["repair"] + vehicles["penalty"] * orders
    dearest += 2 * away_m.max() * vehicles["per_metre"]
    now, kept, best = (
        Layout(np.zeros((fleet, orders), np.int32), np.zeros(fleet, np.int64)) for _ in range(3)
    )
    return State(
        now,
        kept,
        best,
        use=np.zeros(fleet, USE),
        owner=np.full(orders, -1, np.int64),
        struck_at=np.zeros((fleet, len(tables.probability)), np.int32),
        strikes=np.zeros((fleet, orders)),
        is_offered=np.ones(fleet, bool),
        is_touched=np.zeros(fleet, bool),
        # Far orders are the hardest to fit in later, so leaving one of those out costs most.
        absence=(2 * dearest.max() + 1) * (1 + away_m / (away_m.max() + 1)),
        totals=np.zeros(2),
        waiting=np.zeros(orders, np.int64),
        ranks=np.zeros(orders),
    )
