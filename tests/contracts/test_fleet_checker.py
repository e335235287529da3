"""The checker contract against the Python audit."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from droneplan.model.audit import Rule, audit
from droneplan.model.costs import price
from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Depot, DroneModel, Problem, Terms
from droneplan.model.timetable import timetable
from dronepool.chain import Reverted
from dronepool.ledger.refusals import ContractRefusedError
from dronepool.ledger.schedule import Schedule
from dronepool.rounds.sandbox import Sandbox
from support.pools import PLAN, flight, key, refused
from support.problems import depot, drone, hub, order, random_problem

RULE_OF = {
    "UnknownDrone": Rule.UNKNOWN_DRONE,
    "UnknownDepot": Rule.UNKNOWN_DEPOT,
    "UnknownOrder": Rule.UNKNOWN_ORDER,
    "OrderMissing": Rule.ORDER_MISSING,
    "OrderRepeated": Rule.ORDER_REPEATED,
    "OverPayload": Rule.PAYLOAD,
    "TooManyOrdersOnFlight": Rule.ORDERS_PER_FLIGHT,
    "OverEndurance": Rule.ENDURANCE,
    "WindowMissed": Rule.WINDOW,
    "OutsideHorizon": Rule.HORIZON,
    "PrivateOrder": Rule.PRIVATE_ORDER,
    "PrivateDrone": Rule.PRIVATE_DRONE,
    "WrongOrigin": Rule.WRONG_ORIGIN,
    "TurnaroundTooShort": Rule.TURNAROUND,
    "TooManyFlights": Rule.FLIGHTS_PER_DRONE,
    "OverDailyRange": Rule.DAILY_RANGE,
    "BatteryWornOut": Rule.BATTERY_LIFE,
    "Unbalanced": Rule.BALANCE,
    "IntoReserve": Rule.ENDURANCE,
    "WaitsTooLong": Rule.WAITING,
    "NotReleased": Rule.NOT_RELEASED,
    "DepotShut": Rule.DEPOT_HOURS,
    "DroneUnavailable": Rule.AVAILABILITY,
    "NotHome": Rule.NOT_HOME,
}
FOR_CLIENTS = {Rule.NO_FLY_ZONE, Rule.SEPARATION}

# Drones fly 10 m/s, carry 3 kg, stay up for 1,800 s and turn around in 600 s.
STRICT = Problem(
    (depot("A"), replace(depot("B", 2000, 0), closes_s=3000), replace(depot("C", 0, 2000), opens_s=500)),
    (
        drone("A-d"),
        drone("A-private", shared=False),
        drone("A-short", daily_range_m=2000),
        drone("A-worn", life_used=10**9 - 20_000),
        drone("A-climbs", takeoff_s=30, landing_s=20, reserve_permille=500),
        drone("A-laden", endurance_loaded_s=900, reserve_permille=800),
        drone("A-hovers", drop="hover", available_from_s=10, available_until_s=2000),
        drone("C-d"),
        drone("B-d"),
        drone("B-fast", DroneModel(3000, 20_000, 1800)),
    ),
    (
        order("A-near", 1000, 0),
        order("A-next", 1001, 0, 2000),
        order("A-tiny", 500, 0, 0),
        order("A-heavy", 600, 0, 2001),
        order("A-edge", 9000, 0),
        order("A-far", 9001, 0),
        order("A-early", 1000, 0, latest_s=100),
        order("A-half", 4000, 0),
        order("A-over", 4001, 0),
        order("A-later", 1000, 0, earliest_s=500),
        order("A-slow", 1000, 0, service_s=1601),
        order("A-packed", 1000, 0, release_s=50),
        order("B-private", 1500, 0, shared=False),
    ),
    Terms(horizon_s=3600, flights_per_drone=2, orders_per_flight=2, transfer_s=20, max_wait_s=300),
)


def plan_of(*flights):
    flown = {name for one in flights for name in one.orders}
    return Plan(flights, tuple(name for name in STRICT.order if name not in flown))


def out(name, *orders, depart_s=0):
    return flight(name, name[0], name[0], *orders, depart_s=depart_s)


# For each rule: a plan that just keeps it, one that just breaks it, the error, and words of its sentence.
CASES = [
    ([out("A-d")], [out("A-ghost")], "UnknownDrone", "does not stand at a depot"),
    ([out("A-d")], [flight("A-d", "A", "Z")], "UnknownDepot", "names a depot"),
    ([out("A-d", "A-near")], [out("A-d", "A-ghost")], "UnknownOrder", "names an order"),
    (
        [out("A-d", "A-near")],
        [out("A-d", "A-near", "A-near")],
        "OrderRepeated",
        "Order A/A-near is delivered",
    ),
    (
        [out("A-d", "A-near", "A-next")],
        [out("A-d", "A-near", "A-heavy")],
        "OverPayload",
        "A/A-d carries 3001 g",
    ),
    (
        [out("A-d", "A-near", "A-next")],
        [out("A-d", "A-tiny", "A-near", "A-next")],
        "TooManyOrdersOnFlight",
        "carries 3 orders",
    ),
    ([out("A-d", "A-edge")], [out("A-d", "A-far")], "OverEndurance", "airborne for 1802 s"),
    ([out("A-d", "A-early")], [out("A-d", "A-early", depart_s=1)], "WindowMissed", "A/A-early at 101 s"),
    (
        [out("A-d", "A-near", depart_s=3400)],
        [out("A-d", "A-near", depart_s=3401)],
        "OutsideHorizon",
        "3601 s",
    ),
    ([out("A-d", "A-near")], [out("A-d", "A-near", depart_s=-1)], "OutsideHorizon", "at -1 s"),
    (
        [out("B-d", "B-private")],
        [out("A-d", "B-private", depart_s=20)],
        "PrivateOrder",
        "private order B/B-private",
    ),
    (
        [flight("A-d", "A", "B"), flight("B-d", "B", "A")],
        [flight("A-private", "A", "B"), flight("B-d", "B", "A")],
        "PrivateDrone",
        "A/A-private lands away",
    ),
    ([out("A-d")], [flight("A-d", "B", "A")], "WrongOrigin", "leaves B/B-hub, but it is at A/A-hub"),
    (
        [out("A-d", "A-near"), out("A-d", depart_s=800)],
        [out("A-d", "A-near"), out("A-d", depart_s=799)],
        "TurnaroundTooShort",
        "turnaround ends at 800 s",
    ),
    (
        [out("A-d", depart_s=at) for at in (0, 600)],
        [out("A-d", depart_s=at) for at in (0, 600, 1200)],
        "TooManyFlights",
        "flies 3 times",
    ),
    ([out("A-short", "A-near")], [out("A-short", "A-next")], "OverDailyRange", "flies 2002 m"),
    ([out("A-worn", "A-tiny")], [out("A-worn", "A-near")], "BatteryWornOut", "has 20,000"),
    (
        [flight("A-d", "A", "B"), flight("B-d", "B", "A")],
        [flight("A-d", "A", "B"), flight("B-fast", "B", "A")],
        "Unbalanced",
        "Depot (A/A|B/B)-hub ends with more",
    ),
    ([out("A-climbs", "A-half")], [out("A-climbs", "A-over")], "IntoReserve", "drains 902 s .* 900 s"),
    ([out("A-laden", "A-near", "A-next")], [out("A-laden", "A-half")], "IntoReserve", "drains 934 s"),
    ([out("A-d", "A-slow")], [out("A-hovers", "A-slow", depart_s=10)], "OverEndurance", "1801 s"),
    ([out("A-d", "A-later", depart_s=100)], [out("A-d", "A-later", depart_s=99)], "WaitsTooLong", "301 s"),
    (
        [out("A-hovers", "A-later", depart_s=400)],
        [out("A-hovers", "A-later", depart_s=399)],
        "WaitsTooLong",
        "may wait 0 s",
    ),
    ([out("A-d", "A-packed", depart_s=50)], [out("A-d", "A-packed", depart_s=49)], "NotReleased", "at 50 s"),
    ([out("B-d", "A-packed", depart_s=70)], [out("B-d", "A-packed", depart_s=69)], "NotReleased", "at 70 s"),
    ([out("C-d", depart_s=500)], [out("C-d", depart_s=499)], "DepotShut", "C/C-hub at 499 s"),
    ([out("B-d", "A-near", depart_s=2800)], [out("B-d", "A-near", depart_s=2801)], "DepotShut", "3001 s"),
    ([out("A-hovers", depart_s=10)], [out("A-hovers", depart_s=9)], "DroneUnavailable", "at 9 s"),
    (
        [out("A-hovers", "A-near", depart_s=1800)],
        [out("A-hovers", "A-near", depart_s=1801)],
        "DroneUnavailable",
        "at 2001 s",
    ),
]


def test_the_cases_cover_every_rule_of_the_audit():
    assert {RULE_OF[error] for _, _, error, _ in CASES} | {Rule.ORDER_MISSING, Rule.NOT_HOME} == set(
        Rule
    ) - FOR_CLIENTS


def test_each_broken_rule_is_refused_with_its_own_error_and_sentence(chain):
    sandbox = Sandbox(STRICT, chain)
    round = sandbox.open_round()

    def propose(plan, cost):
        shares = {"A": cost, "B": 0, "C": 0}
        return sandbox.operators["A"].propose_plan(round, plan, shares, shares)

    for kept, broken, error, words in CASES:
        assert audit(STRICT, plan_of(*kept)) == []
        assert propose(plan_of(*kept), price(STRICT, plan_of(*kept)).total)
        assert {violation.rule for violation in audit(STRICT, plan_of(*broken))} == {RULE_OF[error]}
        with refused(error, words):
            propose(plan_of(*broken), 0)
    with refused("OrderMissing", "Order A/A-far is neither flown nor outsourced"):
        propose(Plan((), tuple(name for name in STRICT.order if name != key("A-far"))), 0)
    round = sandbox.open_round(replace(STRICT, terms=Terms(drones_return="home")))
    with refused("NotHome", "A/A-d must end the day at A/A-hub"):
        propose(plan_of(flight("A-d", "A", "B"), flight("B-d", "B", "A")), 0)


def check(contracts, view, round, stated, words=None):
    """The checker's own verdict, for the first three members."""
    offers = [(number, 0, 0, fees) for number, fees in enumerate(stated.fees.values(), 1)]
    proposal = (round, 0, 0, offers, [], stated.schedule.packed, stated.legs)
    words = view.numbering(round, "ABC").words if words is None else words
    contracts.checker.call("check", proposal, words, 0, len(stated.schedule.flights) + 1)


def test_a_figure_that_is_off_by_one_unit_is_refused(city):
    round = city.open_round()
    view = city.view()
    stated = view.statement_of(round, "ABC", PLAN)
    check(city.contracts, view, round, stated)
    *others, last = stated.schedule.flights
    for field in ("land_s", "airborne_s", "drain_s", "metres", "owner", "travel", "wear", "fixed"):
        wrong = last._replace(**{field: getattr(last, field) ^ 1})
        with pytest.raises(Reverted, match="FlightMisstated"):
            check(city.contracts, view, round, replace(stated, schedule=Schedule((*others, wrong), ())))
    for changes, error in (
        ({"fees": {**stated.fees, "B": 1}}, "FeesMisstated"),
        ({"legs": (999).to_bytes(3) + stated.legs[3:]}, "LegTooShort"),
        ({"legs": stated.legs[:-1]}, "MalformedPlan"),
        ({"schedule": Schedule((*others, last._replace(drone=99)), ())}, "UnknownDrone"),
        ({"schedule": Schedule((*others, last._replace(origin=769)), ())}, "UnknownDepot"),
        ({"schedule": Schedule((*others, last._replace(parcels=(3 << 12,))), ())}, "UnknownOrder"),
    ):
        with pytest.raises(Reverted, match=error):
            check(city.contracts, view, round, replace(stated, **changes))


def test_a_plan_is_flown_only_against_the_orders_that_were_posted(city):
    round = city.open_round()
    view = city.view()
    first, second, *rest = words = view.numbering(round, "ABC").words
    for wrong in ([first + 1, second, *rest], [second, first, *rest], words[:-1], [*words, first], []):
        with pytest.raises(Reverted, match="WrongOrders"):
            check(city.contracts, view, round, view.statement_of(round, "ABC", PLAN), wrong)


def with_every_column(problem, rng):
    def depot_of(depot):
        return replace(depot, opens_s=rng.choice((0, 0, 600)), closes_s=rng.choice((None, None, 5500)))

    def drone_of(drone):
        endurance_s = drone.model.endurance_s
        return replace(
            drone,
            endurance_loaded_s=rng.choice((None, endurance_s * 3 // 5, endurance_s - 7)),
            reserve_permille=rng.choice((0, 125, 333)),
            takeoff_s=rng.choice((0, 17)),
            landing_s=rng.choice((0, 23)),
            drop=rng.choice(("land", "land", "hover")),
            available_from_s=rng.choice((0, 0, 900)),
            available_until_s=rng.choice((None, None, 5000)),
        )

    def order_of(order):
        return replace(
            order, release_s=rng.choice((0, 0, 1200)), carrier_fee=rng.choice((None, 0, 33_000_001))
        )

    return replace(
        problem,
        depots=tuple(map(depot_of, problem.depots)),
        drones=tuple(map(drone_of, problem.drones)),
        orders=tuple(map(order_of, problem.orders)),
    )


def with_detours(flight, rng):
    def turns():
        return tuple(
            Point(rng.randint(-2000, 2000), rng.randint(-2000, 2000)) for _ in range(rng.choice((0, 0, 2)))
        )

    return replace(flight, turns=tuple(turns() for _ in range(len(flight.orders) + 1)))


def with_second_depots(problem, rng):
    """Some orders and drones move to an annex, so that transfers within one operator occur."""
    annexes = {name: Key(name, "annex") for name in problem.operators}

    def moved(row):
        return replace(row, depot=annexes[row.key.operator]) if rng.random() < 0.3 else row

    added = tuple(Depot(name, Point(rng.randint(-3000, 3000), -2000)) for name in annexes.values())
    return Problem(
        problem.depots + added,
        tuple(map(moved, problem.drones)),
        tuple(map(moved, problem.orders)),
        problem.terms,
    )


def completed(problem, flights):
    flown = {name for one in flights for name in one.orders}
    return Plan(tuple(flights), tuple(name for name in problem.order if name not in flown))


def valid_plan(problem, rng):
    """Grown by random duties, singly or as pairs that trade places, each kept only if the audit passes."""
    flights = []
    for _ in range(25):
        idle = [one for one in problem.drones if one.key not in {f.drone for f in flights}]
        waiting = list(completed(problem, flights).outsourced)
        rng.shuffle(waiting)
        chosen = rng.sample(idle, min(len(idle), rng.choice((1, 2))))
        added = []
        for one, other in zip(chosen, reversed(chosen), strict=True):
            stops = [one.depot, *rng.choices(list(problem.depot), k=rng.choice((0, 0, 1, 2))), other.depot]
            loads = [tuple(waiting.pop() for _ in range(min(len(waiting), rng.randint(0, 3)))) for _ in stops]
            legs = zip(stops, stops[1:], loads, strict=False)
            added += timetable(problem, [Flight(one.key, start, end, 0, load) for start, end, load in legs])
        for tried in ([with_detours(one, rng) for one in added], added):
            if not audit(problem, completed(problem, flights + tried)):
                flights += tried
                break
    return completed(problem, flights)


def mutated(problem, plan, rng):
    flights = list(plan.flights) or [Flight(problem.drones[0].key, hub("A"), hub("A"), 0)]
    index = rng.randrange(len(flights))
    old, depots = replace(flights[index], turns=()), [*problem.depot, Key("A", "nowhere")]
    extra = tuple(rng.sample(plan.outsourced, min(len(plan.outsourced), rng.randint(1, 3))))
    flights[index : index + 1] = rng.choice(
        [
            [replace(old, drone=rng.choice([*problem.drone, key("A-ghost")]))],
            [replace(old, origin=rng.choice(depots))],
            [replace(old, destination=rng.choice(depots))],
            [replace(old, depart_s=old.depart_s + rng.choice((-900, -300, -1, 1, 900, 3000, 7000)))],
            [replace(old, orders=old.orders + extra)],
            [replace(old, orders=old.orders[::-1])],
            [with_detours(old, rng)],
            [replace(old, orders=(*old.orders, rng.choice([*problem.order, key("A-ghost")])))],
            [
                old,
                replace(old, origin=old.destination, depart_s=old.depart_s + rng.randint(0, 4000), orders=()),
            ],
            [],
        ]
    )
    return completed(problem, flights) if rng.random() < 0.85 else Plan(tuple(flights), plan.outsourced)


def verdict(sandbox, view, round, plan, cost):
    """The error of a proposal that is only simulated, or None.

    The checker confirms each figure that is stated, and the shares must sum to what those come to.
    """
    try:
        stated = view.statement_of(round, "ABC", plan)
        offers = [(n, cost * (n == 1), cost, fees) for n, fees in enumerate(stated.fees.values(), 1)]
        proposal = (round, 0, 0, offers, [], stated.schedule.packed, stated.legs)
        arguments = (proposal, view.numbering(round, "ABC").words, b"", False)
        sandbox.pool._contracts.deals.call("propose", *arguments, sender=sandbox.operators["A"].address)
    except (Reverted, ContractRefusedError) as refusal:
        return refusal.error
    return None


def test_contract_and_audit_agree_on_seeded_random_plans(chain):
    verdicts, flown = Counter(), Counter()
    for seed in range(2 if chain.is_embedded else 12):
        rng = random.Random(seed)
        terms = {
            "transfer_fee": rng.choice((0, 700_001)),
            "cost_per_km": rng.choice((58_000, 123_457)),
            "disposal_permille": rng.choice((0, 2000, 333)),
            "flights_per_drone": (None, 2, 1)[seed % 3],
            "orders_per_flight": (None, 2)[seed % 2],
            "transfer_s": rng.choice((0, 400)),
            "max_wait_s": rng.choice((None, 0, 200)),
            "drones_return": "home" if seed % 4 == 1 else "balanced",
        }
        problem = random_problem(seed, operators=3, orders=14, drones=8, mixed=True, private=0.2, **terms)
        problem = with_every_column(with_second_depots(problem, rng), rng)
        sandbox = Sandbox(problem, chain)
        round = sandbox.open_round()
        view = sandbox.pool.view()
        assert view.problem(round) == problem
        for _ in range(5):
            valid = valid_plan(problem, rng)
            for one in valid.flights:
                flyer = problem.drone[one.drone]
                flown.update(detour=bool(one.turns), hover=flyer.hovers and bool(one.orders))
                flown.update(laden=bool(flyer.endurance_loaded_s and one.orders))
            for plan in [valid, *(mutated(problem, valid, rng) for _ in range(9))]:
                broken = {violation.rule for violation in audit(problem, plan)}
                is_unknown = any(rule.startswith("unknown") for rule in broken)
                cost = 0 if is_unknown else price(problem, plan).total
                error = verdict(sandbox, view, round, plan, cost)
                assert (error is None) == (not broken), (error, broken)
                # The audit flies no plan that has an unknown name, and the contract stops at its first fault.
                if error and not is_unknown:
                    assert RULE_OF[error] in broken
                verdicts[error] += 1
        borne = dict(price(problem, valid).borne)
        deal = sandbox.operators["A"].propose_plan(round, valid, borne, borne)
        view = sandbox.pool.view()
        assert {name: party.borne for name, party in view.deal(deal).parties.items()} == borne
        assert view.plan(view.deal(deal)) == valid
    assert verdicts[None] >= 15
    assert min(flown.values()) >= 3, flown
    if not chain.is_embedded:
        assert verdicts.keys() >= {*list(RULE_OF)[-6:], "OverPayload", "WindowMissed", "Unbalanced"}, verdicts


def test_costs_agree_at_the_ends_of_every_range(chain):
    giant = DroneModel(payload_g=10**7, speed_mm_s=200_000, endurance_s=86_400)
    snail = DroneModel(payload_g=0, speed_mm_s=1, endurance_s=86_400)
    dear = {"battery_price": 10**14, "fixed_cost": 10**14}
    problem = Problem(
        (depot("A", -100_000, 0), depot("B", 70_710, -70_711)),
        (drone("A-d", giant, **dear), drone("B-d", snail, **dear)),
        (order("B-far", 100_000, 0, 10**7, earliest_s=600_000), order("A-close", 70_710, -70_668, 0)),
        Terms(horizon_s=604_800, cost_per_km=10**11, disposal_permille=100_000, transfer_fee=10**14),
    )
    plan = Plan((out("A-d", "B-far"), out("B-d", "A-close")))
    sandbox = Sandbox(problem, chain)
    borne = dict(price(problem, plan).borne)
    deal = sandbox.operators["A"].propose_plan(sandbox.open_round(), plan, borne, borne)
    assert {name: party.borne for name, party in sandbox.pool.view().deal(deal).parties.items()} == borne
