"""Fly a plan on many random days, to see how widely its cost varies."""

from typing import NamedTuple

import numpy as np

from droneplan.planners.gadop.model.costs import expected_costs, flying_cost
from droneplan.planners.gadop.model.problem import Plan, Problem

DAYS = 10_000


class Spread(NamedTuple):
    """A day's cost in millionths. ``p5`` and ``p95`` are percentiles."""

    mean: int
    deviation: int
    p5: int
    median: int
    p95: int
    worst: int


def simulate(problem: Problem, plan: Plan, days: int = DAYS, seed: int = 0) -> Spread:
    risk, random = problem.risk, np.random.default_rng(seed)
    weather, mishap = (
        random.choice(len(shares), days, p=np.divide(shares, sum(shares)))
        for shares in ([s.probability for s in risk.takeoffs], [s.probability for s in risk.breakdowns])
    )
    costs = np.full(days, float(expected_costs(problem, plan).certain))
    for duty in plan.drones:
        drone, parcels = duty
        delivered = np.array(
            [
                next((done for done, name in enumerate(parcels) if name in hazards), len(parcels))
                for hazards in (scenario.hazards.get(drone, ()) for scenario in risk.breakdowns)
            ]
        )[mishap]
        if chance := risk.per_flight.get(drone):
            delivered = np.minimum(random.geometric(chance, days) - 1, len(parcels))
        lost = (len(parcels) - delivered).astype(float)
        flown = float(flying_cost(problem, duty)) + problem.penalty * lost + problem.repair_cost * (lost > 0)
        is_grounded = np.array([drone in scenario.grounded for scenario in risk.takeoffs])[weather]
        costs += np.where(is_grounded, float(problem.penalty * len(parcels)), flown)
    percentiles = np.percentile(costs, (5, 50, 95, 100), method="inverted_cdf")
    return Spread(*(round(float(figure)) for figure in (costs.mean(), costs.std(), *percentiles)))
