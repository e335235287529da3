"""Check a fleet plan against every rule. The contract gives the same verdicts, except on airspace."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import StrEnum

from droneplan.model.clearance import intrusions
from droneplan.model.names import Key, Names
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import DroneModel, Order, Problem
from droneplan.model.replay import Replay, paths, replay
from droneplan.model.violation import Violation


class Rule(StrEnum):
    UNKNOWN_DRONE = "unknown_drone"
    UNKNOWN_DEPOT = "unknown_depot"
    UNKNOWN_ORDER = "unknown_order"
    ORDER_MISSING = "order_missing"
    ORDER_REPEATED = "order_repeated"
    PAYLOAD = "payload"
    ORDERS_PER_FLIGHT = "orders_per_flight"
    ENDURANCE = "endurance"
    WINDOW = "window"
    HORIZON = "horizon"
    PRIVATE_ORDER = "private_order"
    PRIVATE_DRONE = "private_drone"
    WRONG_ORIGIN = "wrong_origin"
    TURNAROUND = "turnaround"
    FLIGHTS_PER_DRONE = "flights_per_drone"
    DAILY_RANGE = "daily_range"
    BATTERY_LIFE = "battery_life"
    BALANCE = "balance"
    WAITING = "waiting"
    NOT_RELEASED = "not_released"
    DEPOT_HOURS = "depot_hours"
    AVAILABILITY = "availability"
    NOT_HOME = "not_home"
    NO_FLY_ZONE = "no_fly_zone"
    SEPARATION = "separation"


def audit(problem: Problem, plan: Plan) -> list[Violation]:
    """Every rule that the plan breaks. A valid plan gives an empty list."""
    return audit_in_part(problem, plan, {})


def audit_in_part(
    problem: Problem, plan: Plan, stated: Mapping[Flight, Replay], replays: dict[Flight, Replay] | None = None
) -> list[Violation]:
    """The audit by someone who cannot see the stops of the ``stated`` flights, and takes their figures.

    The problem need not have their orders. Zones and separation are checked for the other flights alone.
    ``replays`` is filled with each flight's figures, so that pricing the plan need not fly it again.
    """
    unknown = list(dict.fromkeys(_unknown_names(problem, plan, stated)))
    found = [*unknown, *_coverage(problem, plan)]
    if unknown:
        return found
    duties = plan.duties()
    for drone, duty in duties.items():
        flown = [stated[one] if stated and one in stated else replay(problem, one) for one in duty]
        found += _duty(problem, drone, duty, flown)
        if replays is not None:
            replays.update(zip(duty, flown, strict=True))
    ends = {drone: duty[-1].destination for drone, duty in duties.items()}
    found += [*_homecoming(problem, ends), *_balance(problem, ends)]
    return [*found, *_zones(problem, plan, stated), *_separation(problem, plan, stated)]


def _unknown_names(problem: Problem, plan: Plan, unseen: Collection[Flight]) -> Iterator[Violation]:
    drones = [flight.drone for flight in plan.flights]
    depots = [depot for flight in plan.flights for depot in (flight.origin, flight.destination)]
    for rule, kind, keys, known in (
        (Rule.UNKNOWN_DRONE, "drone", drones, problem.drone),
        (Rule.UNKNOWN_DEPOT, "depot", depots, problem.depot),
        (Rule.UNKNOWN_ORDER, "order", _handled(plan, unseen), problem.order),
    ):
        if strangers := [key for key in keys if key not in known]:
            names = Names(known)
            yield from (Violation(rule, f"There is no {kind} {names.name(key)}.") for key in strangers)


def _handled(plan: Plan, unseen: Collection[Flight] = ()) -> list[Key]:
    seen = [one for one in plan.flights if one not in unseen] if unseen else plan.flights
    return [*(order for one in seen for order in one.orders), *plan.outsourced]


def _coverage(problem: Problem, plan: Plan) -> Iterator[Violation]:
    uses = Counter(_handled(plan))
    for key in problem.order:
        if uses[key] == 0:
            name = problem.order_names.name(key)
            yield Violation(Rule.ORDER_MISSING, f"Order {name} is neither flown nor outsourced.")
        elif uses[key] > 1:
            name = problem.order_names.name(key)
            yield Violation(Rule.ORDER_REPEATED, f"Order {name} is delivered {uses[key]} times.")


def _duty(
    problem: Problem, key: Key, duty: Sequence[Flight], replays: Sequence[Replay]
) -> Iterator[Violation]:
    drone, name = problem.drone[key], problem.drone_names.name(key)
    at, ready_s = drone.depot, None
    for number, (flight, flown) in enumerate(zip(duty, replays, strict=True), 1):
        faults = [*_start(problem, flight, at, ready_s), *flight_faults(problem, flight, flown)]
        for rule, fault in faults:
            yield Violation(rule, f"Flight {number} of drone {name} {fault}.")
        at, ready_s = flight.destination, flown.land_s + drone.turnaround_s

    most = problem.flights_allowed(drone)
    if most is not None and len(duty) > most:
        yield Violation(
            Rule.FLIGHTS_PER_DRONE, f"Drone {name} flies {len(duty)} times; the terms allow {most}."
        )
    metres = sum(flown.metres for flown in replays)
    if drone.daily_range_m is not None and metres > drone.daily_range_m:
        yield Violation(
            Rule.DAILY_RANGE,
            f"Drone {name} flies {metres} m, past its daily range of {drone.daily_range_m} m.",
        )
    if sum(flown.wear for flown in replays) > drone.life_left:
        yield Violation(Rule.BATTERY_LIFE, f"Drone {name} needs more battery life than it has left.")


def _start(problem: Problem, flight: Flight, at: Key, ready_s: int | None) -> Iterator[tuple[Rule, str]]:
    depot = problem.depot_names.name
    if flight.origin != at:
        yield Rule.WRONG_ORIGIN, f"leaves {depot(flight.origin)}, but the drone is at {depot(at)}"
    if flight.depart_s < 0:
        yield Rule.HORIZON, f"leaves at {flight.depart_s} s, before the horizon starts"
    if ready_s is not None and flight.depart_s < ready_s:
        yield Rule.TURNAROUND, f"leaves at {flight.depart_s} s, before its turnaround ends at {ready_s} s"


def flight_faults(problem: Problem, flight: Flight, flown: Replay) -> Iterator[tuple[Rule, str]]:
    """The rules that one flight breaks by itself, each with the end of a sentence about it."""
    yield from _capacity(problem, flight, flown)
    yield from _hours(problem, flight, flown)
    yield from _stops(problem, flight, flown)
    if not problem.drone[flight.drone].shared and flight.destination != flight.origin:
        yield Rule.PRIVATE_DRONE, "lands away from where it took off, but the drone is private"


def _capacity(problem: Problem, flight: Flight, flown: Replay) -> Iterator[tuple[Rule, str]]:
    drone, terms = problem.drone[flight.drone], problem.terms
    payload_g, _, endurance_s = drone.model
    if flown.load_g > payload_g:
        yield Rule.PAYLOAD, f"carries {flown.load_g} g, over its payload of {payload_g} g"
    if terms.orders_per_flight is not None and len(flight.orders) > terms.orders_per_flight:
        yield (
            Rule.ORDERS_PER_FLIGHT,
            f"carries {len(flight.orders)} orders; the terms allow {terms.orders_per_flight}",
        )
    if flown.airborne_s > endurance_s:
        yield Rule.ENDURANCE, f"is airborne for {flown.airborne_s} s, past its endurance of {endurance_s} s"
    elif 1000 * flown.drain_s > endurance_s * (1000 - drone.reserve_permille):
        yield (
            Rule.ENDURANCE,
            f"uses {flown.drain_s / endurance_s:.1%} of its battery, "
            f"and must keep {drone.reserve_permille / 1000:.1%} in reserve",
        )


def _hours(problem: Problem, flight: Flight, flown: Replay) -> Iterator[tuple[Rule, str]]:
    drone, terms = problem.drone[flight.drone], problem.terms
    # A departure before the horizon starts breaks that rule, and no other with a default of zero.
    depart_s = max(0, flight.depart_s)
    if flown.land_s > terms.horizon_s:
        yield Rule.HORIZON, f"lands at {flown.land_s} s, after the horizon ends at {terms.horizon_s} s"
    if depart_s < drone.available_from_s:
        yield Rule.AVAILABILITY, f"leaves at {depart_s} s, but is available from {drone.available_from_s} s"
    if drone.available_until_s is not None and flown.land_s > drone.available_until_s:
        yield (
            Rule.AVAILABILITY,
            f"lands at {flown.land_s} s, but is available until {drone.available_until_s} s",
        )
    for verb, key, at_s in (
        ("leaves", flight.origin, depart_s),
        ("reaches", flight.destination, flown.land_s),
    ):
        depot, name = problem.depot[key], problem.depot_names.name(key)
        if max(0, at_s) < depot.opens_s:
            yield Rule.DEPOT_HOURS, f"{verb} {name} at {at_s} s, before it opens at {depot.opens_s} s"
        if depot.closes_s is not None and at_s > depot.closes_s:
            yield Rule.DEPOT_HOURS, f"{verb} {name} at {at_s} s, after it closes at {depot.closes_s} s"


def _stops(problem: Problem, flight: Flight, flown: Replay) -> Iterator[tuple[Rule, str]]:
    def name(order: Order) -> str:
        return problem.order_names.name(order.key)

    terms = problem.terms
    if flown.waited_s and problem.drone[flight.drone].hovers:
        yield Rule.WAITING, f"waits {flown.waited_s} s at customers, but a hovering drone never waits"
    elif terms.max_wait_s is not None and flown.waited_s > terms.max_wait_s:
        yield Rule.WAITING, f"waits {flown.waited_s} s at customers; the terms allow {terms.max_wait_s} s"
    for order, arrive_s, _ in flown.visits:
        if max(0, flight.depart_s) < (ready_s := problem.ready_s(order, flight.origin)):
            yield (
                Rule.NOT_RELEASED,
                f"leaves at {flight.depart_s} s, before order {name(order)} is ready there at {ready_s} s",
            )
        if order.latest_s is not None and arrive_s > order.latest_s:
            yield (
                Rule.WINDOW,
                f"reaches order {name(order)} at {arrive_s} s, after its window ends at {order.latest_s} s",
            )
        if not order.shared and flight.origin.operator != order.key.operator:
            yield Rule.PRIVATE_ORDER, f"takes the private order {name(order)} from another operator's depot"


def _homecoming(problem: Problem, ends: Mapping[Key, Key]) -> Iterator[Violation]:
    depot = problem.depot_names.name
    for key, drone in problem.drone.items():
        end, home = ends.get(key, drone.depot), problem.due_depot(drone)
        if home is not None and end != home:
            yield Violation(
                Rule.NOT_HOME,
                f"Drone {problem.drone_names.name(key)} ends the day at {depot(end)}, "
                f"but must return to {depot(home)}.",
            )


def _balance(problem: Problem, ends: Mapping[Key, Key]) -> Iterator[Violation]:
    change: Counter[tuple[Key, DroneModel]] = Counter()
    for key, end in ends.items():
        drone = problem.drone[key]
        if end != drone.depot and problem.due_depot(drone) is None:
            change[drone.depot, drone.model] -= 1
            change[end, drone.model] += 1
    for (depot, model), count in sorted(change.items()):
        if count:
            yield Violation(
                Rule.BALANCE,
                f"Depot {problem.depot_names.name(depot)} ends with {abs(count)} "
                f"{'more' if count > 0 else 'fewer'} of the drones that carry {model.payload_g} g at "
                f"{model.speed_mm_s / 1000:g} m/s for {model.endurance_s} s than it began with.",
            )


def _numbered(problem: Problem, plan: Plan, unseen: Collection[Flight]) -> Iterator[tuple[Flight, str]]:
    for key, duty in plan.duties().items():
        for number, flight in enumerate(duty, 1):
            if flight not in unseen:
                yield flight, f"{number} of drone {problem.drone_names.name(key)}"


def _zones(problem: Problem, plan: Plan, unseen: Collection[Flight]) -> Iterator[Violation]:
    if problem.airspace is None:
        return
    margin_m, top_m = problem.terms.zone_margin_m, max(problem.terms.altitudes_m)
    seen = list(_numbered(problem, plan, unseen))
    tracks = [[point for path in paths(problem, flight) for point in path] for flight, _ in seen]
    for (flight, name), zones in zip(seen, intrusions(problem, tracks), strict=True):
        for zone in zones:
            near = f", or comes within {margin_m} m of it" if margin_m else ""
            yield Violation(Rule.NO_FLY_ZONE, f"Flight {name} enters the zone {zone.label}{near}.")
        if flight.altitude_m is not None and flight.altitude_m > top_m:
            yield Violation(
                Rule.NO_FLY_ZONE,
                f"Flight {name} cruises at {flight.altitude_m} m, but zones are checked up to {top_m} m.",
            )


def _separation(problem: Problem, plan: Plan, unseen: Collection[Flight]) -> Iterator[Violation]:
    terms = problem.terms
    if terms.separation_m is None:
        return
    from droneplan.model.conflicts import conflicts  # Loads NumPy, which is slow.

    flights, names = [], []
    for flight, name in _numbered(problem, plan, unseen):
        if flight.altitude_m not in (None, *terms.altitudes_m):
            yield Violation(
                Rule.SEPARATION,
                f"Flight {name} cruises at {flight.altitude_m} m, which is not in altitudes_m.",
            )
        # A flight that leaves the horizon has broken a rule already, and could take for ever to trace.
        elif flight.depart_s >= 0 and replay(problem, flight).land_s <= terms.horizon_s:
            flights.append(flight)
            names.append(name)
    for first, second, first_s, second_s, metres in conflicts(problem, flights):
        yield Violation(
            Rule.SEPARATION,
            f"Flight {names[first]} at {first_s} s and flight {names[second]} at {second_s} s are "
            f"{int(metres)} m apart; the terms require {terms.separation_m} m within {terms.separation_s} s.",
        )
