"""A sandbox pool with a few rounds behind it, for looking around."""

import random
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from droneplan.files.scenario import read_scenario
from droneplan.model.names import Key
from droneplan.model.problem import Problem
from droneplan.model.progress import Progress, Step, silent
from droneplan.model.units import BATTERY_LIFE
from droneplan.recipes.catalogue import EXAMPLE
from dronepool.chain import Signer
from dronepool.rounds.pool import Pool
from dronepool.rounds.sandbox import Sandbox
from dronepool.web.jobs.work import Coalitions

SETTLED_ROUNDS = 3
DRONES_A_DEPOT = 8


class Demo(NamedTuple):
    coordinator: Signer
    splits: list[Coalitions]


def build_demo(folder: Path, progress: Progress = silent) -> Demo:
    """Three settled rounds up to yesterday, and tomorrow's, which waits for approvals."""
    city = _city()
    admin, coordinator = Signer.sandbox("admin"), Signer.sandbox("coordinator")
    progress(Step("Deploying the contracts"))
    splits = []
    with Pool.create(folder, admin) as pool:
        sandbox = Sandbox(city, pool=pool, admin=admin, progress=progress)
        sandbox.admin.admit("Coordinator", coordinator.address, coordinator=True)
        for day in range(SETTLED_ROUNDS + 1):
            progress(Step("Playing the demo's rounds", day, SETTLED_ROUNDS + 1))
            orders = random.Random(day).sample(city.orders, len(city.orders) - 3 * (SETTLED_ROUNDS - day))
            if day == SETTLED_ROUNDS - 1:  # One parcel for the carrier, to show what that looks like.
                orders[0] = replace(orders[0], weight_g=2 * max(d.model.payload_g for d in city.drones))
            on = date.today() + timedelta(days=day - SETTLED_ROUNDS if day < SETTLED_ROUNDS else 1)
            start = city.terms.start and city.terms.start.replace(on.year, on.month, on.day)
            terms = replace(city.terms, start=start)
            round = sandbox.open_round(replace(city, orders=tuple(orders), terms=terms))
            problem = pool.view().problem(round)
            if day < SETTLED_ROUNDS:
                split = sandbox.agree(round)
                sandbox.finish(round)
            else:
                proposal = pool.coordinator(coordinator).propose(round)
                split, first = proposal.split, sandbox.operators[problem.operators[0]]
                verification = first.verify(proposal.deals[0])
                if verification.to_deposit:
                    first.deposit(verification.to_deposit)
                first.approve(verification)
            splits.append(Coalitions(problem, dict(split.coalitions), not split.unproven))
    return Demo(coordinator, splits)


def _city() -> Problem:
    """The bundled example, with enough drones to fly once each. Every coalition is then proven at once."""
    example, ages = read_scenario(EXAMPLE), random.Random(0)
    drones = tuple(
        replace(
            drone,
            key=Key(depot.operator, f"{depot.operator.lower()}-{number}"),
            fixed_cost=0,
            life_used=ages.randrange(90) * BATTERY_LIFE // 100,
        )
        for depot, drone in {drone.depot: drone for drone in example.drones}.items()
        for number in range(1, DRONES_A_DEPOT + 1)
    )
    return replace(example, drones=drones, terms=replace(example.terms, flights_per_drone=1, transfer_fee=0))
