"""What an idle desk uses, and what a look and a page cost it, as its pool and its folder grow old.

Each row starts `dronepool desk`, which joins a day, verifies it and approves it. It is measured with that
day's flights still to come. All times are the desk process's processor time.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from unittest.mock import patch

import httpx
import psutil

from droneplan.files.folders import write_files
from droneplan.files.sheets import csv_text
from droneplan.model.problem import Problem
from droneplan.recipes.city import city_day
from dronepool.chain import Signer
from dronepool.desk.agent import Agent
from dronepool.rounds.pool import Pool
from dronepool.rounds.sandbox import Sandbox
from dronepool.rounds.windows import DAY_S, HOUR_S
from harness import arguments, hardware, print_table

REPEATS = 20
SETTLING_S = 32
"""A desk polls faster for half a minute after anything has happened."""
POLICY = "most_debt = 100000\ntop_up = true\n"


class Operator:
    """One operator, alone in a pool, with a desk's folder."""

    def __init__(self, root: Path, pool: Pool, city: Problem) -> None:
        self.root, self.pool, self.city = root, pool, city
        self.sandbox, (self.name,) = Sandbox(city, pool=pool), city.operators
        self.key, self.own = Signer.sandbox(f"operator {self.name}"), self.sandbox.operators[self.name]
        self.key.save(root / "key.json", "")
        write_files(root / "desk", {"desk.toml": POLICY})

    def open_day(self, orders: int) -> int:
        start = datetime.fromtimestamp(self.pool.chain.now_s() + 3 * HOUR_S, UTC)
        rows = (
            (one.key.id, one.place.x_m / 1000, one.place.y_m / 1000, one.weight_g / 1000)
            for one in self.city.orders[:orders]
        )
        table = csv_text(("order", "x_km", "y_km", "weight_kg"), rows)
        write_files(self.root / "desk" / "inbox" / start.date().isoformat(), {"orders.csv": table})
        return self.sandbox.admin.open_round(replace(self.city.terms, start=start, separation_m=None))

    def bind(self, round: int, time_limit_s: float) -> None:
        """With one plan for proposing and for verifying. Two searches of a large day would differ."""
        self.sandbox.admin.close(round)
        self.sandbox.agree(round, time_limit_s=time_limit_s)

    def finish(self, round: int) -> None:
        self.sandbox.finish(round)
        self.pool.chain.advance(DAY_S)

    def play_until(self, rounds: int) -> None:
        agent = Agent(self.root / "desk", self.pool, self.key)
        agent.quiet_s = 0
        while self.pool.view().round_count < rounds:
            round = self.open_day(2)
            agent.step()
            self.bind(round, 0.1)
            agent.step()
            self.finish(round)
        agent.step()

    def requests_in_a_look(self) -> int:
        """By an agent that has just started, on a new connection. Unlike a time, a count has no noise."""
        with Pool.open(self.root / "pool") as pool:
            agent = Agent(self.root / "desk", pool, self.key)
            with patch.object(pool.chain.node, "request", wraps=pool.chain.node.request) as request:
                agent.step()
        return request.call_count

    def stage(self, round: int) -> str | None:
        status = json.loads((self.root / "desk" / "outbox" / "status.json").read_bytes())
        return next((one["stage"] for one in status["rounds"] if one["round"] == round), None)

    @contextmanager
    def desk(self) -> Iterator[tuple[psutil.Process, httpx.Client]]:
        command = [sys.executable, "-m", "dronepool", "desk", "--port", "0", "--pool", "pool"]
        environment = {**os.environ, "DRONEPOOL_KEYSTORE": "key.json", "DRONEPOOL_PASSWORD": ""}
        with subprocess.Popen(
            command,
            cwd=self.root,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        ) as process:
            try:
                assert process.stdout is not None
                url, _, token = process.stdout.readline().split()[-1].partition("/sign-in#token=")
                with httpx.Client(base_url=url, headers={"Origin": url}, timeout=60, trust_env=False) as http:
                    http.post("/sign-in", data={"token": token})
                    yield psutil.Process(process.pid), http
            finally:
                process.terminate()


def wait_for(condition: Callable[[], object]) -> None:
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.1)
    sys.exit("The desk did not get there in ten minutes.")


def measure(operator: Operator, orders: int, idle_s: float) -> list[object]:
    before, round = operator.pool.view().round_count, operator.open_day(orders)
    status = operator.root / "desk" / "outbox" / "status.json"
    with operator.desk() as (process, http):

        def cost_s(work: Callable[[], object], times: int = 1) -> float:
            started = sum(process.cpu_times()[:2])
            for _ in range(times):
                work()
            return float(sum(process.cpu_times()[:2]) - started) / times

        def look() -> None:
            written = status.stat().st_mtime_ns
            (operator.root / "desk" / "desk.toml").touch()
            wait_for(lambda: status.stat().st_mtime_ns != written)

        wait_for(lambda: operator.stage(round) == "joined")
        if orders > 100:
            operator.bind(round, 10)
        else:
            operator.sandbox.admin.close(round)
            operator.own.propose(round)
        wait_for(lambda: operator.stage(round) == "flying")
        pages = [f"/rounds/{round}/board", "/money"]
        for path in (*pages, f"/rounds/{round}/orders", f"/deals/{operator.pool.view().deal_count}"):
            http.get(path).raise_for_status()
        look_s = cost_s(look, REPEATS)
        board_s, money_s = (cost_s(lambda path=path: http.get(path), REPEATS) for path in pages)  # type: ignore[misc]
        time.sleep(SETTLING_S)
        idle = cost_s(lambda: time.sleep(idle_s)) / idle_s
        held = sum(one.memory_info().rss for one in (process, *process.children(recursive=True)))
    requests = operator.requests_in_a_look()
    operator.finish(round)
    return [
        before,
        f"{orders:,}",
        f"{idle:.2%}",
        held >> 20,
        *(f"{1000 * s:.0f}" for s in (look_s, board_s, money_s)),
        requests,
    ]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--rounds", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--large", type=int, default=1000, help="the orders of one more day, or 0")
    parser.add_argument("--idle", type=float, default=60, help="seconds to watch")
    parser.add_argument("--rpc", help="a development node, in place of the embedded chain")
    options = parser.parse_args()
    print(hardware())
    with (
        tempfile.TemporaryDirectory() as root,
        Pool.create(Path(root, "pool"), Signer.sandbox("admin"), rpc=options.rpc) as pool,
    ):
        operator = Operator(Path(root), pool, replace(city_day(1, max(options.large, 12)), origin=None))

        def rows() -> Iterator[list[object]]:
            for rounds in options.rounds:
                operator.play_until(rounds)
                yield measure(operator, 12, options.idle)
            if options.large:
                yield measure(operator, options.large, options.idle)

        header = ("earlier rounds", "orders", "idle, of a core", "MB", "a look, ms", "board, ms", "money, ms")
        print_table((*header, "requests in a first look"), rows())


if __name__ == "__main__":
    main()
