"""Read latency of `dronepool serve` for 20 clients while a 100-order job runs, on 10 and on 100 rounds."""

import asyncio
import os
import random
import secrets
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import aiohttp

import harness
from droneplan.recipes.pooled import single_flights
from dronepool.chain import Signer
from dronepool.rounds.pool import Pool
from dronepool.rounds.sandbox import Sandbox

HISTORIES = (10, 100)
CLIENTS = 20
BLOCK_EVERY_S = 2.0
TOKEN = secrets.token_hex(16)
ADMIN = Signer.sandbox("admin")


def build_pools(root: Path) -> None:
    """Small settled rounds, then a closed one with five operators and 100 orders."""
    problem, growing = single_flights(5, 20, 1), root / "growing"
    pair = problem.coalition(problem.operators[:2])
    for rounds in HISTORIES:
        with Pool.create(growing, ADMIN) as pool:
            sandbox = Sandbox(problem, pool=pool, admin=ADMIN)
            for number in range(pool.view().round_count + 1, rounds):
                orders = tuple(random.Random(number).sample(pair.orders, 6))
                sandbox.agree(sandbox.open_round(replace(pair, orders=orders)))
                sandbox.finish(number)
        with Pool.open(shutil.copytree(growing, root / str(rounds))) as pool:
            Sandbox(problem, pool=pool, admin=ADMIN).open_round()


def read_paths(rounds: int) -> list[str]:
    """Every kind of read: the first page of each list, the big round, and the three settled before it."""
    lists = ("pool", "operators", "drones", "rounds", "deals", "operators/A/statement?limit=10")
    paths = [f"/v1/{name}" for name in (*lists, "drones/1", "drones/1/battery?limit=10")]
    paths += [
        "/",
        "/fleet",
        f"/rounds/{rounds}",
        f"/v1/rounds/{rounds}",
        f"/v1/rounds/{rounds}/snapshot?sharing=40%25",
    ]
    for number in range(rounds - 3, rounds):
        paths += [f"/rounds/{number}", f"/v1/rounds/{number}", f"/v1/rounds/{number}/transactions"]
        paths += [f"/v1/deals/{number}", f"/v1/deals/{number}/plan"]
    return paths


@contextmanager
def serving(folder: Path) -> Iterator[str]:
    command = [sys.executable, "-m", "dronepool", "serve", "--pool", str(folder), "--port", "0"]
    environment = {**os.environ, "DRONEPOOL_ACCESS_TOKEN": TOKEN}
    with subprocess.Popen(
        [*command, "--rate-limit", "1000000"], stdout=subprocess.PIPE, env=environment
    ) as server:
        try:
            assert server.stdout is not None
            yield server.stdout.readline().split()[-1].decode()
        finally:
            server.terminate()


async def read_ms(session: aiohttp.ClientSession, path: str) -> float:
    started = time.perf_counter()
    async with session.get(path) as answer:
        await answer.read()
    return 1000 * (time.perf_counter() - started)


async def keep_a_job_running(session: aiohttp.ClientSession, round: int) -> None:
    """Two are kept in the queue, so that the next starts as one ends."""
    while True:
        async with session.get("/v1/jobs") as answer:
            states = [job["state"] for job in (await answer.json())["items"]]
        if "failed" in states:
            sys.exit("A job failed.")
        if states.count("queued") == 0:
            async with session.post("/v1/jobs", json={"kind": "split", "round": round}):
                pass
        await asyncio.sleep(0.5)


async def keep_mining(pool: Pool) -> None:
    while True:
        await asyncio.to_thread(pool.chain.advance, 1)
        await asyncio.sleep(BLOCK_EVERY_S)


async def measure(url: str, pool: Pool, rounds: int, seconds: float) -> list[list[object]]:
    paths, rows = read_paths(rounds), []
    headers = {"Authorization": f"Bearer {TOKEN}"}

    async def client(seed: int, until_s: float) -> list[float]:
        rng, times = random.Random(seed), []
        while time.monotonic() < until_s:
            times.append(await read_ms(session, rng.choice(paths)))
        return times

    async def crowd(name: str) -> None:
        until_s = time.monotonic() + seconds
        each = await asyncio.gather(*(client(seed, until_s) for seed in range(CLIENTS)))
        add(name, [ms for times in each for ms in times])

    def add(name: str, times: list[float]) -> None:
        cuts = statistics.quantiles(times, n=100, method="inclusive")
        rows.append([name, rounds, len(times), *(f"{cuts[at - 1]:.0f}" for at in (50, 95, 99))])

    async with aiohttp.ClientSession(url, headers=headers, raise_for_status=True) as session:
        await read_ms(session, "/health")
        add("first read after a start, one client", [await read_ms(session, path) for path in paths])
        planning = asyncio.create_task(keep_a_job_running(session, rounds))
        await asyncio.sleep(2)
        await crowd("20 clients and a job")
        mining = asyncio.create_task(keep_mining(pool))
        await crowd(f"the same, and a block every {BLOCK_EVERY_S:g} s")
        for task in (planning, mining):
            if not task.cancel():
                task.result()
    return rows


def main() -> None:
    parser = harness.arguments(__doc__)
    parser.add_argument("--pools", type=Path, help="keep the pools in this folder, and reuse them")
    parser.add_argument("--seconds", type=float, default=15, help="for each row")
    options = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        root = options.pools or Path(scratch)
        if not (root / str(HISTORIES[-1])).exists():
            build_pools(root)
        for rounds in HISTORIES:
            with serving(root / str(rounds)) as url, Pool.open(root / str(rounds)) as pool:
                rows += asyncio.run(measure(url, pool, rounds, options.seconds))
    print(harness.hardware())
    header = ("load", "rounds", "reads", "median ms", "p95 ms", "p99 ms")
    harness.print_table(header, [row for pair in zip(rows[:3], rows[3:], strict=True) for row in pair])


if __name__ == "__main__":
    main()
