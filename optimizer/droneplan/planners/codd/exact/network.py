"""The rows of the relaxation: drones flow through a network of depots and times, and flights carry them.

A node is a *base* (a fleet at a depot) at one of some evenly spaced *knots*. A drone that leaves or gets
ready between two knots counts at both, in proportion. So no time is rounded away, and the rows say that the
mean number of drones on the ground at a base, from one knot to the next, is never negative. Every plan
keeps that.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from droneplan.planners.codd.exact.fleets import Fleet
from droneplan.planners.codd.exact.program import Column, NamedProgram, Row
from droneplan.search.arrays import Floats, Ints, Records
from droneplan.search.flights import Flights, evaluate, flyable_routes, join, repositionings
from droneplan.search.instance import ANY_DEPOT, UNLIMITED, with_vehicles
from droneplan.search.lp import Entries
from droneplan.search.pricing.timing import SPAN
from droneplan.search.solution import Solution

COUNTS = DRONES, OUTSOURCED, LOADED = range(3)
"""The first columns count the drones paid for, the carrier's orders and the flights with parcels."""
NONE = -1
"""No row or column. As an index it reads the last element, so look-up arrays carry a spare one."""
LARGE_DAY = 200
"""With more orders than this, a day gets the root's bound and no more."""

_MOST_LANE_ROWS = 30_000
"""With more, the relaxation takes too long to converge, and all lanes count as free."""
_SCARCE = 0.05
"""Drones are scarce if a plan leaves more than this part of the orders to the carrier."""
_PENALTY = 4
"""The cost of an artificial variable, in plans."""


@dataclass(frozen=True, slots=True)
class Arcs:
    """Flights whose vehicles are bases. Each one's span lasts until its drone is ready again."""

    flights: Flights
    spans: Records

    def __len__(self) -> int:
        return len(self.spans)

    def __getitem__(self, rows: NDArray[Any] | slice) -> "Arcs":
        return Arcs(self.flights[rows], self.spans[rows])

    def __add__(self, other: "Arcs") -> "Arcs":
        return Arcs(join([self.flights, other.flights]), np.concatenate([self.spans, other.spans]))


class Network:
    """Flights are those of ``aggregated``, where each fleet is a model, with a vehicle for each of its bases.

    The first columns are the *choices*, which a plan takes whole: the counts, then the drones ``paid`` for of
    each vehicle type, the ``lanes``, and the orders left to the ``carrier``. The first rows are the orders,
    and then the nodes.
    """

    def __init__(self, fleets: list[Fleet], best: Solution, knots: int) -> None:
        self.instance = instance = best.instance
        self.fleets, self.knots = fleets, knots
        self.unit, self.penalty = best.cost_per_order, _PENALTY * best.cost
        self.start_s = min(fleet.busy_hours_s[0] for fleet in fleets)
        end_s = max(fleet.busy_hours_s[1] for fleet in fleets)
        self.step_s = max(1, math.ceil((end_s - self.start_s) / (knots - 1)))

        self.fleet_of = np.empty(len(instance.vehicles), np.int64)
        for number, fleet in enumerate(fleets):
            self.fleet_of[fleet.vehicles] = number
        self.bases = [(number, int(depot)) for number, fleet in enumerate(fleets) for depot in fleet.depots]
        vehicles = np.concatenate([fleets[number].best for number, _ in self.bases])
        vehicles["model"], vehicles["depot"] = zip(*self.bases, strict=True)
        vehicles["fixed_cost"] = 0
        self.aggregated = with_vehicles(instance, vehicles)
        self.base_of = np.full((len(fleets), instance.depots), NONE)
        self.base_of[vehicles["model"], vehicles["depot"]] = range(len(vehicles))
        self.repositionings = self.arcs(repositionings(self.aggregated))

        self.paid = slice(len(COUNTS), len(COUNTS) + len(instance.vehicles))
        self.lane_of, lane_homes = self._lanes()
        self.lanes = slice(self.paid.stop, self.paid.stop + len(lane_homes))
        self.carrier = slice(self.lanes.stop, self.lanes.stop + instance.orders)
        depots = instance.orders + np.append(instance.vehicles["depot"], lane_homes)
        self.owners = instance.places["operator"][np.append(depots, np.arange(instance.orders))]
        """The operator of each choice after the counts."""

        self._limits = self._row_limits()
        rows = {row: number for number, row in enumerate(self._limits)}
        self.end_rows = np.array([rows.get(self._end_row(*base), NONE) for base in self.bases])
        self.flights_rows = np.array([rows.get(self._flights_row(*base), NONE) for base in self.bases])
        self.loaded_row = rows["count", LOADED]
        self.lower, self.upper = self._choice_limits()

    def new_program(self) -> NamedProgram:
        """Return the relaxation with every column but the loaded flights, and no row for a lane yet."""
        program = NamedProgram(self._limits, self.unit)
        program.add([*self._choices(), *self._ground_moves(), *self._artificials()])
        # Every departure of an empty flight is a mean of two that leave or end on a knot, or are its limits.
        spans, grid = self.repositionings.spans[:, None], np.arange(self.knots)
        first, last = self.in_knots(spans["first_s"]), self.in_knots(spans["last_s"])
        starts = np.hstack([grid + 0 * first, grid - spans["duration_s"] / self.step_s])
        starts = np.sort(starts.clip(first, last))
        number, position = np.nonzero(np.diff(starts, prepend=-np.inf))
        empty = self.repositionings[number]
        most = np.full(len(empty), self.instance.orders + self.upper[DRONES])
        entries = self.entries(empty, starts[number, position])
        program.add_block(empty.flights.cost.astype(float), most, entries)
        return program

    def in_knots(self, times_s: Ints) -> Floats:
        return (times_s - self.start_s) / self.step_s

    def worth(self, duals: Floats) -> Floats:
        """Return a view of the nodes' duals, as ``[base, knot]``."""
        return duals[self.instance.orders :][: len(self.bases) * self.knots].reshape(-1, self.knots)

    def arcs(self, flights: Flights) -> Arcs:
        vehicles = self.aggregated.vehicles[flights.vehicle]
        _, segments = evaluate(self.aggregated, flights.vehicle, flights.landing, flights.stops)
        spans = np.empty(len(flights), SPAN)
        spans["leaves"], spans["reaches"] = flights.vehicle, self.base_of[vehicles["model"], flights.landing]
        spans["first_s"], spans["last_s"] = segments["earliest_s"], segments["latest_s"]
        spans["duration_s"] = segments["duration_s"] + vehicles["turnaround_s"]
        return Arcs(flights, spans)

    def arcs_of(self, solution: Solution) -> Arcs:
        """Return a solution's loaded flights."""
        routes = [
            (self.base_of[self.fleet_of[solution.vehicle_of[drone]], origin], landing, stops)
            for drone in solution.flying
            for origin, stops, landing in solution.duties[drone].flights(self.instance.orders)
            if stops
        ]
        return self.arcs(flyable_routes(self.aggregated, routes))

    def guess_duals(self, solution: Solution) -> Floats:
        """Share each flight's cost and time among its orders, by weight and by distance.

        Time is worth half the fixed costs or, where the carrier takes many orders, half the fees it saves.
        """
        instance, arcs = self.instance, self.arcs_of(solution)
        stops, worth = arcs.flights.stops, solution.fixed_costs[solution.flying].sum()
        if self.aggregated.may_carry[:, solution.outsourced].any(axis=0).sum() > _SCARCE * instance.orders:
            worth = max(worth, instance.fees[arcs.flights.served].sum())
        per_s = worth / 2 / max(1, arcs.spans["duration_s"].sum())
        duals = np.zeros(len(self._limits))
        duals[: instance.orders] = instance.fees
        metres = instance.metres[instance.orders + self.origins(arcs)[:, None], stops]
        parts = (1.0 + metres) * (1 + instance.places["weight_g"][stops]) ** 0.5 * (stops != NONE)
        shares = (
            (arcs.flights.cost + per_s * arcs.spans["duration_s"])[:, None]
            * parts
            / parts.sum(axis=1, keepdims=True)
        )
        self.worth(duals)[:] = per_s * self.step_s * np.arange(self.knots)[::-1]
        duals[stops[stops != NONE]] = np.minimum(shares, instance.fees[stops])[stops != NONE]
        return duals

    def origins(self, arcs: Arcs) -> Ints:
        return np.asarray(self.aggregated.vehicles["depot"][arcs.flights.vehicle])

    def entries(self, arcs: Arcs, starts: Floats, *more: tuple[Ints, Floats | Ints | int]) -> Entries:
        """Return the columns of flights that leave then. ``more`` are rows and values, a line for each."""
        spans = arcs.spans[:, None]
        ends = starts[:, None] + spans["duration_s"] / self.step_s
        parts: list[tuple[Ints, Floats | Ints | int]] = [
            (arcs.flights.stops, 1),
            (self.flights_rows[spans["leaves"]], 1),
            (np.where(arcs.flights.is_loaded, self.loaded_row, NONE)[:, None], 1),
            *self._at_nodes(spans["leaves"], starts[:, None], -1),
            *self._at_nodes(spans["reaches"], ends, 1),
            *more,
        ]
        rows = np.hstack([rows for rows, _ in parts])
        values = np.hstack([np.broadcast_to(values, rows.shape) for rows, values in parts])
        columns, position = np.nonzero((rows != NONE) & (values != 0))
        codes, inverse = np.unique(columns << 32 | rows[columns, position], return_inverse=True)
        sums = np.bincount(inverse, values[columns, position], len(codes))
        codes, sums = codes[np.abs(sums) > 1e-9], sums[np.abs(sums) > 1e-9]
        return Entries(codes >> 32, codes & 0xFFFFFFFF, sums.astype(float))

    def _at_nodes(self, bases: Ints, times: Floats, sign: int) -> list[tuple[Ints, Floats]]:
        times = times.clip(0, self.knots - 1)
        before = np.minimum(times.astype(np.int64), self.knots - 2)
        rows = self.instance.orders + bases * self.knots + before
        return [(rows, sign * (1 - (times - before))), (rows + 1, sign * (times - before))]

    def _end_row(self, fleet: int, depot: int) -> Row:
        return "end", int(self.fleets[fleet].best["model"][0]), depot

    def _flights_row(self, fleet: int, origin: int) -> Row:
        """A drone's only flight must leave from its own depot."""
        return ("flights", fleet, origin) if self.instance.max_flights == 1 else ("flights", fleet)

    def _row_limits(self) -> dict[Row, tuple[float, float]]:
        limits: dict[Row, tuple[float, float]] = {("order", at): (1, 1) for at in range(self.instance.orders)}
        limits |= {("node", *base, knot): (0, 0) for base in self.bases for knot in range(self.knots)}
        limits |= {("count", count): (0, 0) for count in COUNTS}
        for fleet, depot in self.bases:
            limits[self._end_row(fleet, depot)] = (0, 0)
            if self.fleets[fleet].best["max_flights"][0] != UNLIMITED:
                limits[self._flights_row(fleet, depot)] = (-math.inf, 0)
        return limits

    def _lanes(self) -> tuple[Ints, Ints]:
        """Return the column of the lane that ``[order, origin]`` needs, if any, and each lane's home."""
        instance, homes = self.instance, self.instance.parcels["home"]
        base, order = np.nonzero(self.aggregated.may_carry)
        origin = self.aggregated.vehicles["depot"][base]
        is_due = ~instance.free_lanes[homes[order], origin]
        is_due &= len(np.unique((order * instance.depots + origin)[is_due])) <= _MOST_LANE_ROWS
        order, origin = order[is_due], origin[is_due]
        codes, numbers = np.unique(homes[order] * instance.depots + origin, return_inverse=True)
        lane_of = np.full((instance.orders + 1, instance.depots), NONE)
        lane_of[order, origin] = self.paid.stop + numbers
        return lane_of, codes // instance.depots

    def _choice_limits(self) -> tuple[Floats, Floats]:
        """A drone that costs nothing counts as paid for, and so does one that has to move."""
        vehicles, lower, upper = (
            self.instance.vehicles,
            np.zeros(self.carrier.stop),
            np.ones(self.carrier.stop),
        )
        must_move = (vehicles["due"] != ANY_DEPOT) & (vehicles["due"] != vehicles["depot"])
        lower[self.paid] = vehicles["count"] * (must_move | (vehicles["fixed_cost"] == 0))
        upper[self.paid], upper[DRONES] = vehicles["count"], vehicles["count"].sum() + 1
        upper[OUTSOURCED] = upper[LOADED] = self.instance.orders + 1
        return lower, upper

    def _choices(self) -> list[Column]:
        instance = self.instance
        columns = [Column(0, self.upper[count], {("count", count): -1}) for count in COUNTS]
        for vehicle, fleet in zip(instance.vehicles, self.fleet_of.tolist(), strict=True):
            depot, due = int(vehicle["depot"]), int(vehicle["due"])
            ready = min(max(0, (vehicle["from_s"] - self.start_s) / self.step_s), self.knots - 1)
            knot = min(int(ready), self.knots - 2)
            entries: dict[Row, float] = {
                ("count", DRONES): 1,
                ("node", fleet, depot, knot): 1 - (ready - knot),
                ("node", fleet, depot, knot + 1): ready - knot,
                self._end_row(fleet, depot if due == ANY_DEPOT else due): -1,
            }
            if self._flights_row(fleet, depot) in self._limits:
                entries[self._flights_row(fleet, depot)] = -vehicle["max_flights"]
            columns.append(Column(vehicle["fixed_cost"], vehicle["count"], entries))
        columns += [Column(instance.transfer_fee, 1, {})] * (self.lanes.stop - self.lanes.start)
        for order, fee in enumerate(instance.fees.tolist()):
            columns.append(Column(fee, 1, {("order", order): 1, ("count", OUTSOURCED): 1}))
        return columns

    def _ground_moves(self) -> list[Column]:
        """A drone waits from knot to knot, and after the last it ends its day, where it may."""
        columns = []
        for fleet, depot in self.bases:
            stages: list[Row] = [("node", fleet, depot, knot) for knot in range(self.knots)]
            if {depot, ANY_DEPOT} & set(self.instance.vehicles["due"][self.fleets[fleet].vehicles].tolist()):
                stages.append(self._end_row(fleet, depot))
            columns += [Column(0, self.upper[DRONES], {now: -1, then: 1}) for now, then in pairwise(stages)]
        return columns

    def _artificials(self) -> list[Column]:
        """These keep the relaxation feasible however its counts are limited."""
        counts: list[dict[Row, float]] = [{("count", count): sign} for count in COUNTS for sign in (1, -1)]
        return [Column(self.penalty, self.upper.max(), entries) for entries in counts]
