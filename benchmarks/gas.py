"""Gas for each step of a round with 10, 100 and 1,000 orders.

The plans are the dearest to check: every order has a flight of its own, from a depot that is not its owner's,
every leg has two turning points, and drones trade places in pairs, each pair of another model. Each operator
flies the drone of an owner who is not in the round, and three earlier deals hold every drone. Ids have the
full 64 bytes. The day is planned twice, and every delivery is disputed. The largest round is at every limit.
"""

import random
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Depot, Drone, DroneModel, Order, Problem, Terms
from dronepool import Signer, Windows
from dronepool.chain import Chain
from dronepool.ledger.annex import Annex
from dronepool.ledger.packing import label
from dronepool.ledger.records import FlightReport, Transaction
from dronepool.ledger.view import View
from dronepool.ledger.writer import ORDERS_PER_BATCH, Writer
from dronepool.rounds.operator import Operator
from dronepool.rounds.sandbox import Sandbox
from harness import arguments, print_table

# Operators, depots of each, drones and orders.
SIZES = ((2, 1, 3, 10), (4, 4, 25, 100), (16, 8, 250, 1000))
MODEL = DroneModel(payload_g=5000, speed_mm_s=150_000, endurance_s=20_000)
FLIGHT_GAP_S = 20_000
DAY_S = 86_400
# Random bytes stand for a sealed round's ciphertext, and are more than a real one has.
SEALED_ORDER_BYTES, SEALED_ANNEX_BYTES = 200, 400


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
    sandbox: Sandbox,
    round: int,
    operators: Mapping[str, Operator],
    plan: Plan,
    *,
    sealed: tuple[Writer, Sequence[Order]] | None = None,
    **replan: int,
) -> int:
    """Approved unverified: these shares are only to be paid. ``sealed`` has the planner and the orders."""
    view, first = sandbox.pool.view(), next(iter(operators))
    stated = view.statement_of(round, operators, plan, orders=sealed and sealed[1])
    shares = dict(stated.fees)
    shares[first] += sum(one.travel + one.wear + one.fixed for one in stated.schedule.flights)
    writer, annex = operators[first]._writer, Annex(stated.routes)
    if sealed:
        writer, annex = sealed[0], Annex(parts={first: noise(SEALED_ANNEX_BYTES * len(sealed[1]))})
    deal = writer.propose_stated(view, round, stated, shares, shares, annex, **replan)
    record = sandbox.pool.view().deal(deal)
    for name, operator in operators.items():
        operator.deposit(max(1, record.parties[name].worst_debt))
        operator._writer.approve(record)
    return deal


def noise(size: int) -> bytes:
    return random.Random(size).randbytes(size)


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
        if planner is None:
            writer.post_orders(round, 0, own, [depot.key for depot in view.depots(name)])
        for first in range(0, len(own) if planner else 0, ORDERS_PER_BATCH):
            count = len(own[first : first + ORDERS_PER_BATCH])
            writer.post_words(
                round, first, 0, [int.from_bytes(noise(32))] * count, noise(SEALED_ORDER_BYTES * count)
            )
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
    deal = bind(sandbox, round, pair, trade)
    for step in (Operator.report, Operator.confirm):
        for operator in pair.values():
            step(operator, deal)
    host.settle(deal)
    host.retire(own.key.id)
    return own.key, key


def as_sealed(problem: Problem, plan: Plan) -> tuple[Sequence[Order], Plan]:
    """With each order under the name that it has for those who cannot read it."""
    keys = {
        order.key: Key(name, label("", position))
        for name in problem.operators
        for position, order in enumerate(one for one in problem.orders if one.key.operator == name)
    }
    flights = (replace(one, orders=tuple(keys[key] for key in one.orders)) for one in plan.flights)
    return [replace(order, key=keys[order.key]) for order in problem.orders], Plan(tuple(flights))


def finish(sandbox: Sandbox, view: View, deal: int) -> None:
    """No drone's last flight is reported, so that settling has every drone to free."""
    record = view.deal(deal)
    manifest = view.manifest(record)
    for name, operator in sandbox.operators.items():
        own = [(which, manifest.flights[number]) for which, number in manifest.flight_numbers().items()]
        own = [(which, flight) for which, flight in own if flight.origin.operator == name and flight.orders]
        operator._writer.receive(deal, manifest, [flight.orders[0] for _, flight in own])
        operator._writer.report(deal, manifest, [FlightReport(*which, "flown", 1000) for which, _ in own])
    for name, operator in sandbox.operators.items():
        parcels = [key for key in manifest.parcels if key.operator == name]
        operator._writer.dispute(deal, manifest, parcels, note=noise(2000))
    sandbox.admin._writer.rule(deal, manifest, manifest.parcels, True, note=noise(2000))
    chain = sandbox.pool.chain
    chain.advance(view.round(record.round).deadlines.report_by + 1 - chain.now_s())
    view = sandbox.pool.view()
    for operator in sandbox.operators.values():
        operator._writer.confirm(view, record)
    operator._writer.cancel_orders(deal, manifest, parcels)


def play(chain: Chain, problem: Problem, plan: Plan, *, is_sealed: bool = False) -> list[Sent]:
    sandbox, planner = Sandbox(problem, chain), Signer.sandbox("planner")
    sandbox.admin.admit("planner", planner.address, coordinator=True)
    operators, setting_up = sandbox.operators, sandbox.transactions
    traded = dict(borrow(sandbox, host) for host in operators.values())
    plan = Plan(tuple(replace(one, drone=traded.get(one.drone, one.drone)) for one in plan.flights))
    hops = Plan(
        tuple(Flight(drone, duty[0].origin, duty[0].origin, 0) for drone, duty in plan.duties().items())
    )
    for days_ahead in (3, 4, 5):
        bind(sandbox, open_round(sandbox, problem.terms, days_ahead), operators, hops)

    earlier, sealed, number = len(sandbox.transactions), None, None
    if is_sealed:
        orders, plan = as_sealed(problem, plan)
        sealed, number = (Writer(sandbox.pool._contracts, planner), orders), len(operators) + 1
    round = open_round(sandbox, problem.terms, 6, problem.orders, number)
    deal = bind(sandbox, round, operators, plan, sealed=sealed)
    later = Plan(tuple(replace(one, depart_s=one.depart_s + 1) for one in plan.flights))
    deal = bind(sandbox, round, operators, later, sealed=sealed, replaces=deal)
    chain.advance(8 * DAY_S)
    # Each operator's client would read the whole round for itself. One reading is enough here.
    finish(sandbox, sandbox.pool.view(), deal)
    with chain.rolled_back():
        grounding = Writer(sandbox.pool._contracts, Signer.sandbox("admin"))
        grounding.ground(deal, 5 * FLIGHT_GAP_S)
        grounded = measured(chain, grounding.sent)
    sandbox.admin._writer.settle(deal)
    sent = [*setting_up, *sandbox.transactions[earlier:], *(sealed[0].sent if sealed else ())]
    return [*measured(chain, sent), *grounded]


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
