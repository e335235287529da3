"""Gas for each step of a round with 10, 100 and 1,000 orders.

The plans are the dearest to check: every order has a flight of its own, from a depot that is not its owner's,
every leg has two turning points, and drones trade places in pairs, each pair of another model. Each operator
flies the drone of an owner who is not in the round, and three earlier deals hold every drone. Ids have the
full 64 bytes. The day is planned twice, and every delivery is disputed. The largest round is at every limit.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

from droneplan.model.costs import price
from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Depot, Drone, DroneModel, Order, Problem, Terms
from dronepool import Coordinator, Signer, Windows
from dronepool.chain import Chain
from dronepool.ledger.records import FlightReport, Transaction
from dronepool.ledger.sealing.notes import MAX_REASON_BYTES
from dronepool.ledger.writer import Writer
from dronepool.rounds.operator import Operator
from dronepool.rounds.sandbox import Sandbox
from harness import arguments, print_table

# Operators, depots of each, drones and orders.
SIZES = ((2, 1, 3, 10), (4, 4, 25, 100), (16, 8, 250, 1000))
MODEL = DroneModel(payload_g=5000, speed_mm_s=150_000, endurance_s=20_000)
FLIGHT_GAP_S = 20_000
DAY_S = 86_400
REASON = "x" * MAX_REASON_BYTES


class Sent(NamedTuple):
    step: str
    gas: int
    size: int
    """Of its data, in bytes."""


def costly_round(
    operators: int, depots_each: int, drone_count: int, order_count: int
) -> tuple[Problem, Plan]:
    def key(operator: str, kind: str, number: int) -> Key:
        return Key(operator, f"{kind}-{number:04}".ljust(64, "x"))

    def place(number: int) -> Point:
        return Point(number * 7919 % 140_000 - 70_000, number * 104_729 % 140_000 - 70_000)

    names = [f"operator-{number:02}".ljust(64, "x") for number in range(operators)]
    depots = [
        Depot(key(names[n // depots_each], "depot", n), place(n)) for n in range(operators * depots_each)
    ]
    stations = [depots[n % len(depots)].key for n in range(drone_count)]
    models = [
        MODEL._replace(payload_g=MODEL.payload_g + min(n // 2, drone_count // 2 - 1))
        for n in range(drone_count)
    ]
    every_column: dict[str, Any] = {
        "fixed_cost": 10**6,
        "daily_range_m": 10**7,
        "drop": "hover",
        "takeoff_s": 20,
    }
    every_column |= {"endurance_loaded_s": 15_000, "reserve_permille": 100}
    drones = [
        Drone(key(station.operator, "drone", n), station, model, 10**9, **every_column)
        for n, (station, model) in enumerate(zip(stations, models, strict=True))
    ]
    orders: list[Order] = []
    flights = []
    for number, drone in enumerate(drones):
        host = names.index(drone.depot.operator)
        for turn, n in enumerate(range(number, order_count, drone_count)):
            owner = (host + 1 + turn % (operators - 1)) % operators
            home = depots[owner * depots_each + number % depots_each].key
            window = {"earliest_s": 1, "latest_s": 200_000, "service_s": 60}
            orders.append(
                Order(key(home.operator, "order", n), home, place(1000 + n), 1500, shared=True, **window)
            )
            turns = ((place(2000 + n), place(3000 + n)), (place(4000 + n), place(5000 + n)))
            flights.append(
                Flight(
                    drone.key, drone.depot, drone.depot, turn * FLIGHT_GAP_S, (orders[-1].key,), turns=turns
                )
            )
        alike = [n for n, model in enumerate(models) if model == drone.model]
        landing = stations[alike[alike.index(number) - 1]]
        flights.append(Flight(drone.key, drone.depot, landing, 5 * FLIGHT_GAP_S))
    terms = Terms(horizon_s=6 * FLIGHT_GAP_S, transfer_fee=10**6)
    return Problem(tuple(depots), tuple(drones), tuple(orders), terms), Plan(tuple(flights))


def bind(
    proposer: Coordinator,
    round: int,
    operators: Mapping[str, Operator],
    plan: Plan,
    replaces: int | None = None,
) -> int:
    """Approved unverified: these shares are only there to be paid."""
    view = proposer._view()
    problem = view.replan_problem(view.deal(replaces), 0) if replaces else view.problem(round)
    shares = dict.fromkeys(operators, 0) | {next(iter(operators)): price(problem, plan).total}
    deal = proposer._writer.propose(view, round, plan, shares, shares, replaces=replaces)
    record = proposer._view().deal(deal)
    for name, operator in operators.items():
        operator.deposit(max(1, record.parties[name].worst_debt))
        operator._writer.approve(record)
    return deal


def open_round(
    sandbox: Sandbox, terms: Terms, days_ahead: int, orders: Sequence[Order] = (), planner: int | None = None
) -> int:
    now_s = sandbox.pool.chain.now_s()
    terms = replace(terms, start=datetime.fromtimestamp(now_s + days_ahead * DAY_S, UTC))
    round = sandbox.admin._writer.open(terms, Windows().deadlines(terms, now_s), [], planner=planner)
    view = sandbox.pool.view()
    for name, operator in sandbox.operators.items():
        own, writer = [one for one in orders if one.key.operator == name], operator._writer
        writer.join(round, len(own), view.drones_to_bring(round, name), True)
        if planner:
            writer.publish_own_key()
        writer.post_orders(round, 0, own, [depot.key for depot in view.depots(name)])
    sandbox.admin.close(round)
    return round


def borrow(sandbox: Sandbox, host: Operator) -> tuple[Key, Key]:
    """In a round of their own, the host trades its first drone for a new member's. Returns the two."""
    own = next(drone for drone in sandbox.problem.drones if drone.key.operator == host.name)
    key = Key(host.name.replace("operator", "outsider"), own.key.id)
    home = replace(sandbox.problem.depot[own.depot], key=key)
    lender = Sandbox(Problem((home,), (replace(own, key=key, depot=key),), ()), pool=sandbox.pool)
    pair = {host.name: host, **lender.operators}
    round = host.open_round()
    view = sandbox.pool.view()
    for drone in (own.key, key):
        pair[drone.operator]._writer.join(round, 0, [view.drone(drone).number], True)
    host.close(round)
    trade = Plan((Flight(own.key, own.depot, key, 0), Flight(key, key, own.depot, 0)))
    deal = bind(host, round, pair, trade)
    for step in (Operator.report, Operator.confirm):
        for operator in pair.values():
            step(operator, deal)
    host.settle(deal)
    host.retire(own.key.id)
    return own.key, key


def finish(sandbox: Sandbox, deal: int, is_sealed: bool) -> None:
    """No drone's last flight is reported, so that settling has every drone to free."""
    view, admin = sandbox.pool.view(), sandbox.admin._writer
    record = view.deal(deal)
    manifest = view.manifest(record)
    flights = {which: manifest.flights[number] for which, number in manifest.flight_numbers().items()}
    for name, operator in sandbox.operators.items():
        own = {which: one for which, one in flights.items() if one.origin.operator == name and one.orders}
        operator._writer.receive(deal, manifest, [flight.orders[0] for flight in own.values()])
        operator._writer.report(deal, manifest, [FlightReport(*which, "flown", 1000) for which in own])
    for name, operator in sandbox.operators.items():
        # Each operator's client would read the whole round for itself. In an open one, one reading will do.
        seen = operator._view().manifest(record) if is_sealed else manifest
        parcels = [key for key in seen.parcels if key.operator == name]
        operator._writer.dispute(deal, seen, parcels, reason=REASON)
    admin.rule(deal, manifest, manifest.parcels, True, reason="" if is_sealed else REASON)
    operator._writer.cancel_orders(deal, seen, parcels)
    chain = sandbox.pool.chain
    chain.advance(view.round(record.round).deadlines.report_by + 1 - chain.now_s())
    view = sandbox.pool.view()
    for operator in sandbox.operators.values():
        operator._writer.confirm(view, record)


def play(chain: Chain, problem: Problem, plan: Plan, *, is_sealed: bool = False) -> list[Sent]:
    sandbox = Sandbox(problem, chain)
    planner = sandbox.pool.coordinator(Signer.sandbox("planner"))
    sandbox.admin.admit("planner", planner.address, coordinator=True)
    for role in (planner, sandbox.admin):
        role._writer.publish_own_key()
    operators, setting_up = sandbox.operators, sandbox.transactions
    traded = dict(borrow(sandbox, host) for host in operators.values())
    plan = Plan(tuple(replace(one, drone=traded.get(one.drone, one.drone)) for one in plan.flights))
    idle = Plan(
        tuple(Flight(drone, duty[0].origin, duty[0].origin, 0) for drone, duty in plan.duties().items())
    )
    for days_ahead in (3, 4, 5):
        bind(planner, open_round(sandbox, problem.terms, days_ahead), operators, idle)

    first_block = chain.head().number + 1
    sealed_to = sandbox.pool.view().member("planner").number if is_sealed else None
    round = open_round(sandbox, problem.terms, 6, problem.orders, sealed_to)
    deal = bind(planner, round, operators, plan)
    later = Plan(tuple(replace(one, depart_s=one.depart_s + 1) for one in plan.flights))
    deal = bind(planner, round, operators, later, replaces=deal)
    chain.advance(7 * DAY_S + DAY_S // 2)
    finish(sandbox, deal, is_sealed)
    with chain.rolled_back():
        grounding = Writer(sandbox.pool._contracts, Signer.sandbox("admin"))
        grounding.ground(deal, 5 * FLIGHT_GAP_S)
        grounded = measured(chain, grounding.sent)
    sandbox.admin._writer.settle(deal)
    played = (one for one in (*sandbox.transactions, *planner.sent) if one.block >= first_block)
    return [*measured(chain, [*setting_up, *played]), *grounded]


def measured(chain: Chain, transactions: Iterable[Transaction]) -> list[Sent]:
    return [
        Sent(one.step, one.gas, len(chain.request("eth_getTransactionByHash", one.hash)["input"]) // 2 - 1)
        for one in transactions
    ]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--rpc", metavar="URL", help="an anvil with free gas, in place of the embedded chain")
    url = parser.parse_args().rpc
    rounds: dict[str, dict[str, list[Sent]]] = {}
    with Chain.over_http(url) if url else Chain.in_memory() as chain:
        for size, is_sealed in (*((size, False) for size in SIZES), (SIZES[-1], True)):
            by_step = rounds[f"{size[-1]:,} orders{', sealed' * is_sealed}"] = defaultdict(list)
            for sent in play(chain, *costly_round(*size), is_sealed=is_sealed):
                by_step[sent.step].append(sent)

    def row(step: str) -> list[str]:
        each = [by_step[step] for by_step in rounds.values()]
        gas = (f"{max(one.gas for one in sent):,} ({len(sent)})" if sent else "" for sent in each)
        return [f"`{step}`", *gas, f"{max(one.size for sent in each for one in sent):,}"]

    steps = list(dict.fromkeys(step for by_step in reversed(rounds.values()) for step in by_step))
    print_table(["step", *rounds, "most bytes"], map(row, steps))


if __name__ == "__main__":
    main()
