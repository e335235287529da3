"""Good plans quickly: anneal with one fleet after another, and keep the best."""

import random
from collections.abc import Collection, Iterator

import numpy as np

from droneplan.planners.gadop.heuristic.ruin import anneal
from droneplan.planners.gadop.heuristic.solution import USE, Layout, State, appraise, insert
from droneplan.planners.gadop.instance import Routes, Tables
from droneplan.search.budget import Budget

_MAKE = ["is_truck", "speed_mm_s", "load_g", "range_m", "work_s"]
_COOLING = 0.01
_STAGES = 40
_WORK_BETWEEN_LOOKS = 20_000
"""Steps times orders between two looks at the clock."""


class Heuristic:
    """``routes`` is the best layout so far, and ``value`` its cost plus a price for orders left out."""

    def __init__(self, tables: Tables, seed: int) -> None:
        self._tables, self._thrifty, self._random = tables, _thrifty(tables), random.Random(seed)
        self._state = _blank_state(self._thrifty)
        self._everyone = range(len(tables.vehicles))
        self.routes: Routes = [[] for _ in self._everyone]
        self.value = np.inf

    @property
    def left_out(self) -> list[int]:
        return sorted(set(range(len(self._tables.half))).difference(*self.routes))

    @property
    def cost(self) -> float:
        return np.inf if self.left_out else self.value

    def offer(self, routes: Routes) -> None:
        """Keep these routes if they are valid and better."""
        if self._load(self._tables, routes) and (value := self._total()) < self.value - 1e-7:
            self.routes, self.value = routes, value

    def build(self, budget: Budget, steps: int, fleet: Collection[int], shares: Routes | None = None) -> None:
        """Start afresh with these vehicles. ``shares`` suggests orders for each, or for one like it."""
        kinds = self._tables.vehicles["kind"].tolist()
        kind_for = {order: kinds[vehicle] for vehicle, orders in enumerate(shares or ()) for order in orders}
        self._load(self._thrifty, [[] for _ in self._everyone])
        self._state.is_offered[:] = [vehicle in fleet for vehicle in self._everyone]
        for order in np.argsort(-self._tables.metres[-1, :-1], kind="stable").tolist():
            insert(self._thrifty, self._state, order, kind_for.get(order, -1), -1, 0.0)
        self._pack(budget, steps, _routes(self._state.now), fleet)

    def improve(self, budget: Budget, steps: int, patience: int) -> None:
        """Try fleets near the best plan's, for ever longer, until that many rounds bring nothing."""
        while patience and not budget.is_spent:
            before, start, fleets = self.value, self.routes, list(self._fleets())
            budget.report("Annealing" if self.left_out else f"Annealing from {self.value:,.2f}")
            for done, fleet in enumerate(fleets):
                kept = [route if vehicle in fleet else [] for vehicle, route in enumerate(start)]
                self._pack(budget.portion(1 / (min(4, len(fleets) - done) + 1)), steps, kept, fleet)
                if budget.is_spent:
                    return
            self.offer(self._anneal(self._tables, budget, steps, self.routes, self._everyone))
            if self.value > before - 1e-4 * abs(before):
                patience, steps = patience - 1, steps * 2

    def _fleets(self) -> Iterator[set[int]]:
        """The fleet in use; then with one vehicle fewer; then with one more in place of others as dear."""
        vehicles = self._tables.vehicles
        makes, fixed = vehicles[_MAKE].tolist(), vehicles["fixed"].tolist()
        used = sorted((v for v in self._everyone if self.routes[v]), key=lambda v: len(self.routes[v]))
        spare = sorted(set(self._everyone) - set(used), key=lambda v: (-fixed[v], -v))
        yield set(self._everyone if self.left_out else used)
        for idlest in {makes[v]: v for v in reversed(used)}.values():
            yield set(used) - {idlest}
        for newcomer in {makes[v]: v for v in spare}.values():
            fleet, saved = {*used, newcomer}, 0.0
            for rival in (v for v in used if makes[v] != makes[newcomer]):
                if saved <= 0.8 * fixed[newcomer]:
                    fleet.remove(rival)
                    saved += fixed[rival]
            if saved:
                yield fleet

    def _pack(self, budget: Budget, steps: int, routes: Routes, fleet: Collection[int]) -> None:
        """Fit as many orders as possible into a fleet. Then lower the true cost, with any vehicle allowed."""
        if fleet:
            routes = self._anneal(self._thrifty, budget.portion(0.6), steps // 2, routes, fleet)
        self.offer(routes)
        self.offer(self._anneal(self._tables, budget, steps // 3, routes, self._everyone))

    def _anneal(
        self, tables: Tables, budget: Budget, steps: int, routes: Routes, fleet: Collection[int]
    ) -> Routes:
        if budget.is_spent:
            return routes
        state, orders, allowed_s = self._state, len(tables.half), budget.left_s
        self._load(tables, routes)
        for layout in (state.kept, state.best):
            layout.stops[:], layout.size[:] = state.now
        state.totals[:] = self._total()
        state.is_offered[:] = [vehicle in fleet for vehicle in self._everyone]
        state.is_touched[:] = False
        # As warm as a typical leg or visit is dear.
        heat = (state.use["cost"] - tables.vehicles["fixed"] * (state.now.size > 0)).sum() / orders / 3 + 1e-3
        batch, done = max(1, min(steps // _STAGES, _WORK_BETWEEN_LOOKS // orders)), 0
        while done < steps and (left_s := budget.left_s) > 0:
            # The clock sets the pace only once it is well ahead, so that a run with time to spare repeats.
            progress = max(done / steps, 1 - 1.5 * left_s / allowed_s)
            anneal(tables, state, batch, heat * _COOLING**progress, self._random.getrandbits(31))
            done += batch
        return _routes(state.best)

    def _load(self, tables: Tables, routes: Routes) -> bool:
        now = self._state.now
        self._state.owner[:] = -1
        for vehicle, route in enumerate(routes):
            now.size[vehicle], now.stops[vehicle, : len(route)] = len(route), route
        verdicts = [appraise(tables, self._state, vehicle) for vehicle in self._everyone]
        return all(verdicts)

    def _total(self) -> float:
        return float(self._state.use["cost"].sum() + self._state.absence[self._state.owner < 0].sum())


def _routes(layout: Layout) -> Routes:
    return [layout.stops[vehicle, :size].tolist() for vehicle, size in enumerate(layout.size)]


def _thrifty(tables: Tables) -> Tables:
    """The problem with each fixed cost also spread over the distance that the vehicle can cover in a day.

    Travel is cheap beside a vehicle, so the true cost gives no lead towards plans that could spare one.
    """
    vehicles = tables.vehicles.copy()
    reach_m = np.minimum(vehicles["range_m"], vehicles["work_s"] * vehicles["speed_mm_s"] / 1000)
    vehicles["per_metre"] += vehicles["fixed"] / np.maximum(reach_m, 1)
    return tables._replace(vehicles=vehicles)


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
