"""A sandbox pool with a few rounds behind it, for looking around."""

import random
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from droneplan.files.scenario import read_scenario
from droneplan.model.progress import Progress, Step, silent
from droneplan.recipes.catalogue import EXAMPLE
from dronepool.chain import Signer
from dronepool.rounds.pool import Pool
from dronepool.rounds.sandbox import Sandbox
from dronepool.web.jobs.work import Coalitions

SETTLED_ROUNDS = 3
PLANNING_S = 2.0


class Demo(NamedTuple):
    coordinator: Signer
    splits: list[Coalitions]


def build_demo(folder: Path, progress: Progress = silent) -> Demo:
    """Three settled rounds of the bundled example, and a fourth that waits for approvals."""
    example = read_scenario(EXAMPLE)
    admin, coordinator = Signer.sandbox("admin"), Signer.sandbox("coordinator")
    progress(Step("Deploying the contracts"))
    splits = []
    with Pool.create(folder, admin) as pool:
        sandbox = Sandbox(example, pool=pool, admin=admin, progress=progress)
        sandbox.admin.admit("Coordinator", coordinator.address, coordinator=True)
        for day in range(SETTLED_ROUNDS + 1):
            progress(Step("Playing the demo's rounds", day, SETTLED_ROUNDS + 1))
            orders = random.Random(day).sample(
                example.orders, len(example.orders) - 3 * (SETTLED_ROUNDS - day)
            )
            round = sandbox.open_round(replace(example, orders=tuple(orders)))
            problem = pool.view().problem(round)
            if day < SETTLED_ROUNDS:
                split = sandbox.agree(round, time_limit_s=PLANNING_S)
                sandbox.finish(round)
            else:
                proposal = pool.coordinator(coordinator).propose(round, time_limit_s=PLANNING_S)
                split, first = proposal.split, sandbox.operators[problem.operators[0]]
                verification = first.verify(proposal.deals[0], time_limit_s=PLANNING_S / 10)
                if verification.to_deposit:
                    first.deposit(verification.to_deposit)
                first.approve(verification)
            splits.append(Coalitions(problem, dict(split.coalitions), not split.unproven))
    return Demo(coordinator, splits)
