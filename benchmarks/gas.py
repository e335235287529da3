"""Gas for each step of a round with 10, 100 and 1,000 orders.

The plans are the dearest to check: every order has a flight of its own, from a depot that is not its owner's,
and drones trade places in pairs, each pair of another model. Each operator flies the drone of an owner who is
not in the round. Ids have the full 64 bytes. The largest round is at every limit.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from droneplan.model.costs import price
from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.problem import Depot, Drone, DroneModel, Order, Problem, Terms
from dronepool.chain import Chain
from dronepool.ledger.records import FlightReport, Transaction
from dronepool.rounds.operator import Operator
from dronepool.rounds.sandbox import Sandbox
from harness import arguments, print_table

# Operators, depots of each, drones and orders.
SIZES = ((2, 1, 3, 10), (4, 4, 25, 100), (16, 8, 250, 1000))
MODEL = DroneModel(payload_g=5000, speed_mm_s=50_000, endurance_s=20_000)
FLIGHT_GAP_S = 20_000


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
    drones = [
        Drone(key(station.operator, "drone", n), station, model, 10**9, fixed_cost=10**6, daily_range_m=10**7)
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
            flights.append(
                Flight(drone.key, drone.depot, drone.depot, turn * FLIGHT_GAP_S, (orders[-1].key,))
            )
        alike = [n for n, model in enumerate(models) if model == drone.model]
        landing = stations[alike[alike.index(number) - 1]]
        flights.append(Flight(drone.key, drone.depot, landing, 5 * FLIGHT_GAP_S))
    terms = Terms(horizon_s=6 * FLIGHT_GAP_S, transfer_fee=10**6)
    return Problem(tuple(depots), tuple(drones), tuple(orders), terms), Plan(tuple(flights))


def bind(operators: Mapping[str, Operator], round: int, problem: Problem, plan: Plan) -> int:
    """Approved unverified: these shares are only there to be paid."""
    borne, proposer = price(problem, plan).borne, next(iter(operators.values()))
    shares = {name: borne[name] for name in operators}
    shares[proposer.name] += sum(borne.values()) - sum(shares.values())
    deal = proposer.propose_plan(round, plan, shares, shares)
    record = proposer._view().deal(deal)
    for name, operator in operators.items():
        operator.deposit(max(1, record.parties[name].worst_debt))
        operator._writer.approve(record)
    return deal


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
    deal = bind(pair, round, sandbox.pool.view().problem(round), trade)
    for step in (Operator.report, Operator.confirm):
        for operator in pair.values():
            step(operator, deal)
    host.settle(deal)
    host.retire(own.key.id)
    return own.key, key


def play(chain: Chain, problem: Problem, plan: Plan) -> Sequence[Transaction]:
    """A whole round in which every delivery is disputed and ruled on."""
    sandbox = Sandbox(problem, chain)
    operators, setting_up = sandbox.operators, sandbox.transactions
    traded = dict(borrow(sandbox, host) for host in operators.values())
    plan = Plan(tuple(replace(one, drone=traded.get(one.drone, one.drone)) for one in plan.flights))
    earlier = len(sandbox.transactions)
    round = sandbox.open_round()
    deal = bind(operators, round, sandbox.pool.view().problem(round), plan)
    # Each operator's client would read the whole round for itself. One reading is enough here.
    view = sandbox.pool.view()
    manifest = view.manifest(view.deal(deal))
    for name, operator in operators.items():
        reports = [
            FlightReport(drone=drone, flight=turn, outcome="flown", airborne_s=1000)
            for drone, duty in plan.duties().items()
            for turn, flight in enumerate(duty, 1)
            if flight.origin.operator == name
        ]
        operator._writer.report(deal, manifest, reports)
    for name, operator in operators.items():
        operator._writer.dispute(deal, manifest, [key for key in problem.order if key.operator == name])
        operator.confirm(deal)
    sandbox.admin.rule(deal, problem.order, upheld=True)
    sandbox.admin.settle(deal)
    return [*setting_up, *sandbox.transactions[earlier:]]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--rpc", metavar="URL", help="an anvil with free gas, in place of the embedded chain")
    url = parser.parse_args().rpc
    rounds = []
    with Chain.over_http(url) if url else Chain.in_memory() as chain:
        for size in SIZES:
            by_step = defaultdict(list)
            for transaction in play(chain, *costly_round(*size)):
                by_step[transaction.step].append(transaction.gas)
            rounds.append(by_step)

    def row(step: str) -> list[str]:
        return [
            f"`{step}`",
            *(f"{gas:,}" for steps in rounds for gas in (sum(steps[step]), max(steps[step]))),
        ]

    counts = [size[-1] for size in SIZES]
    header = [f"{count:,} orders: {part}" for count in counts for part in ("all", "largest")]
    print_table(["step", *header], map(row, rounds[-1]))
    posting = [f"{sum(steps['postOrders']) // count:,}" for steps, count in zip(rounds, counts, strict=True)]
    print_table(["orders", *(f"{count:,}" for count in counts)], [["gas to post one", *posting]])


if __name__ == "__main__":
    main()
