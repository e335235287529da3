"""Chain a pool of flights into the duty of a lone drone, by dynamic programming over the orders served.

The relaxation is at its weakest here: it lets a third of a drone stay at each of three depots. ``chaining``
would reach each set of orders again and again, whereas this takes each once, with all its labels together.
Orders past their deadline count as served, by the carrier, so the sets are few where windows are short.

Labels are still many, so two that are alike but for their time and a cost within a *slack* merge into one,
with the earlier time and the lower cost. The result is a bound, which is exact if the slack is zero.
"""

from typing import NamedTuple

import numpy as np

from droneplan.planners.codd.exact.chaining import (
    ENDS_DAY,
    MIXER,
    MOST_BITS,
    NEVER,
    Chained,
    Chains,
    first_move,
)
from droneplan.search.arrays import Flags, Ints, Record, Records
from droneplan.search.bits import count_bits, lowest_bit
from droneplan.search.compiled import entry_kernel, inner_kernel, small_kernel
from droneplan.search.pricing.timing import worth_at

_LABEL = np.dtype(
    [
        *((name, np.int64) for name in ("orders", "lanes", "cost")),
        *((name, np.float64) for name in ("untimed", "reduced")),
        *((name, np.int32) for name in ("base", "ready_s", "parent", "move", "next", "is_used")),
    ]
)
"""``untimed`` is the reduced cost plus what the drone is still worth. ``next`` has the same orders."""
_STATE = np.dtype([("orders", np.int64), ("first", np.int32), ("next", np.int32)])
"""The labels that have served a set of orders. ``next`` is another set of the same size."""
_NEW = 0
"""The row in which a label is put together. As a link, it means that there is none."""
_WORK_A_ROW, _MOST_ROWS = 64, 2**21


class _Tables(NamedTuple):
    """``labels`` and ``states`` are hash tables. ``layers[k]`` is the first state with ``k`` orders.

    ``live`` lists the labels of one state. ``left`` has the work, and the labels that there is room for.
    """

    labels: Records
    states: Records
    layers: Ints
    live: Ints
    left: Ints
    slack: int


def chain_alone(
    chains: Chains,
    drone: int,
    lanes: int,
    cost: int,
    bound: float,
    below: int,
    work: int,
    slack: int,
    halt: Flags,
) -> Chained:
    """As ``chaining.chain``, for one drone."""
    rows, (base, due) = (
        min(_MOST_ROWS, 1 << (8 + work // _WORK_A_ROW).bit_length()),
        divmod(drone >> 32, chains.dues),
    )
    labels, left = np.zeros(rows, _LABEL), np.array([work, 3 * rows // 4])
    layers, live = np.zeros(MOST_BITS + 1, np.int64), np.empty(rows, np.int64)
    tables = _Tables(labels, np.zeros(rows, _STATE), layers, live, left, slack)
    labels[["lanes", "cost", "base", "ready_s"]][_NEW] = lanes, cost, base, drone & NEVER
    found, last = _search(chains, tables, due - 1, float(bound), below, halt)
    steps, move = [], ENDS_DAY
    while last != _NEW:
        base, ready_s, last, before = labels[["base", "ready_s", "parent", "move"]][last].item()
        steps.append(((base * chains.dues + due) << 32 | ready_s, move))
        move = before
    return Chained(
        bool(left.min() > 0), found, np.array(steps[::-1], np.int64).reshape(-1, 2), work - left[0]
    )


@entry_kernel
def _search(
    chains: Chains, tables: _Tables, due: int, bound: float, below: int, halt: Flags
) -> tuple[int, int]:
    """Return the cost of the cheapest plan under ``below``, and its last label."""
    labels, carrier, best = tables.labels, chains.carrier, _NEW + 0
    labels[_NEW]["untimed"] = _worth(chains, labels[_NEW])
    _add(chains, tables, below - bound)
    for layer in range(len(tables.layers)):
        slot = tables.layers[layer]
        while slot != _NEW:
            state, fees = tables.states[slot], 0
            count = _list_live(chains, tables, state, below - bound)
            for order in range(len(carrier)):
                if not state["orders"] >> order & 1:
                    fees += carrier[order]["cost"] if carrier[order]["reduced"] < np.inf else below
            for index in tables.live[:count]:
                cost, base = labels[index]["cost"] + fees, chains.bases[labels[index]["base"]]
                if cost < below and chains.ends[base["end"]] and (due < 0 or due == base["depot"]):
                    below, best = cost, index
            for number in range(len(chains.bases)):
                _fly(chains, tables, state["orders"], number, count, below - bound)
            if halt[0] or min(tables.left[0], tables.left[1]) <= 0:
                tables.left[0] = 0
                return below, best
            slot = state["next"]
    return below, best


@inner_kernel
def _list_live(chains: Chains, tables: _Tables, state: Record, room: float) -> int:
    """List the labels that no other dominates, and then those that empty flights lead to. Count them."""
    labels, live, count, index = tables.labels, tables.live, 0, state["first"]
    while index != _NEW:
        if not _is_dominated(chains, tables, labels[index], count):
            kept = 0
            for other in live[:count]:
                live[kept] = other
                kept += not _dominates(chains, labels[index], labels[other])
            live[kept], count = index, kept + 1
        index = labels[index]["next"]
    position = 0
    while position < count and tables.left[1] > 0:
        base = chains.bases[labels[live[position]]["base"]]
        for move in chains.empty:
            is_new = base["start"] <= move < base["stop"] and _extend(
                chains, labels, live[position], move, room
            )
            if is_new and tables.left[1] > 0 and not _is_dominated(chains, tables, labels[_NEW], count):
                live[count], count = _store(tables, _home(tables, labels[_NEW])), count + 1
        position += 1
    return count


@inner_kernel
def _is_dominated(chains: Chains, tables: _Tables, label: Record, count: int) -> bool:
    position = 0
    while position < count and not _dominates(chains, tables.labels[tables.live[position]], label):
        position += 1
    tables.left[0] -= position // 2
    return position < count


@small_kernel
def _dominates(chains: Chains, one: Record, other: Record) -> bool:
    """It must be no later, and no dearer even once it has paid for the other's lanes."""
    if one["base"] != other["base"] or one["ready_s"] > other["ready_s"] or one["cost"] > other["cost"]:
        return False
    cost, untimed = _lane_fees(chains, other["lanes"] & ~one["lanes"])
    return bool(one["cost"] + cost <= other["cost"] and one["untimed"] + untimed <= other["untimed"] + 1e-4)


@inner_kernel
def _fly(chains: Chains, tables: _Tables, orders: int, number: int, count: int, room: float) -> None:
    """Extend the live labels at one base by each loaded flight. They move to the front, the soonest first."""
    labels, live, moves, base = tables.labels, tables.live, chains.moves, chains.bases[number]
    least, here = np.inf, 0
    for position in range(count):
        index = live[position]
        if labels[index]["base"] == number:
            live[position], at, here = live[here], here, here + 1
            while at and labels[live[at - 1]]["ready_s"] > labels[index]["ready_s"]:
                live[at], at = live[at - 1], at - 1
            live[at], least = index, min(least, labels[index]["reduced"])
    if not here:
        return

    soonest_s, limit_s = labels[live[0]]["ready_s"], _limit_s(chains, orders, room - least)
    for index in range(first_move(chains, base, soonest_s), base["stop"]):
        move = moves[index]
        if move["none_before_s"] > limit_s:
            break
        tables.left[0] -= 1
        if move["orders"] == 0 or move["orders"] & orders or least + move["least"] >= room:
            continue
        until_s = min(
            move["last_s"], _limit_s(chains, orders | move["orders"], room - least) - move["duration_s"]
        )
        for parent in live[: here if move["first_s"] <= until_s else 0]:
            if labels[parent]["ready_s"] > until_s:
                break
            tables.left[0] -= 2
            if _extend(chains, labels, parent, index, room):
                _add(chains, tables, room)


@small_kernel
def _limit_s(chains: Chains, orders: int, room: float) -> int:
    """Return the time after which the orders left would cost too much at the carrier."""
    order = lowest_bit(~orders)
    while order < len(chains.carrier):
        room -= chains.carrier[order]["reduced"]
        if room <= 0:
            return int(chains.carrier[order]["deadline_s"])
        orders |= 1 << order
        order = lowest_bit(~orders)
    return NEVER + 0


@small_kernel
def _extend(chains: Chains, labels: Records, parent: int, number: int, room: float) -> bool:
    """Put the label with one more move together. Return false if it is too late or too dear."""
    old, new, move = labels[parent], labels[_NEW], chains.moves[number]
    cost, untimed = _lane_fees(chains, move["lanes"] & ~old["lanes"])
    if old["ready_s"] > move["last_s"] or old["reduced"] + move["least"] + untimed >= room:
        return False
    new["parent"], new["move"], new["base"] = parent, number, move["reaches"]
    new["orders"], new["lanes"] = old["orders"] | move["orders"], old["lanes"] | move["lanes"]
    new["cost"], new["untimed"] = (
        old["cost"] + move["cost"] + cost,
        old["untimed"] + move["untimed"] + untimed,
    )
    new["ready_s"] = max(old["ready_s"], move["first_s"]) + move["duration_s"]
    new["reduced"] = new["untimed"] - _worth(chains, new)
    return bool(new["reduced"] < room)


@inner_kernel
def _add(chains: Chains, tables: _Tables, room: float) -> None:
    """Outsource the new label's orders that are past their deadline, and merge it or store it."""
    labels, states, carrier, new = tables.labels, tables.states, chains.carrier, tables.labels[_NEW]
    order = lowest_bit(~new["orders"])
    while order < len(carrier) and carrier[order]["deadline_s"] < new["ready_s"]:
        fee = carrier[order]
        new["orders"], new["cost"] = new["orders"] | 1 << order, new["cost"] + fee["cost"]
        new["untimed"], new["reduced"] = new["untimed"] + fee["reduced"], new["reduced"] + fee["reduced"]
        if new["reduced"] >= room:
            return
        order = lowest_bit(~new["orders"])

    tables.left[0] -= 4
    slot = _home(tables, new)
    while slot == _NEW or labels[slot]["is_used"]:
        old = labels[slot]
        if slot != _NEW and (old["orders"], old["lanes"], old["base"]) == (
            new["orders"],
            new["lanes"],
            new["base"],
        ):
            is_sooner = (new["ready_s"], new["cost"]) < (old["ready_s"], old["cost"])
            if (new["cost"] - old["cost"] if is_sooner else old["cost"] - new["cost"]) <= tables.slack:
                if is_sooner:
                    old["ready_s"], old["parent"], old["move"] = new["ready_s"], new["parent"], new["move"]
                old["cost"], old["untimed"] = (
                    min(old["cost"], new["cost"]),
                    min(old["untimed"], new["untimed"]),
                )
                old["reduced"] = old["untimed"] - _worth(chains, old)
                return
        slot = (slot + 1) & (len(labels) - 1)
    if tables.left[1] > 0:
        index, slot = _store(tables, slot), new["orders"] * MIXER >> 24 & (len(states) - 1)
        while slot == _NEW or (states[slot]["first"] != _NEW and states[slot]["orders"] != new["orders"]):
            slot = (slot + 1) & (len(states) - 1)
        state, layer = states[slot], count_bits(new["orders"])
        if state["first"] == _NEW:
            state["orders"], state["next"], tables.layers[layer] = new["orders"], tables.layers[layer], slot
        labels[index]["next"], state["first"] = state["first"], index


@small_kernel
def _home(tables: _Tables, label: Record) -> int:
    key = (label["orders"] * MIXER + label["lanes"]) * MIXER + label["base"]
    return int((key ^ key >> 29) * MIXER >> 20 & (len(tables.labels) - 1))


@inner_kernel
def _store(tables: _Tables, slot: int) -> int:
    """Copy the new label to the first free slot from this one on."""
    labels = tables.labels
    while slot == _NEW or labels[slot]["is_used"]:
        slot = (slot + 1) & (len(labels) - 1)
    labels[slot] = labels[_NEW]
    labels[slot]["is_used"] = True
    tables.left[1] -= 1
    return slot


@small_kernel
def _lane_fees(chains: Chains, lanes: int) -> tuple[int, float]:
    """Return the cost of some lanes, and their reduced cost."""
    cost, reduced = 0, 0.0
    while lanes:
        lane, lanes = chains.lanes[lowest_bit(lanes)], lanes & (lanes - 1)
        cost, reduced = cost + lane["cost"], reduced + lane["reduced"]
    return cost, reduced


@small_kernel
def _worth(chains: Chains, label: Record) -> float:
    times = chains.times
    return worth_at(times.worth, label["base"], (label["ready_s"] - times.start_s) / times.step_s)
