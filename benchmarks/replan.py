"""Time from a breakdown at midday, on a day of 100 orders, to a replan that binds.

The drone with the most orders still to fly breaks down. Its dispatcher reports that and replans, and each
member whose flights or money change verifies and approves, one after another. This is done once with
commands, each in a fresh process, and once from Python, in this process.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from droneplan.model.plan import Flight
from droneplan.model.units import money_text
from droneplan.recipes.city import city_day
from dronepool import FlightReport, Pool, Signer
from dronepool.rounds.sandbox import Sandbox
from harness import arguments, hardware, print_table, timed

DAY_S = 86_400


def morning(folder: Path, seed: int, plan_s: float) -> tuple[Flight, int]:
    """A pool whose day has reached noon. Returns the flight that breaks down, and its number."""
    with Pool.create(folder, Signer.sandbox("admin")) as pool:
        problem, start_s = city_day(4, 25, seed), pool.chain.now_s() + DAY_S
        problem = replace(problem, terms=replace(problem.terms, start=datetime.fromtimestamp(start_s, UTC)))
        sandbox = Sandbox(problem, pool=pool)
        plan = sandbox.agree(sandbox.open_round(), rule="dual", time_limit_s=plan_s).solution.plan
        for operator in sandbox.operators.values():
            operator.deposit(2_000_000_000)
        noon_s = problem.terms.horizon_s // 2
        pool.chain.advance(start_s + noon_s - pool.chain.now_s())
    flown = {drone: [one for one in duty if one.depart_s < noon_s] for drone, duty in plan.duties().items()}
    to_come = Counter(
        one.drone for one in plan.flights for _ in one.orders if one.depart_s >= noon_s and flown[one.drone]
    )
    duty = flown[to_come.most_common(1)[0][0]]
    return duty[-1], len(duty)


def waiting(folder: Path) -> list[str]:
    with Pool.open(folder) as pool:
        return [name for name, party in pool.view().deal(2).parties.items() if not party.approved]


def with_commands(folder: Path, broken: Flight, number: int, limit_s: float | None) -> list[float]:
    def run(operator: str, *words: str) -> float:
        key = folder / f"{operator}.json"
        if not key.exists():
            Signer.sandbox(f"operator {operator}").save(key, "")
        command = [
            sys.executable,
            "-m",
            "dronepool",
            "round",
            *words,
            "--pool",
            str(folder),
            "--keystore",
            str(key),
        ]
        environment = {**os.environ, "DRONEPOOL_PASSWORD": ""}
        return timed(lambda: subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True))[
            1
        ]

    table, dispatcher = folder / "breakdown.csv", broken.origin.operator
    table.write_text(f"drone,flight,outcome,missed\n{broken.drone},{number},broken_down,all\n")
    limit = [] if limit_s is None else ["--time-limit", str(limit_s)]
    report_s, replan_s = (
        run(dispatcher, "report", "1", str(table), "--only"),
        run(dispatcher, "replan", "1", *limit),
    )
    return [report_s, replan_s, *(run(name, "approve", "1") for name in waiting(folder))]


def from_python(folder: Path, broken: Flight, number: int, limit_s: float | None) -> list[float]:
    with Pool.open(folder) as pool:
        names = pool.view().deal(1).members
        members = {name: pool.operator(Signer.sandbox(f"operator {name}")) for name in names}
        dispatcher = members[broken.origin.operator]
        told = FlightReport(broken.drone, number, "broken_down", 60, broken.orders)
        seconds = [
            timed(lambda: dispatcher.report(1, [told], only=True))[1],
            timed(lambda: dispatcher.replan(1, time_limit_s=limit_s))[1],
        ]

        def approve(name: str) -> float:
            return timed(lambda: members[name].approve(members[name].verify(2)))[1]

        return [*seconds, *map(approve, waiting(folder))]


def rows(seed: int, plan_s: float, limit_s: float | None) -> list[list[object]]:
    found: list[list[object]] = []
    with tempfile.TemporaryDirectory() as scratch:
        broken, number = morning(Path(scratch, "morning"), seed, plan_s)
        for way, mend in (("commands", with_commands), ("Python", from_python)):
            folder = shutil.copytree(Path(scratch, "morning"), Path(scratch, way))
            report_s, replan_s, *approvals_s = seconds = mend(folder, broken, number, limit_s)
            with Pool.open(folder) as pool:
                old, new = pool.view().deal(1), pool.view().deal(2)
            assert new.stage == "binding"
            costs = [money_text(old.cost), money_text(new.cost)]
            found.append(
                [seed, way, *costs, len(approvals_s), report_s, replan_s, sum(approvals_s), sum(seconds)]
            )
    return found


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--plan-s", type=float, default=4, help="the time limit of the morning's plan")
    parser.add_argument("--replan-s", type=float, help="the time limit of the replan")
    options = parser.parse_args()
    print(hardware())
    header = ("seed", "with", "cost", "replanned", "approvals", "report s", "replan s", "approve s", "all s")
    print_table(
        header, (row for seed in range(options.seeds) for row in rows(seed, options.plan_s, options.replan_s))
    )


if __name__ == "__main__":
    main()
