"""List every duty of one vehicle type that could be part of a plan below a given cost."""

from typing import NamedTuple

import numpy as np

from droneplan.planners.codd.exact.routes import Routes
from droneplan.search.arrays import Flags, Ints, Record, Records, integer_record
from droneplan.search.bits import count_bits
from droneplan.search.compiled import entry_kernel, inner_kernel
from droneplan.search.instance import UNLIMITED, Instance
from droneplan.search.segment import end_s, flight_cost, life_used, read

LANE_WORDS, LANES_PER_WORD = 3, 63
_MOST_LABELS = 1_000_000

LABEL = np.dtype(
    [
        *integer_record("parent", "step", "orders", "depot", "ready_s", "cost", "lane_fees").descr,
        *integer_record("metres", "life", "flights").descr,
        ("lanes", np.int64, (LANE_WORDS,)),
    ]
)
"""A duty up to the landing ``step``. ``cost`` leaves out the ``lane_fees`` of the bit set ``lanes``.
Metres, life and flights stay at zero where they have no limit."""


class Pruning(NamedTuple):
    """A duty is dropped if its cost, lane fees and ``rest[its orders]`` reach ``below``, or its lane fees
    alone reach ``fees_below``. ``lanes[depot, set]`` are those that a flight uses.

    ``work[0]`` counts down the comparisons that may still be made.
    """

    below: int
    fees_below: int
    rest: Ints
    lanes: Ints
    work: Ints


def list_duties(
    instance: Instance, vehicle: int, routes: Routes, pruning: Pruning, halt: Flags
) -> Records | None:
    """The first label is the drone at rest. Return None if there are too many, or the work runs out."""
    labels, firsts = np.zeros(_MOST_LABELS, LABEL), np.zeros(len(pruning.rest) + 1, np.int64)
    count = _grow(
        instance, vehicle, routes, step_costs(instance, vehicle, routes.steps), pruning, labels, firsts, halt
    )
    return None if count < 0 else labels[:count].copy()


def step_costs(instance: Instance, vehicle: int, steps: Records) -> Ints:
    costs = np.empty(len(steps), np.int64)
    _cost_steps(instance.vehicles[vehicle:], instance.wear, steps, costs)
    return costs


@entry_kernel
def _cost_steps(vehicles: Records, wear: Ints, steps: Records, costs: Ints) -> None:
    for index in range(len(steps)):
        flight = read(steps[index])
        costs[index] = flight_cost(vehicles[0], flight.metres, life_used(vehicles[0], wear, flight))


@entry_kernel
def _grow(
    instance: Instance,
    number: int,
    routes: Routes,
    costs: Ints,
    pruning: Pruning,
    labels: Records,
    firsts: Ints,
    halt: Flags,
) -> int:
    vehicle, landed, work = instance.vehicles[number], routes.landed, pruning.work
    labels[0]["depot"], labels[0]["cost"] = vehicle["depot"], vehicle["fixed_cost"]
    low, high = (0, len(landed)) if vehicle["shared"] else (labels[0]["depot"], labels[0]["depot"] + 1)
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
                        if old["cost"] + old["lane_fees"] + costs[step] < below and _fly(
                            instance,
                            vehicle,
                            pruning,
                            routes.steps,
                            labels,
                            parent,
                            step,
                            costs[step],
                            count,
                            below,
                        ):
                            work[0] -= count - rivals
                            if not _is_dominated(instance.transfer_fee, labels, rivals, count):
                                count = _drop_dominated(instance.transfer_fee, labels, rivals, count)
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
                if _fly(
                    instance, vehicle, pruning, routes.steps, labels, parent, step, costs[step], count, below
                ):
                    work[0] -= count - firsts[orders]
                    count += not _is_dominated(instance.transfer_fee, labels, firsts[orders], count)
            parent += 1
        firsts[orders + 1] = count
    return count


@inner_kernel
def _fly(
    instance: Instance,
    vehicle: Record,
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
    if old["ready_s"] > flight["latest_s"] or old["flights"] == vehicle["max_flights"]:
        return False
    new["parent"], new["step"], new["orders"] = parent, step, old["orders"] | flight["orders"]
    new["depot"], new["cost"], new["lane_fees"] = (
        flight["place"] - instance.orders,
        old["cost"] + cost,
        old["lane_fees"],
    )
    new["ready_s"] = end_s(read(flight), old["ready_s"]) + vehicle["turnaround_s"]
    new["life"] = old["life"] + (
        life_used(vehicle, instance.wear, read(flight)) if vehicle["life"] != UNLIMITED else 0
    )
    new["metres"] = old["metres"] + flight["metres"] * (vehicle["range_m"] != UNLIMITED)
    new["flights"] = old["flights"] + (vehicle["max_flights"] != UNLIMITED)
    for word in range(LANE_WORDS):
        lanes = pruning.lanes[old["depot"], flight["orders"], word]
        new["lane_fees"] += instance.transfer_fee * count_bits(lanes & ~old["lanes"][word])
        new["lanes"][word] = old["lanes"][word] | lanes
    is_valid = new["metres"] <= vehicle["range_m"] and new["life"] <= vehicle["life"]
    return bool(is_valid and new["cost"] + new["lane_fees"] < below and new["lane_fees"] < pruning.fees_below)


@inner_kernel
def _dominates(fee: int, one: Record, other: Record) -> bool:
    """It must be no dearer even if it alone has to pay for each lane that the other does not use."""
    if one["cost"] > other["cost"] or one["ready_s"] > other["ready_s"] or one["depot"] != other["depot"]:
        return False
    if one["metres"] > other["metres"] or one["life"] > other["life"] or one["flights"] > other["flights"]:
        return False
    lanes = 0
    for word in range(LANE_WORDS):
        lanes += count_bits(one["lanes"][word] & ~other["lanes"][word])
    return bool(one["cost"] + fee * lanes <= other["cost"])


@inner_kernel
def _is_dominated(fee: int, labels: Records, rivals: int, new: int) -> bool:
    rival = rivals
    while rival < new and not _dominates(fee, labels[rival], labels[new]):
        rival += 1
    return rival < new


@inner_kernel
def _drop_dominated(fee: int, labels: Records, rivals: int, new: int) -> int:
    """Keep the new label and the rivals that it does not dominate, and return the count."""
    kept = rivals
    for rival in range(rivals, new + 1):
        if rival == new or not _dominates(fee, labels[new], labels[rival]):
            labels[kept] = labels[rival]
            kept += 1
    return kept
