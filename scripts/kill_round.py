"""Kill the commands of a round with SIGKILL at random moments, and check that nothing is lost or doubled.

After each kill the chain's file must be sound and must hold every transaction that was confirmed. The command
is then run again. Each round must end with the same ledger as one that nobody disturbed. Half of the kills
fall in open rounds, and half in sealed ones.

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
from itertools import count, cycle, islice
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
PLANNER = "planner"


class Command(NamedTuple):
    who: str
    line: str

    @property
    def step(self) -> str:
        return " ".join(self.line.split()[:2]) + (f" by the {PLANNER}" if self.who == PLANNER else "")


class Run(NamedTuple):
    was_killed: bool
    gave_its_answer: bool
    confirmed: list[str]
    seconds: float


def commands_of_a_round(city: Problem, pool: Path, *, sealed: bool) -> Iterator[Command]:
    """A round with every step of a day that goes wrong. Each command must be run before the next is drawn."""
    operators, (first, *_) = city.operators, city.operators

    def each(line: str) -> list[Command]:
        return [Command(name, line) for name in operators]

    yield Command("admin", "pool init .")
    yield from (Command("admin", f"pool admit {name} {Signer.sandbox(name).address}") for name in operators)
    yield from (*each("fleet register ../city"), *each("account deposit 500"))
    proposer, flag = (PLANNER, f" --sealed {PLANNER}") if sealed else (first, "")
    if sealed:
        yield Command("admin", f"pool admit {PLANNER} {Signer.sandbox(PLANNER).address} --coordinator")
        yield Command(PLANNER, "pool publish-key")
    yield from (Command("admin", f"round open ../city{flag}"), *each(f"round join 1 ../city{flag}"))
    yield from (Command(first, "round join 1 ../added --add"), Command("admin", "round close 1"))
    yield from (Command(proposer, "round propose 1"), *each("round approve 1"), *each("round receive 1"))

    with Pool.open(pool) as opened:
        view = opened.view(Signer.sandbox(PLANNER))
        flights = view.plan(view.deal(1)).flights
    # With only the late order left to plan, the result does not depend on how long the search gets.
    late_s = min(city.terms.horizon_s, max((flight.depart_s for flight in flights), default=0) + 1)
    yield Command(first, f"round replan 1 ../late --from {late_s}s")
    if sealed:
        yield Command(PLANNER, "round replan 1")
    yield from each("round approve 1 --deal 2")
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
        view, admins = (pool.view(Signer.sandbox(name)) for name in (PLANNER, "admin"))
        return {
            "rounds": [view.round(number + 1).phase for number in range(view.round_count)],
            "orders": [Counter(view.orders(1, name)) for name in view.round(1).entries],
            "requests": len(view.published(1, 0)),
            "deals": [(deal.stage, deal.parties, view.reports(deal)) for deal in view.deals(1)],
            "remarks": [(one.kind, one.orders, one.reason) for one in admins.remarks(admins.standing(1))],
            "drones": [(record.drone, record.cycles, record.is_free) for record in view.drones()],
            "accounts": {member.name: view.account(member.name) for member in view.members},
            "wallets": {member.name: view.wallet(member.address) for member in view.members},
        }


def disturbed_round(
    pool: Path, seconds: dict[Command, float], wanted: Counter[str], rng: random.Random
) -> Counter[str]:
    """Run a round with up to the wanted kills in each step. Returns those that came in time."""
    pool.mkdir()
    killed: Counter[str] = Counter()
    confirmed: list[str] = []
    for command, usual_s in seconds.items():
        while True:
            is_doomed = killed[command.step] < wanted[command.step]
            ran = execute(command, pool, rng.uniform(0, usual_s) if is_doomed else None)
            confirmed += ran.confirmed
            if ran.was_killed:
                killed[command.step] += 1
                require_sound(pool, confirmed)
            if ran.gave_its_answer:
                break
    require_sound(pool, confirmed)
    return killed


def disturbed_rounds(
    root: Path, city: Problem, kills: int, rng: random.Random, *, sealed: bool
) -> Iterator[Counter[str]]:
    """Run a calm round, and then others until each step has had its part of the kills. All must end alike."""
    kind, numbers = "sealed" if sealed else "open", count(1)
    (calm := root / f"{kind}-calm").mkdir()
    commands = commands_of_a_round(city, calm, sealed=sealed)
    seconds = {command: execute(command, calm, None).seconds for command in commands}
    expected = ledger_of(calm)
    steps = list(dict.fromkeys(command.step for command in seconds))
    wanted = Counter(islice(cycle(rng.sample(steps, len(steps))), kills))
    while wanted:
        pool = root / f"{kind}-{next(numbers)}"
        killed = disturbed_round(pool, seconds, wanted, rng)
        for part, found in ledger_of(pool).items():
            if found != expected[part]:
                sys.exit(
                    f"In {pool.name}, after {dict(killed)}, the {part} are {found}, not {expected[part]}."
                )
        wanted -= killed
        yield killed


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
        for name in ("admin", PLANNER, *city.operators):
            Signer.sandbox(name).save(root / f"{name}.json", "")
        rng, half = random.Random(options.seed), options.kills // 2
        rounds = [
            *disturbed_rounds(root, city, options.kills - half, rng, sealed=False),
            *disturbed_rounds(root, city, half, rng, sealed=True),
        ]
    killed = sum(rounds, Counter())
    print(", ".join(f"{step}: {count}" for step, count in killed.items()))
    print(f"Kills: {killed.total()}. Rounds: {len(rounds)}. Nothing was corrupted, lost or doubled.")


if __name__ == "__main__":
    main()
