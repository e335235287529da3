"""The drones' part of the program: where each sortie starts and ends, and which one its drone flies next."""

from collections import defaultdict
from itertools import permutations

from pyscipopt import quicksum

from droneplan.model.units import MONEY
from droneplan.planners.tandem.exact.trucks import Linear, TruckVariables
from droneplan.planners.tandem.model.problem import Sidekick
from droneplan.planners.tandem.routing import Hop
from droneplan.search.scip import is_chosen

_Legs = dict[int, dict[Sidekick, Linear]]


class DroneVariables:
    """Drones that are alike share their variables. A duty is a chain of sorties that ``then`` links.

    ``launched[order][place]`` and ``landed[order][place]`` are there for each order that some drone can lift.
    """

    def __init__(self, trucks: TruckVariables) -> None:
        self.trucks, self.model = trucks, trucks.model
        problem = trucks.problem
        self.kinds: dict[Sidekick, list[int]] = defaultdict(list)
        for number, drone in enumerate(problem.drones):
            self.kinds[drone._replace(name="")].append(number)
        self.able = {
            number: kinds
            for number, order in enumerate(problem.orders)
            if (kinds := [kind for kind in self.kinds if kind.payload_g >= order.weight_g])
        }
        self._out, self._back = ({order: self._legs(order) for order in self.able} for _ in range(2))
        self.launched, self.landed = (
            {j: {place: quicksum(kinds.values()) for place, kinds in legs[j].items()} for j in self.able}
            for legs in (self._out, self._back)
        )
        self.then = {pair: self.model.addVar(vtype="B") for pair in permutations(self.able, 2)}
        self.first = {(j, kind): self.model.addVar(vtype="B") for j in self.able for kind in self.able[j]}
        for order in trucks.orders:
            self._require_delivery(order)
        for order in self.able:
            self._require_sortie(order)
        self._require_duties()

    def duties(self) -> list[list[Hop]]:
        def hop(order: int) -> Hop:
            launch, land = (
                next(place for place, chosen in ends[order].items() if is_chosen(self.model, chosen))
                for ends in (self.launched, self.landed)
            )
            return Hop(launch, order, land)

        following = dict(pair for pair, variable in self.then.items() if is_chosen(self.model, variable))
        free = {kind: iter(numbers) for kind, numbers in self.kinds.items()}
        duties: list[list[Hop]] = [[] for _ in self.trucks.problem.drones]
        for (order, kind), variable in self.first.items():
            if is_chosen(self.model, variable):
                duty = duties[next(free[kind])]
                duty.append(hop(order))
                while duty[-1].order in following:
                    duty.append(hop(following[duty[-1].order]))
        return duties

    def require_meeting(self, order: int, stop: int) -> None:
        """A drone leaves a stop only while the truck is there, and the truck waits for it to land."""
        trucks, launched, landed = self.trucks, self.launched[order][stop], self.landed[order][stop]
        trucks.follows(trucks.begin[order], trucks.begin[stop], 0, launched)
        trucks.follows(trucks.end[stop], trucks.begin[order], 0, launched)
        trucks.follows(trucks.end[stop], trucks.end[order], 0, landed)

    def require_turnaround(self, last: int, order: int) -> None:
        trucks, kinds = self.trucks, self.able[last]
        turnaround_s = quicksum(kind.turnaround_s * self._flown(last, kind) for kind in kinds)
        longest_s = max(kind.turnaround_s for kind in kinds)
        trucks.follows(trucks.begin[order], trucks.end[last], turnaround_s, self.then[last, order], longest_s)

    def _legs(self, order: int) -> _Legs:
        legs: _Legs = {place: {} for place in range(self.trucks.hub + 1) if place != order}
        for place, kinds in legs.items():
            metres = self.trucks.metres[order][place]
            for kind in self.able[order]:
                if kind.leg_seconds(metres) <= kind.max_drain_s:
                    cost = metres * self.trucks.problem.drone_cost_per_km / 1000 / MONEY
                    kinds[kind] = self.model.addVar(vtype="B", obj=cost)
                    self.model.chgVarBranchPriority(kinds[kind], 1)
        return legs

    def _flown(self, order: int, kind: Sidekick | None = None) -> Linear:
        legs = self._out.get(order, {}).values()
        return quicksum(v for kinds in legs for other, v in kinds.items() if kind in (None, other))

    def _seconds(self, order: int, legs: _Legs, kind: Sidekick | None = None) -> Linear:
        return quicksum(
            other.leg_seconds(self.trucks.metres[order][place]) * variable
            for place, kinds in legs.items()
            for other, variable in kinds.items()
            if kind in (None, other)
        )

    def _require_delivery(self, order: int) -> None:
        trucks, add = self.trucks, self.model.addCons
        there_s, back_s = (self._seconds(order, legs.get(order, {})) for legs in (self._out, self._back))
        add(trucks.stops_at(order) + self._flown(order) == 1)
        add(trucks.serve[order] >= trucks.begin[order] + there_s)
        add(trucks.end[order] >= trucks.serve[order] + trucks.problem.orders[order].service_s + back_s)

    def _require_sortie(self, order: int) -> None:
        trucks, add = self.trucks, self.model.addCons
        for kind in self.able[order]:
            flown = self._flown(order, kind)
            add(quicksum(kinds.get(kind, 0) for kinds in self._back[order].values()) == flown)
            there_s, back_s = (self._seconds(order, legs[order], kind) for legs in (self._out, self._back))
            lost_s, gram_seconds = kind.load_drain
            loaded = 1 + lost_s * trucks.problem.orders[order].weight_g / gram_seconds
            add(loaded * there_s + back_s <= kind.max_drain_s * flown)
            add(self.first[order, kind] <= flown)
        carriers = [kind for kind in trucks.kinds if kind.drone_slots]
        for stop in trucks.orders:
            if stop != order:
                add(self.launched[order][stop] + self.landed[order][stop] <= trucks.stops_at(stop, carriers))
                self.require_meeting(order, stop)

    def _require_duties(self) -> None:
        trucks, add = self.trucks, self.model.addCons
        for kind, numbers in self.kinds.items():
            add(quicksum(self.first.get((order, kind), 0) for order in self.able) <= len(numbers))
        for order, kinds in self.able.items():
            starts = quicksum(self.first[order, kind] for kind in kinds)
            add(starts + quicksum(self.then.get((i, order), 0) for i in self.able) == self._flown(order))
            add(quicksum(self.then.get((order, j), 0) for j in self.able) <= self._flown(order))
        most = min(len(self.able), trucks.problem.sorties_per_drone or len(self.able))
        count = {order: self.model.addVar(lb=1, ub=most) for order in self.able}
        for (last, order), then in self.then.items():
            add(count[order] >= count[last] + 1 - most * (1 - then))
            self.require_turnaround(last, order)
            for kind in self.able[last] if len(self.kinds) > 1 else ():
                add(then + self._flown(last, kind) <= 1 + self._flown(order, kind))
        if any(kind.daily_range_m for kind in self.kinds):
            self._require_ranges()

    def _require_ranges(self) -> None:
        metres, add = self.trucks.metres, self.model.addCons
        most_m = 2 * sum(map(max, metres))
        odometer = {order: self.model.addVar() for order in self.able}
        for order, kinds in self.able.items():
            ends = (*self.launched[order].items(), *self.landed[order].items())
            flown_m = quicksum(metres[order][place] * chosen for place, chosen in ends)
            add(odometer[order] >= flown_m)
            allowed_m = (min(k.daily_range_m or most_m, most_m) * self._flown(order, k) for k in kinds)
            add(odometer[order] <= quicksum(allowed_m))
            for last in self.able:
                if last != order:
                    add(odometer[order] >= odometer[last] + flown_m - most_m * (1 - self.then[last, order]))
