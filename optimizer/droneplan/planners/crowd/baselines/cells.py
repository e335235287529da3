"""Clusters of orders and drones, each with a centre at which the truck stops (sections 3 and 4)."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from droneplan.model.geometry import Point
from droneplan.planners.crowd.clusters import k_means, nearest
from droneplan.planners.crowd.instance import (
    FOREVER_S,
    Instance,
    delivery_s,
    home_places,
    node_places,
    seconds,
)
from droneplan.planners.crowd.model.problem import CrowdProblem
from droneplan.search.arrays import Flags
from droneplan.search.budget import Budget
from droneplan.search.matrices import straight_metres


@dataclass
class Cell:
    """``at`` is a point, or the node that the truck serves itself. ``orders`` are for the drones."""

    at: int | Point
    orders: list[int] = field(default_factory=list)
    drones: list[int] = field(default_factory=list)


class Region:
    """The paper's drones are alike. Here its range L is their median, and each is held to its own."""

    def __init__(self, problem: CrowdProblem, data: Instance, budget: Budget) -> None:
        self._problem, self._data, self._budget = problem, data, budget
        self._places, self._homes = node_places(problem), home_places(problem)
        ranges_m = data.drones["speed_mm_s"] * data.drones["max_drain_s"] / 1000
        self._radius_m = float(np.median(ranges_m)) / 4

    def place(self, at: int | Point) -> Point:
        return at if isinstance(at, Point) else Point(*self._places[at].tolist())

    def cluster(self) -> list[Cell]:
        """Steps 1 and 2: the fewest clusters of radius L/4, by binary search, and the drones within each."""
        places = self._places[: len(self._problem.scenario.orders)]
        random = np.random.default_rng(self._budget.seed)
        too_few, centres = 0, places.astype(float)
        while too_few + 1 < len(centres) and not self._budget.is_spent:
            # Doubling first keeps the trials of a large problem small.
            tried = k_means(places, min(2 * too_few + 1, (too_few + len(centres)) // 2), random)
            if nearest(places, tried)[1].max() <= self._radius_m:
                centres = tried
            else:
                too_few = len(tried)
        cells = [Cell(Point(round(x_m), round(y_m))) for x_m, y_m in centres.tolist()]
        for order, cell in enumerate(nearest(places, centres)[0].tolist()):
            cells[cell].orders.append(order)
        for drone, (cell, metres) in enumerate(zip(*nearest(self._homes, centres), strict=True)):
            if metres <= self._radius_m:
                cells[cell].drones.append(drone)
        # The centre of a single order is its door, where the driver delivers it.
        return [
            cell if len(cell.orders) > 1 else Cell(cell.orders[0], [], cell.drones)
            for cell in cells
            if cell.orders
        ]

    def move_to_customers(self, cells: Iterable[Cell]) -> Iterator[Cell]:
        """Algorithm 1: each centre goes to its nearest customer. Those left to the truck become centres."""
        for cell in cells:
            at = min(self._members(cell), key=lambda order: math.dist(self.place(order), self.place(cell.at)))
            others = [order for order in cell.orders if order != at]
            flights_s = self._flights_s(at, others, cell.drones)
            is_flown = np.isfinite(flights_s)
            if len(others) == 1:
                is_flown &= flights_s < 2 * self._data.drive_s[at, others[0]]
            yield Cell(
                at, [order for order, flown in zip(others, is_flown, strict=True) if flown], cell.drones
            )
            yield from (Cell(order) for order, flown in zip(others, is_flown, strict=True) if not flown)

    def move_inwards(self, cells: list[Cell]) -> list[Cell]:
        """Algorithm 2: each centre goes to its feasible customer nearest to the centroid of all centres."""
        middle = self._middle(cells)

        def moved(cell: Cell) -> Cell:
            members = self._members(cell)
            for at in sorted(members, key=lambda order: math.dist(self.place(order), middle)):
                if at == cell.at or self._budget.is_spent:
                    break
                others = [order for order in members if order != at]
                has_drone = (self._data.home_m[at] <= self._radius_m).any()
                if has_drone and self.can_fly(at, others, cell.drones).all():
                    return Cell(at, others, cell.drones)
            return cell

        return [moved(cell) for cell in cells]

    def merge(self, cells: list[Cell]) -> list[Cell]:
        """Algorithm 3: from the outside in, each centre joins its nearest if their drones can serve both."""
        middle = self._middle(cells)
        count = len(cells) + 1
        while 1 < len(cells) < count and not self._budget.is_spent:
            count = len(cells)
            cells = self._reallocate(sorted(cells, key=lambda cell: -math.dist(self.place(cell.at), middle)))
            for cell in list(cells):
                if len(cells) == 1 or self._budget.is_spent:
                    break
                others = [other for other in reversed(cells) if other is not cell]
                host = min(others, key=lambda other: math.dist(self.place(other.at), self.place(cell.at)))
                guest = cell
                if len(cells) == 2 and len(guest.orders) > len(host.orders):
                    guest, host = host, guest
                orders, drones = host.orders + self._members(guest), host.drones + guest.drones
                if self.can_fly(host.at, orders, drones).all():
                    host.orders, host.drones = orders, drones
                    cells = [other for other in cells if other is not guest]
        return cells

    def can_fly(self, at: int | Point, orders: list[int], drones: list[int]) -> Flags:
        """For each order, whether one of the drones can take it from there."""
        return np.asarray(np.isfinite(self._flights_s(at, orders, drones)))

    def _reallocate(self, cells: list[Cell]) -> list[Cell]:
        """Each drone goes to its nearest centre, and each order to the nearest that can serve it, if any."""
        centres = np.array([self.place(cell.at) for cell in cells])
        fresh = [Cell(cell.at) for cell in cells]
        for drone, cell in enumerate(nearest(self._homes, centres.astype(float))[0].tolist()):
            fresh[cell].drones.append(drone)
        orders = [order for cell in cells for order in cell.orders]
        can_fly = np.column_stack([self.can_fly(cell.at, orders, cell.drones) for cell in fresh])
        choices = np.where(can_fly, straight_metres(self._places[orders], centres), np.inf).argmin(axis=1)
        for order, choice, options in zip(orders, choices, can_fly, strict=True):
            if options.any():
                fresh[choice].orders.append(order)
            else:
                fresh.append(Cell(order))
        return fresh

    def _flights_s(self, at: int | Point, orders: list[int], drones: list[int]) -> np.ndarray:
        """The quickest whole flight for each order, or infinity."""
        data, here = self._data, np.array([self.place(at)])
        models, homeward_s = data.drones[drones], data.home_s[orders][:, drones]
        to_truck_s = seconds(
            straight_metres(here, self._homes[drones]), models["speed_mm_s"], models["climb_s"]
        )
        spoke_m = straight_metres(here, self._places[orders])[0]
        there_s = delivery_s(models, data.parcels[orders], to_truck_s, spoke_m, homeward_s)
        return np.asarray(
            np.where(there_s < FOREVER_S, there_s + homeward_s, np.inf).min(axis=1, initial=np.inf)
        )

    def _middle(self, cells: list[Cell]) -> list[float]:
        return list(np.mean([self.place(cell.at) for cell in cells], axis=0))

    @staticmethod
    def _members(cell: Cell) -> list[int]:
        return cell.orders if isinstance(cell.at, Point) else [cell.at, *cell.orders]
