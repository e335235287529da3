"""Sealed rounds: `dronepool run` on the Barcelona case with and without --sealed, and a round at every limit.

The round at the limits is that of gas.py, with a zone, so that each part has room for turning points.
Every member audits its part, and every delivery is disputed and ruled on with the longest reason.
"""

import json
import statistics
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from droneplan.model.airspace import Airspace
from droneplan.model.costs import price
from droneplan.model.geometry import Point
from droneplan.model.zones import Zone
from dronepool.chain import Chain
from dronepool.ledger.records import Transaction
from dronepool.rounds.sandbox import Sandbox
from dronepool.rounds.verification import read_offer
from gas import SIZES, costly_round
from harness import arguments, data_folder, hardware, print_table, timed

REASON = "x" * 1000


def compare(scenario: Path, runs: int) -> Iterator[list[object]]:
    """Open and sealed runs take turns, after one that warms Numba's cache."""

    def run(*flags: str) -> bytes:
        command = [sys.executable, "-m", "dronepool", "run", str(scenario), "--json", *flags]
        return subprocess.run(command, capture_output=True, check=True).stdout

    run()
    results = defaultdict(list)
    for _ in range(runs):
        for kind, flags in (("open", ()), ("sealed", ("--sealed",))):
            output, seconds = timed(partial(run, *flags))
            results[kind].append((json.loads(output), seconds))
    for kind, rows in results.items():
        times = [seconds for _, seconds in rows]
        yield [
            *(kind, statistics.median(times), f"{min(times):.2f} to {max(times):.2f}"),
            " or ".join(sorted({f"{document['plan']['cost']:.6f}" for document, _ in rows})),
            " or ".join(
                sorted({", ".join(f"{one['share']:.6f}" for one in d["operators"]) for d, _ in rows})
            ),
            f"{rows[0][0]['gas']:,}",
        ]


def play(chain: Chain, size: tuple[int, int, int, int]) -> tuple[Transaction, ...]:
    problem, plan = costly_round(*size)
    corners = (Point(90_000, 0), Point(90_100, 0), Point(90_100, 100))
    sandbox = Sandbox(replace(problem, airspace=Airspace((Zone("far", "", corners, ()),))), chain)
    round = sandbox.open_round(sealed=True)
    shares = price(problem, plan).borne
    deal = sandbox.planner.propose_plan(round, plan, shares, shares)
    for name, operator in sandbox.operators.items():
        view = operator.view()
        offer = read_offer(view, view.deal(deal), name, chain.now_s(), None)
        operator.deposit(offer.so_far.to_deposit)
        operator.approve(offer.so_far)
    for operator in sandbox.operators.values():
        operator.report(deal)
    for name, operator in sandbox.operators.items():
        operator.dispute(deal, [key.id for key in problem.order if key.operator == name], reason=REASON)
        operator.confirm(deal)
    sandbox.admin.rule(deal, problem.order, upheld=True, reason=REASON)
    sandbox.admin.settle(deal)
    return sandbox.transactions


def size_bytes(chain: Chain, transaction: Transaction) -> int:
    return len(chain.request("eth_getRawTransactionByHash", transaction.hash)) // 2 - 1


def main() -> None:
    parser = arguments(__doc__, ("time", "limits"))
    parser.add_argument("--runs", type=int, default=3, help="of each kind")
    parser.add_argument("--rpc", metavar="URL", help="for the limits: an anvil with free gas")
    options = parser.parse_args()
    print(hardware())
    if options.part == "time":
        rows = compare(data_folder(options, "cases", "barcelona"), options.runs)
        print_table(("round", "median seconds", "range", "cost", "shares", "gas"), rows)
        return
    if not options.rpc:
        parser.error("the limits need --rpc")
    with Chain.over_http(options.rpc) as chain:
        by_step = defaultdict(list)
        for one in play(chain, SIZES[-1]):
            by_step[one.step].append((one.gas, size_bytes(chain, one)))
    print_table(
        ("step", "transactions", "largest gas", "largest bytes"),
        (
            [f"`{step}`", len(sent), *(f"{max(column):,}" for column in zip(*sent, strict=True))]
            for step, sent in by_step.items()
        ),
    )


if __name__ == "__main__":
    main()
