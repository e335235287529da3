"""Why an order went to the carrier."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from droneplan.model.costs import travel_cost
from droneplan.model.geometry import leg_metres, leg_seconds
from droneplan.model.names import Key
from droneplan.model.plan import Plan
from droneplan.model.problem import Drone, Order, Problem
from droneplan.model.replay import replay
from droneplan.model.wear import renewal, wear, wear_cost

Reason = Literal["too_heavy", "out_of_range", "window_unreachable", "no_drone_free", "carrier_cheaper"]


class _Slot(NamedTuple):
    """A stretch of time in which a drone could fly from a depot, and what it has left to fly with."""

    drone: Drone
    depot: Key
    from_s: int
    until_s: int
    range_m: int | None
    life: int


def explain(problem: Problem, plan: Plan) -> dict[Key, Reason]:
    """For each outsourced order, the first obstacle that even a flight of its own would meet."""
    if not plan.outsourced:
        return {}
    possible, free = _distinct(_possible_slots(problem)), _distinct(_free_slots(problem, plan))
    return {key: _reason(problem, problem.order[key], possible, free) for key in plan.outsourced}


def _reason(problem: Problem, order: Order, possible: list[_Slot], free: list[_Slot]) -> Reason:
    away = {depot.key: leg_metres(depot.place, order.place) for depot in problem.depots}
    nearest_m = min(away.values())

    def trips(slots: list[_Slot], *, may_land_away: bool) -> Iterator[_Trip]:
        for slot in slots:
            if order.shared or slot.depot.operator == order.key.operator:
                back_m = nearest_m if may_land_away and slot.drone.shared else away[slot.depot]
                yield _Trip(order, slot, away[slot.depot], back_m)

    capable = list(trips(possible, may_land_away=True))
    if possible and all(order.weight_g > slot.drone.model.payload_g for slot in possible):
        return "too_heavy"
    if not capable:
        return "no_drone_free"
    if not (capable := [trip for trip in capable if trip.lifts()]):
        return "too_heavy"
    if not (capable := [trip for trip in capable if trip.reaches()]):
        return "out_of_range"
    if not any(trip.is_on_time() for trip in capable):
        return "window_unreachable"
    if all(trip.cost(problem) >= problem.terms.carrier_fee for trip in capable):
        return "carrier_cheaper"
    if any(trip.is_flyable() for trip in trips(free, may_land_away=False)):
        return "carrier_cheaper"
    return "no_drone_free"


class _Trip:
    """A flight that carries one order."""

    def __init__(self, order: Order, slot: _Slot, out_m: int, back_m: int) -> None:
        self.order, self.slot, self.model = order, slot, slot.drone.model
        self.metres = out_m + back_m
        self.out_s = leg_seconds(out_m, self.model.speed_mm_s)
        self.back_s = leg_seconds(back_m, self.model.speed_mm_s)

    def lifts(self) -> bool:
        return self.order.weight_g <= self.model.payload_g

    def reaches(self) -> bool:
        in_range = self.slot.range_m is None or self.metres <= self.slot.range_m
        return in_range and self.out_s + self.back_s <= self.model.endurance_s

    def is_on_time(self) -> bool:
        order, arrive_s = self.order, self.slot.from_s + self.out_s
        land_s = max(arrive_s, order.earliest_s) + order.service_s + self.back_s
        return land_s <= self.slot.until_s and (order.latest_s is None or arrive_s <= order.latest_s)

    def is_flyable(self) -> bool:
        return self.lifts() and self.reaches() and self.is_on_time() and self._wear() <= self.slot.life

    def cost(self, problem: Problem) -> int:
        battery = renewal(self.slot.drone.battery_price, problem.terms.disposal_permille)
        return travel_cost(self.metres, problem.terms.cost_per_km) + wear_cost(self._wear(), battery)

    def _wear(self) -> int:
        return wear(self.out_s + self.back_s, self.model.endurance_s)


def _possible_slots(problem: Problem) -> Iterator[_Slot]:
    """Each drone with nothing else to do, at each depot that it could get to."""
    for drone in problem.drones:
        roams = drone.shared and problem.terms.flights_per_drone != 1
        for depot in problem.depot if roams else [drone.depot]:
            hop_m = leg_metres(problem.depot[drone.depot].place, problem.depot[depot].place)
            hop_s = leg_seconds(hop_m, drone.model.speed_mm_s)
            ready_s = 0 if depot == drone.depot else hop_s + drone.turnaround_s
            yield _Slot(drone, depot, ready_s, problem.terms.horizon_s, drone.daily_range_m, 0)


def _free_slots(problem: Problem, plan: Plan) -> Iterator[_Slot]:
    """The gaps that the plan leaves in each drone's day."""
    duties = plan.duties()
    for drone in problem.drones:
        duty = duties.get(drone.key, ())
        if len(duty) == problem.terms.flights_per_drone:
            continue
        replays = [replay(problem, flight) for flight in duty]
        flown_m = sum(flown.metres for flown in replays)
        range_m = None if drone.daily_range_m is None else drone.daily_range_m - flown_m
        life = drone.life_left - sum(flown.wear for flown in replays)
        depot, ready_s = drone.depot, 0
        for flight, flown in zip(duty, replays, strict=True):
            if ready_s <= (until_s := flight.depart_s - drone.turnaround_s):
                yield _Slot(drone, depot, ready_s, until_s, range_m, life)
            depot, ready_s = flight.destination, flown.land_s + drone.turnaround_s
        yield _Slot(drone, depot, ready_s, problem.terms.horizon_s, range_m, life)


def _distinct(slots: Iterator[_Slot]) -> list[_Slot]:
    """Drop slots that differ only in which of several like drones they are for."""
    return list(
        {
            (slot.drone.model, slot.drone.shared, slot.drone.battery_price, *slot[1:]): slot for slot in slots
        }.values()
    )
