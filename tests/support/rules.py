"""Add the rules of flight to a test problem, with seeded values that are tight enough to matter."""

import random
from dataclasses import replace

from droneplan.model.problem import RestOfDay


def _each(kind, change):
    def apply(problem, rng):
        return replace(
            problem, **{kind: tuple(replace(row, **change(row, rng)) for row in getattr(problem, kind))}
        )

    return apply


def _terms(**choices):
    def apply(problem, rng):
        chosen = {name: rng.choice(values) for name, values in choices.items()}
        return replace(problem, terms=replace(problem.terms, **chosen))

    return apply


RULES = {
    "load": _each(
        "drones", lambda row, rng: {"endurance_loaded_s": row.model.endurance_s // rng.choice((2, 3))}
    ),
    "reserve": _each("drones", lambda _, rng: {"reserve_permille": rng.choice((200, 450, 600))}),
    "climb": _each("drones", lambda _, rng: {"takeoff_s": rng.choice((20, 70)), "landing_s": 35}),
    "hover": _each("drones", lambda _, rng: {"drop": rng.choice(("hover", "hover", "land"))}),
    "availability": _each(
        "drones",
        lambda _, rng: {
            "available_from_s": rng.choice((0, 900, 2000)),
            "available_until_s": rng.choice((None, 3000, 4500)),
        },
    ),
    "release": _each("orders", lambda row, rng: {"release_s": rng.randint(0, row.earliest_s + 200)}),
    "own fee": _each("orders", lambda _, rng: {"carrier_fee": rng.choice((None, 0, 250_000, 90_000_000))}),
    "depot hours": _each(
        "depots",
        lambda _, rng: {"opens_s": rng.choice((0, 800, 2200)), "closes_s": rng.choice((None, 2600, 4000))},
    ),
    "transfer time": _terms(transfer_s=(1500, 3000)),
    "waiting": _terms(max_wait_s=(0, 120, 400)),
    "home": _terms(drones_return=("home",)),
}


def with_rules(problem, seed, *names):
    """With no names, each rule is added with a chance of two in three."""
    rng = random.Random(seed)
    for name in names or [name for name in RULES if rng.random() < 2 / 3]:
        problem = RULES[name](problem, rng)
    return problem


def under_way(problem, seed):
    """The rest of a day: drones are due anywhere and have flown before, and some parcels have moved."""
    rng, depots = random.Random(seed), list(problem.depot)
    moved = {order.key: (rng.choice(depots), rng.randint(0, 1500)) for order in problem.orders[::2]}
    rest = RestOfDay(
        due={drone.key: rng.choice(depots) if drone.shared else drone.depot for drone in problem.drones},
        flights_flown={drone.key: rng.randint(0, 2) for drone in problem.drones},
        parcel_at=moved,
        paid_lanes=frozenset((problem.order[key].depot, at) for key, (at, _) in list(moved.items())[:1]),
    )
    return replace(problem, rest_of_day=rest)
