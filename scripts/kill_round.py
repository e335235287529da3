"""Kill the commands of a round with SIGKILL at random moments, and check that nothing is lost or doubled.

After each kill the chain's file must be sound and must hold every transaction that was confirmed. The command
is then run again. Each round must end with the same ledger as one that nobody disturbed.

Commands are forked from this process, so the kills fall in their work rather than in Python's start-up.
"""

import argparse
import gc
import importlib
import os
import random
import signal
import sqlite3
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, NoReturn

from droneplan.files.folders import write_files
from droneplan.files.scenario import read_scenario
from droneplan.files.scenario_writer import scenario_files
from droneplan.model.names import Key
from droneplan.model.problem import Problem
from droneplan.recipes.catalogue import recipe_files
from dronepool.chain import Chain, Receipt, Signer
from dronepool.cli.app import run
from dronepool.rounds.config import CHAIN_FILE
from dronepool.rounds.pool import Pool

SLOW_IMPORTS = ("eth_account", "dronepool.chain.embedded.node", "droneplan.game", "droneplan.planners.drpbfs")


class Command(NamedTuple):
    who: str
    line: str


class Run(NamedTuple):
    was_killed: bool
    gave_its_answer: bool
    confirmed: list[str]
    seconds: float


def commands_of_a_round(city: Problem, pool: Path) -> Iterator[Command]:
    """A round with every step of a day that goes wrong. Each command must be run before the next is drawn."""
    operators, (first, *_) = city.operators, city.operators

    def each(line: str) -> list[Command]:
        return [Command(name, line) for name in operators]

    yield Command("admin", "pool init .")
    yield from (Command("admin", f"pool admit {name} {Signer.sandbox(name).address}") for name in operators)
    yield from (*each("fleet register ../city"), *each("account deposit 500"))
    yield from (Command("admin", "round open ../city"), *each("round join 1 ../city"))
    yield from (Command(first, "round join 1 ../added --add"), Command("admin", "round close 1"))
    yield from (Command(first, "round propose 1"), *each("round approve 1"), *each("round receive 1"))

    with Pool.open(pool) as opened:
        view = opened.view()
        flights = view.plan(view.deal(1)).flights
    # With only the late order left to plan, the result does not depend on how long the search gets.
    late_s = min(city.terms.horizon_s, max((flight.depart_s for flight in flights), default=0) + 1)
    yield from (Command(first, f"round replan 1 ../late --from {late_s}s"), *each("round approve 1 --deal 2"))
    handed = [key for flight in flights for key in flight.orders if key.operator != flight.origin.operator]
    if not handed:
        sys.exit("In this scenario nobody flies another's order, so there is nothing to dispute.")
    disputed = handed[0]
    cancelled = next(key for flight in flights for key in flight.orders if key != disputed)
    dusk_s = next(flight.depart_s for flight in flights if disputed in flight.orders) + 1
    yield Command(cancelled.operator, f"round cancel-orders 1 {cancelled.id}")
    yield from (*each(f"round ground 1 --from {dusk_s}s"), *each("round report 1"))
    yield Command(
        disputed.operator, f"round dispute 1 {disputed.id} --reason absent --evidence ../city/terms.toml"
    )
    yield Command("admin", f"round rule 1 {disputed} --uphold --reason shown")
    yield from (*each("round confirm 1"), Command("admin", "round settle 1"), *each("account withdraw 100"))


def write_extra_orders(root: Path, city: Problem) -> None:
    """The first operator adds one order while the round is open, and another once the deal binds."""
    like = next(order for order in city.orders if order.key.operator == city.operators[0])
    for name in ("added", "late"):
        extra = replace(like, key=Key(like.key.operator, name))
        write_files(root / name, scenario_files(replace(city, orders=(extra,), airspace=None)))


def execute(command: Command, pool: Path, kill_after_s: float | None) -> Run:
    answer, confirmed = pool.parent / "answer", pool.parent / "confirmed"
    for file in (answer, confirmed):
        file.write_text("")
    sys.stdout.flush()
    started = time.monotonic()
    if (child := os.fork()) == 0:
        _be_the_command(command, pool, answer, confirmed)
    os.setpgid(child, child)
    if kill_after_s is not None:
        time.sleep(kill_after_s)
        os.kill(child, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    with suppress(ProcessLookupError):
        os.killpg(child, signal.SIGTERM)  # Any planning workers that it left behind.
    if status not in (0, -signal.SIGKILL):
        sys.exit(f"`dronepool {command.line}` failed for {command.who} with status {status}.")
    return Run(
        status != 0, bool(answer.read_text()), confirmed.read_text().split(), time.monotonic() - started
    )


def _be_the_command(command: Command, pool: Path, answer: Path, confirmed: Path) -> NoReturn:
    status = 70
    try:
        os.chdir(pool)
        os.dup2(os.open(answer, os.O_WRONLY), sys.stdout.fileno())
        notes, fetch = os.open(confirmed, os.O_WRONLY), Chain.receipt

        def noting(self: Chain, transaction: str) -> Receipt | None:
            if receipt := fetch(self, transaction):
                os.write(notes, f"{transaction}\n".encode())
            return receipt

        Chain.receipt = noting  # type: ignore[method-assign]
        status = run([*command.line.split(), "--keystore", f"../{command.who}.json", "--json"])
        sys.stdout.flush()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)


def require_sound(pool: Path, confirmed: list[str]) -> None:
    path = pool / CHAIN_FILE
    if path.exists():
        with closing(sqlite3.connect(path)) as database:
            if (verdict := database.execute("PRAGMA integrity_check").fetchone()[0]) != "ok":
                sys.exit(f"The chain's file is corrupt: {verdict}")
    if confirmed:
        with Chain.on_disk(path) as chain:
            if lost := [transaction for transaction in confirmed if chain.receipt(transaction) is None]:
                sys.exit(f"The confirmed transaction {lost[0]} is lost.")


def ledger_of(folder: Path) -> dict[str, object]:
    """All that should not depend on when things happened."""
    with Pool.open(folder) as pool:
        view = pool.view()
        return {
            "rounds": [view.round(number + 1).phase for number in range(view.round_count)],
            "orders": [view.orders(1, name) for name in view.round(1).entries],
            "deals": [(deal.stage, deal.parties, view.reports(deal)) for deal in view.deals(1)],
            "remarks": [(one.kind, one.orders, one.reason) for one in view.remarks(view.standing(1))],
            "drones": [(record.drone, record.cycles, record.is_free) for record in view.drones()],
            "accounts": {member.name: view.account(member.name) for member in view.members},
            "wallets": {member.name: view.wallet(member.address) for member in view.members},
        }


def disturbed_round(
    pool: Path, seconds: dict[Command, float], kills: int, rng: random.Random
) -> Counter[str]:
    """Run a round with up to this many kills. Returns how many fell in each kind of command."""
    pool.mkdir()
    killed: Counter[str] = Counter()
    confirmed: list[str] = []
    chance = min(0.7, 3 * kills / len(seconds))
    for command, usual_s in seconds.items():
        while True:
            is_doomed = killed.total() < kills and rng.random() < chance
            ran = execute(command, pool, rng.uniform(0, usual_s) if is_doomed else None)
            confirmed += ran.confirmed
            if ran.was_killed:
                killed[" ".join(command.line.split()[:2])] += 1
                require_sound(pool, confirmed)
            if ran.gave_its_answer:
                break
    require_sound(pool, confirmed)
    return killed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--recipe", default="A3-8", help="as for `dronepool example`")
    options = parser.parse_args()
    for name in [name for name in os.environ if name.startswith("DRONEPOOL_")]:
        del os.environ[name]
    os.environ["DRONEPOOL_PASSWORD"] = ""
    for module in SLOW_IMPORTS:
        importlib.import_module(module)
    gc.freeze()  # A collection in a forked command would copy every page that the imports filled.

    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        write_files(root / "city", recipe_files(options.recipe, options.seed))
        city = read_scenario(root / "city")
        write_extra_orders(root, city)
        for name in ("admin", *city.operators):
            Signer.sandbox(name).save(root / f"{name}.json", "")
        (calm := root / "calm").mkdir()
        seconds = {
            command: execute(command, calm, None).seconds for command in commands_of_a_round(city, calm)
        }
        expected, rng = ledger_of(calm), random.Random(options.seed)
        killed: Counter[str] = Counter()
        rounds = 0
        while killed.total() < options.kills:
            rounds += 1
            killed += disturbed_round(root / f"pool-{rounds}", seconds, options.kills - killed.total(), rng)
            for part, found in ledger_of(root / f"pool-{rounds}").items():
                if found != expected[part]:
                    sys.exit(f"After {killed.total()} kills the {part} are {found}, not {expected[part]}.")
    print(", ".join(f"{step}: {count}" for step, count in killed.items()))
    print(f"Kills: {killed.total()}. Rounds: {rounds}. Nothing was corrupted, lost or doubled.")


if __name__ == "__main__":
    main()
