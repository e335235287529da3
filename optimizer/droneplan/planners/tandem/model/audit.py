"""Replay a plan in time, and name each rule that it breaks. This shares no code with the searches."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from droneplan.model.violation import Violation
from droneplan.planners.tandem.model.plan import Route, Sortie, TandemPlan
from droneplan.planners.tandem.model.problem import TandemProblem
from droneplan.planners.tandem.model.replay import Visit, drive, fly

_Visits = Mapping[str, Visit]


def audit(problem: TandemProblem, plan: TandemPlan) -> list[Violation]:
    """A plan whose names or stops make no sense cannot be replayed, so only those faults are given."""
    if faults := [*_names(problem, plan)] or [*_repeats(plan), *_meeting_places(plan)]:
        return faults
    visits = {visit.order: visit for route in plan.routes for visit in drive(problem, route).visits}
    duties: dict[str, list[Sortie]] = defaultdict(list)
    for sortie in sorted(plan.sorties, key=lambda sortie: sortie.depart_s):
        duties[sortie.drone].append(sortie)
    boards = {drone: route.truck for route in plan.routes for drone in route.drones}
    served = visits.keys() | {sortie.order for sortie in plan.sorties}
    return [
        *(Violation("unserved", f"Order {n} is not delivered.") for n in problem.order if n not in served),
        *(fault for route in plan.routes for fault in _route(problem, route)),
        *_cargo(problem, plan),
        *(fault for sortie in plan.sorties for fault in _sortie(problem, sortie, visits)),
        *(fault for duty in duties.values() for fault in _duty(problem, duty)),
        *(fault for drone, duty in duties.items() for fault in _whereabouts(duty, boards.get(drone), visits)),
    ]


def _names(problem: TandemProblem, plan: TandemPlan) -> Iterator[Violation]:
    orders = {stop.order for route in plan.routes for stop in route.stops}
    orders |= {name for s in plan.sorties for name in (s.launch, s.order, s.land) if name is not None}
    drones = {drone for route in plan.routes for drone in route.drones} | {s.drone for s in plan.sorties}
    for kind, strangers in (
        ("order", orders - problem.order.keys()),
        ("truck", {route.truck for route in plan.routes} - problem.truck.keys()),
        ("drone", drones - problem.drone.keys()),
    ):
        for name in sorted(strangers):
            yield Violation(f"unknown_{kind}", f"The hub {problem.hub.name} has no {kind} {name[:80]!r}.")


def _repeats(plan: TandemPlan) -> Iterator[Violation]:
    served = [stop.order for route in plan.routes for stop in route.stops] + [s.order for s in plan.sorties]
    for rule, sentence, names in (
        ("served_twice", "Order {} is delivered {} times.", served),
        ("truck_twice", "Truck {} has {} routes.", [route.truck for route in plan.routes]),
        ("drone_twice", "Drone {} boards {} times.", [d for route in plan.routes for d in route.drones]),
    ):
        for name, count in Counter(names).items():
            if count > 1:
                yield Violation(rule, sentence.format(name, count))


def _meeting_places(plan: TandemPlan) -> Iterator[Violation]:
    stops = {stop.order for route in plan.routes for stop in route.stops}
    for drone, launch, order, land, _ in plan.sorties:
        for verb, place in (("takes off", launch), ("lands", land)):
            if place is not None and place not in stops:
                yield Violation("no_truck", f"Drone {drone} {verb} at {place}, where no truck stops.")
        if launch is not None and launch == land:
            yield Violation("same_stop", f"Drone {drone} takes {order} from {launch} and lands there again.")


def _route(problem: TandemProblem, route: Route) -> Iterator[Violation]:
    truck, driven, shown = problem.truck[route.truck], drive(problem, route), problem.written
    who = f"Truck {route.truck}"
    if route.depart_s < problem.opens_s:
        yield Violation("too_early", f"{who} leaves at {shown(route.depart_s)}, before the hub opens.")
    for visit in driven.visits:
        yield from _window(problem, who, visit.order, visit.serve_s)
        if visit.leave_s < (done_s := visit.serve_s + problem.order[visit.order].service_s):
            times = f"at {shown(visit.leave_s)}, but has not delivered until {shown(done_s)}"
            yield Violation("leaves_early", f"{who} leaves {visit.order} {times}.")
    if driven.return_s > (back_by_s := problem.back_by_s(truck)):
        rule = "horizon" if driven.return_s > problem.closes_s else "shift"
        yield Violation(rule, f"{who} is back at {shown(driven.return_s)}, and is due by {shown(back_by_s)}.")
    if truck.daily_range_m is not None and driven.metres > truck.daily_range_m:
        yield Violation("daily_range", f"{who} drives {driven.metres} m, of at most {truck.daily_range_m}.")


def _window(problem: TandemProblem, who: str, name: str, serve_s: int) -> Iterator[Violation]:
    if serve_s > (latest_s := problem.order[name].latest_s):
        times = f"at {problem.written(serve_s)}, after its window closes at {problem.written(latest_s)}"
        yield Violation("late", f"{who} reaches {name} {times}.")


def _cargo(problem: TandemProblem, plan: TandemPlan) -> Iterator[Violation]:
    """A truck carries the parcels of the sorties that it launches, and the drones that are not flying."""
    launched: dict[str | None, list[str]] = defaultdict(list)
    for sortie in plan.sorties:
        launched[sortie.launch].append(sortie.order)
    landed = Counter(sortie.land for sortie in plan.sorties)
    for route in plan.routes:
        truck, who = problem.truck[route.truck], f"Truck {route.truck}"
        stops = [stop.order for stop in route.stops]
        load_g = sum(problem.order[name].weight_g for stop in stops for name in (stop, *launched[stop]))
        if load_g > truck.capacity_g:
            loads = f"{problem.written(load_g)}, of at most {problem.written(truck.capacity_g)}"
            yield Violation("capacity", f"{who} has a load of {loads}.")
        aboard = {"the hub": (count := len(route.drones))}
        aboard |= {f"order {s}": (count := count + landed[s] - len(launched[s])) for s in stops}
        place, most = max(aboard.items(), key=lambda item: item[1])
        if most > truck.drone_slots:
            room = f"with {most} drones, and has room for {truck.drone_slots}"
            yield Violation("too_many_drones", f"{who} leaves {place} {room}.")
        elif not truck.drone_slots and any(landed[stop] for stop in stops):
            yield Violation("too_many_drones", f"{who} catches a drone, and has room for none.")


def _sortie(problem: TandemProblem, sortie: Sortie, visits: _Visits) -> Iterator[Violation]:
    drone, flown, shown = problem.drone[sortie.drone], fly(problem, sortie), problem.written
    who, off = f"Drone {drone.name}", f"takes off with {sortie.order} at {shown(sortie.depart_s)}"
    if problem.order[sortie.order].weight_g > drone.payload_g:
        yield Violation("payload", f"{who} cannot lift {sortie.order}.")
    if flown.drain_s > drone.max_drain_s:
        times = f"{shown(flown.drain_s)}, of at most {shown(drone.max_drain_s)}"
        yield Violation(
            "endurance", f"{who} takes {sortie.order} and uses the battery of an empty flight of {times}."
        )
    yield from _window(problem, who, sortie.order, flown.serve_s)
    if sortie.launch is None:
        if sortie.depart_s < problem.opens_s:
            yield Violation("too_early", f"{who} {off}, before the hub opens.")
    elif not (visit := visits[sortie.launch]).arrive_s <= sortie.depart_s <= visit.leave_s:
        stay = f"from {shown(visit.arrive_s)} to {shown(visit.leave_s)}"
        yield Violation("truck_absent", f"{who} {off}, but truck {visit.truck} is at {visit.order} {stay}.")
    if sortie.land is None:
        if flown.land_s > problem.closes_s:
            yield Violation("horizon", f"{who} is back at {shown(flown.land_s)}, after the hub closes.")
    elif flown.land_s > (visit := visits[sortie.land]).leave_s:
        gone = f"but truck {visit.truck} leaves at {shown(visit.leave_s)}"
        yield Violation("truck_gone", f"{who} lands at {sortie.land} at {shown(flown.land_s)}, {gone}.")


def _duty(problem: TandemProblem, duty: Sequence[Sortie]) -> Iterator[Violation]:
    drone, shown = problem.drone[duty[0].drone], problem.written
    who = f"Drone {drone.name}"
    for before, after in pairwise(duty):
        if after.depart_s < (ready_s := fly(problem, before).land_s + drone.turnaround_s):
            times = f"at {shown(after.depart_s)}, but is not ready until {shown(ready_s)}"
            yield Violation("turnaround", f"{who} takes off with {after.order} {times}.")
    if problem.sorties_per_drone is not None and len(duty) > problem.sorties_per_drone:
        most = problem.sorties_per_drone
        yield Violation("flights_per_drone", f"{who} flies {len(duty)} sorties, of at most {most}.")
    metres = sum(fly(problem, sortie).metres for sortie in duty)
    if drone.daily_range_m is not None and metres > drone.daily_range_m:
        yield Violation("daily_range", f"{who} flies {metres} m, of at most {drone.daily_range_m}.")


def _whereabouts(duty: Sequence[Sortie], truck: str | None, visits: _Visits) -> Iterator[Violation]:
    """Follow one drone from the truck that it boards, or from the hub."""

    def spot(stop: str | None) -> tuple[str | None, int]:
        return (None, 0) if stop is None else (visits[stop].truck, visits[stop].position)

    since = 0
    for sortie in duty:
        needed, position = spot(sortie.launch)
        if needed != truck or position < since:
            place = "the hub" if needed is None else f"truck {needed} at {sortie.launch}"
            real = "at the hub" if truck is None else f"on truck {truck}"
            real = "yet to land on it" if needed == truck else real
            yield Violation(
                "not_aboard", f"Drone {sortie.drone} takes {sortie.order} from {place}, but is {real}."
            )
        truck, since = spot(sortie.land)
