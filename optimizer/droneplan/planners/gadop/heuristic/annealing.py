"""Good plans quickly: anneal with one fleet after another, and keep the best."""

from collections.abc import Collection, Iterator

import numpy as np

from droneplan.planners.gadop.heuristic.ruin import run_moves
from droneplan.planners.gadop.heuristic.solution import USAGE, RouteArrays, WorkingSolution, evaluate, insert
from droneplan.planners.gadop.instance import Instance, Routes
from droneplan.search.annealing import Cooling, batches
from droneplan.search.budget import Budget
from droneplan.search.rng import new_rng

_MAKE = ["is_truck", "speed_mm_s", "load_g", "range_m", "work_s"]
_COOLING = 0.01
"""The last temperature, as a share of the first."""
_WORK_BETWEEN_LOOKS = 20_000
"""Steps times orders between two looks at the clock."""


class Annealer:
    """``routes`` is the best plan so far, and ``value`` its cost plus a price for orders left out."""

    def __init__(self, data: Instance, seed: int) -> None:
        self._data, self._amortised = data, _amortised(data)
        self._state = _empty_solution(self._amortised, seed)
        self._everyone = range(len(data.vehicles))
        self.routes: Routes = [[] for _ in self._everyone]
        self.value = np.inf
        # Load the compiled code now, before any phase's share of the time is counted.
        self._load(data, self.routes)
        run_moves(data, self._state, Cooling(1.0, 1.0, 0))

    @property
    def left_out(self) -> list[int]:
        return sorted(set(range(len(self._data.half))).difference(*self.routes))

    @property
    def cost(self) -> float:
        return np.inf if self.left_out else self.value

    def offer(self, routes: Routes) -> None:
        """Keep these routes if they are valid and better."""
        if self._load(self._data, routes) and (value := self._total()) < self.value - 1e-7:
            self.routes, self.value = routes, value

    def build(self, budget: Budget, steps: int, fleet: Collection[int], shares: Routes | None = None) -> None:
        """Start afresh with these vehicles. ``shares`` suggests orders for each, or for one like it."""
        kinds = self._data.vehicles["kind"].tolist()
        kind_for = {order: kinds[vehicle] for vehicle, orders in enumerate(shares or ()) for order in orders}
        self._load(self._amortised, [[] for _ in self._everyone])
        self._state.is_available[:] = [vehicle in fleet for vehicle in self._everyone]
        for order in np.argsort(-self._data.metres[-1, :-1], kind="stable").tolist():
            insert(self._amortised, self._state, order, kind_for.get(order, -1), -1, 0.0)
        self._pack(budget, steps, _routes(self._state.now), fleet)

    def improve(self, budget: Budget, steps: int, patience: int) -> None:
        """Anneal with fleets near the best plan's. Each round with no gain doubles the steps."""
        while patience and not budget.is_spent:
            before, start, fleets = self.value, self.routes, list(self._fleets())
            budget.report("Annealing" if self.left_out else f"Annealing from {self.value:,.2f}")
            for done, fleet in enumerate(fleets):
                kept = [route if vehicle in fleet else [] for vehicle, route in enumerate(start)]
                self._pack(budget.portion(1 / (min(4, len(fleets) - done) + 1)), steps, kept, fleet)
                if budget.is_spent:
                    return
            self.offer(self._anneal(self._data, budget, steps, self.routes, self._everyone))
            if self.value > before - 1e-4 * abs(before):
                patience, steps = patience - 1, steps * 2

    def _fleets(self) -> Iterator[set[int]]:
        """Yield the fleet in use, then each with a vehicle dropped, then each with a vehicle swapped in."""
        vehicles = self._data.vehicles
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
            routes = self._anneal(self._amortised, budget.portion(0.6), steps // 2, routes, fleet)
        self.offer(routes)
        self.offer(self._anneal(self._data, budget, steps // 3, routes, self._everyone))

    def _anneal(
        self, data: Instance, budget: Budget, steps: int, routes: Routes, fleet: Collection[int]
    ) -> Routes:
        if budget.is_spent:
            return routes
        state, orders = self._state, len(data.half)
        self._load(data, routes)
        for saved in (state.kept, state.best):
            saved.stops[:], saved.size[:] = state.now
        state.totals[:] = self._total()
        state.is_available[:] = [vehicle in fleet for vehicle in self._everyone]
        state.is_touched[:] = False
        # The first temperature is in proportion to the mean cost of serving an order.
        heat = (state.use["cost"] - data.vehicles["fixed"] * (state.now.size > 0)).sum() / orders / 3 + 1e-3
        for batch in batches(
            Cooling(heat, heat * _COOLING, steps), 1 + _WORK_BETWEEN_LOOKS // orders, budget
        ):
            run_moves(data, state, batch)
        return _routes(state.best)

    def _load(self, data: Instance, routes: Routes) -> bool:
        now = self._state.now
        self._state.owner[:] = -1
        for vehicle, route in enumerate(routes):
            now.size[vehicle], now.stops[vehicle, : len(route)] = len(route), route
        verdicts = [evaluate(data, self._state, vehicle) for vehicle in self._everyone]
        return all(verdicts)

    def _total(self) -> float:
        return float(self._state.use["cost"].sum() + self._state.omission_cost[self._state.owner < 0].sum())


def _routes(arrays: RouteArrays) -> Routes:
    return [arrays.stops[vehicle, :size].tolist() for vehicle, size in enumerate(arrays.size)]


def _amortised(data: Instance) -> Instance:
    """The problem with each fixed cost also spread over the distance that the vehicle can cover in a day.

    Travel is cheap beside a vehicle, so the true cost gives no lead towards plans that could spare one.
    """
    vehicles = data.vehicles.copy()
    reach_m = np.minimum(vehicles["range_m"], vehicles["work_s"] * vehicles["speed_mm_s"] / 1000)
    vehicles["per_metre"] += vehicles["fixed"] / np.maximum(reach_m, 1)
    return data._replace(vehicles=vehicles)


def _empty_solution(data: Instance, seed: int) -> WorkingSolution:
    (fleet, orders), vehicles, away_m = data.visit.shape, data.vehicles, data.metres[-1, :-1]
    dearest_visit = np.where(np.isfinite(data.visit), data.visit, 0).max(axis=1)
    dearest = vehicles["fixed"] + dearest_visit + vehicles["repair"] + vehicles["penalty"] * orders
    dearest += 2 * away_m.max() * vehicles["per_metre"]
    now, kept, best = (
        RouteArrays(np.zeros((fleet, orders), np.int32), np.zeros(fleet, np.int64)) for _ in range(3)
    )
    return WorkingSolution(
        now,
        kept,
        best,
        use=np.zeros(fleet, USAGE),
        owner=np.full(orders, -1, np.int64),
        struck_at=np.zeros((fleet, len(data.probability)), np.int32),
        strikes=np.zeros((fleet, orders)),
        is_available=np.ones(fleet, bool),
        is_touched=np.zeros(fleet, bool),
        # Far orders are the hardest to fit in later, so leaving one of those out costs most.
        omission_cost=(2 * dearest.max() + 1) * (1 + away_m / (away_m.max() + 1)),
        totals=np.zeros(3),
        queue=np.zeros(orders, np.int64),
        keys=np.zeros(orders),
        rng=new_rng(seed),
    )
