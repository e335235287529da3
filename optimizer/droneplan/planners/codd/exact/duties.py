"""List every duty of one kind of drone that could be part of a plan below a given cost."""

from typing import NamedTuple

import numpy as np

from droneplan.planners.codd.day import UNLIMITED, Day
from droneplan.planners.codd.exact.routes import Routes
from droneplan.search.compiled import inner_kernel, kernel
from droneplan.search.network import Flags, Ints, Records, flight_cost, integer_record

LANE_WORDS, LANES_PER_WORD = 3, 63
_MOST_LABELS = 1_000_000

LABEL = np.dtype(
    [
        *integer_record("parent", "step", "orders", "depot", "ready_s", "cost", "toll").descr,
        *integer_record("metres", "life", "flights").descr,
        ("lanes", np.int64, (LANE_WORDS,)),
    ]
)
"""A duty up to the landing ``step``. ``toll`` is the fee for the bit set ``lanes``, and is not in ``cost``.
Metres, life and flights stay at zero where they have no limit."""


class Pruning(NamedTuple):
    """A duty is dropped if its cost, toll and the ``rest[its orders]`` reach ``below``, or its toll alone
    reaches ``toll_below``. ``lanes[depot, set]`` are those that a flight uses.

    ``work[0]`` counts down the comparisons that may still be made.
    """

    below: int
    toll_below: int
    rest: Ints
    lanes: Ints
    work: Ints


def list_duties(day: Day, drone: int, routes: Routes, pruning: Pruning, halt: Flags) -> Records | None:
    """The first label is the drone at rest. None if there are too many, or the work runs out."""
    labels = np.zeros(_MOST_LABELS, LABEL)
    costs = np.empty(len(routes.steps), np.int64)
    price_steps(day, drone, routes.steps, costs)
    count = _grow(day, drone, routes, costs, pruning, labels, np.zeros(len(pruning.rest) + 1, np.int64), halt)
    return None if count < 0 else labels[:count].copy()


@kernel
def price_steps(day: Day, number: int, steps: Records, costs: Ints) -> None:
    drone = day.drones[number]
    for index in range(len(steps)):
        life = day.wear[drone["wear_at"] + steps[index]["airborne_s"]]
        costs[index] = flight_cost(steps[index]["metres"], life, day.cost_per_km, drone["renewal"])


@kernel
def _grow(
    day: Day,
    number: int,
    routes: Routes,
    costs: Ints,
    pruning: Pruning,
    labels: Records,
    firsts: Ints,
    halt: Flags,
) -> int:
    drone, landed, work = day.drones[number], routes.landed, pruning.work
    labels[0]["depot"], labels[0]["cost"] = drone["base"] - day.orders, drone["fixed_cost"]
    low, high = (0, len(landed)) if drone["shared"] else (labels[0]["depot"], labels[0]["depot"] + 1)
    count = 1
    for orders in range(len(pruning.rest)):
        below = pruning.below - pruning.rest[orders]
        for depot in range(low, high):
            rivals, flown = count, orders
            while flown:
                for parent in range(firsts[orders ^ flown], firsts[(orders ^ flown) + 1]):
                    old = labels[parent]
                    work[0] -= 1
                    for step in range(
                        landed[old["depot"], flown, depot], landed[old["depot"], flown, depot + 1]
                    ):
                        if count == len(labels):
                            return -1
                        if old["cost"] + old["toll"] + costs[step] < below and _fly(
                            day, drone, pruning, routes.steps, labels, parent, step, costs[step], count, below
                        ):
                            work[0] -= count - rivals
                            if not _is_beaten(day, labels, rivals, count):
                                count = _drop_beaten(day, labels, rivals, count)
                flown = (flown - 1) & orders
            if work[0] < 0 or halt[0]:
                return -1

        # Repositionings. Labels of this set are parents now, so none is dropped.
        parent = firsts[orders]
        while parent < count:
            origin = labels[parent]["depot"]
            for step in range(landed[origin, 0, low], landed[origin, 0, high]):
                if count == len(labels):
                    return -1
                if _fly(day, drone, pruning, routes.steps, labels, parent, step, costs[step], count, below):
                    work[0] -= count - firsts[orders]
                    count += not _is_beaten(day, labels, firsts[orders], count)
            parent += 1
        firsts[orders + 1] = count
    return count


@inner_kernel
def _fly(
    day: Day,
    drone: Records,
    pruning: Pruning,
    steps: Records,
    labels: Records,
    parent: int,
    step: int,
    cost: int,
    slot: int,
    below: int,
) -> bool:
    """Write a duty with one more flight into ``labels[slot]``. False if it is invalid or too dear."""
    old, new, flight = labels[parent], labels[slot], steps[step]
    if old["ready_s"] > flight["latest_s"] or old["flights"] == day.max_flights:
        return False
    new["parent"], new["step"], new["orders"] = parent, step, old["orders"] | flight["orders"]
    new["depot"], new["cost"], new["toll"] = flight["place"] - day.orders, old["cost"] + cost, old["toll"]
    new["ready_s"] = max(old["ready_s"] + flight["busy_s"], flight["done_s"]) + drone["turnaround_s"]
    life = day.wear[drone["wear_at"] + flight["airborne_s"]]
    new["life"] = old["life"] + life * (drone["life"] != UNLIMITED)
    new["metres"] = old["metres"] + flight["metres"] * (drone["range_m"] != UNLIMITED)
    new["flights"] = old["flights"] + (day.max_flights != UNLIMITED)
    for word in range(LANE_WORDS):
        lanes = pruning.lanes[old["depot"], flight["orders"], word]
        new["toll"] += day.transfer_fee * _count_bits(lanes & ~old["lanes"][word])
        new["lanes"][word] = old["lanes"][word] | lanes
    is_valid = new["metres"] <= drone["range_m"] and new["life"] <= drone["life"]
    return bool(is_valid and new["cost"] + new["toll"] < below and new["toll"] < pruning.toll_below)


@inner_kernel
def _count_bits(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@inner_kernel
def _beats(day: Day, one: Records, other: Records) -> bool:
    """Even if it alone must pay for each lane that the other does not use."""
    if one["cost"] > other["cost"] or one["ready_s"] > other["ready_s"] or one["depot"] != other["depot"]:
        return False
    if one["metres"] > other["metres"] or one["life"] > other["life"] or one["flights"] > other["flights"]:
        return False
    lanes = 0
    for word in range(LANE_WORDS):
        lanes += _count_bits(one["lanes"][word] & ~other["lanes"][word])
    return bool(one["cost"] + day.transfer_fee * lanes <= other["cost"])


@inner_kernel
def _is_beaten(day: Day, labels: Records, rivals: int, new: int) -> bool:
    rival = rivals
    while rival < new and not _beats(day, labels[rival], labels[new]):
        rival += 1
    return rival < new


@inner_kernel
def _drop_beaten(day: Day, labels: Records, rivals: int, new: int) -> int:
    """Keep the new label and the rivals that it does not beat, and return the count."""
    kept = rivals
    for rival in range(rivals, new + 1):
        if rival == new or not _beats(day, labels[new], labels[rival]):
            labels[kept] = labels[rival]
            kept += 1
    return kept
