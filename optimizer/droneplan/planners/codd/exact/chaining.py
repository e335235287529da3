"""Chain a pool of flights into duties, through the day from its start, by depth-first search.

The drone that is ready first flies next, or ends its day. A branch ends when the reduced costs of its moves
add up to more than separates the bound from the cutoff, or when an earlier state dominates it. This is exact
where the relaxation is weak: with few drones, whose flights it can fit into the day in several ways at once.
Limits on a whole duty are left out, so what it finds is a bound, and a plan only once it has been checked.
"""

from typing import NamedTuple

import numpy as np

from droneplan.search.arrays import Flags, Floats, Ints, Record, Records, integer_record
from droneplan.search.compiled import entry_kernel, inner_kernel
from droneplan.search.pricing.timing import TimePrices, worth_at

MOST_BITS = 62
NEVER = 2**31 - 1
"""When a drone that has ended its day is ready."""
ENDS_DAY = -1

MOVE = np.dtype(
    [
        *integer_record("orders", "lanes", "cost", "reaches", "first_s", "last_s", "duration_s").descr,
        *integer_record("none_before_s", "none_after_s").descr,
        *((name, np.float64) for name in ("untimed", "least")),
    ]
)
"""A flight, with bit sets of its orders and lanes, and its reduced cost without time and at the best time.

No later move of its base can leave before ``none_before_s``, and no earlier one after ``none_after_s``.
"""
FEE = np.dtype([("cost", np.int64), ("deadline_s", np.int64), ("reduced", np.float64)])
"""Of a lane, or of the carrier for an order that no flight can take after ``deadline_s``."""
BASE = np.dtype([*integer_record("depot", "start", "stop", "end").descr, ("end_worth", np.float64)])
"""Its moves run from ``start`` to ``stop``. ``end`` numbers the row that counts the drones that end there."""

_STATE = np.dtype(
    [
        *integer_record("orders", "lanes", "cost", "expired", "drone", "next", "move", "limit_s").descr,
        ("reduced", np.float64),
    ]
)
_PROBES, _STATE_WORK = 8, 40
_SEEN_WORDS = 8_000_000
MIXER = 0x2545F4914F6CDD1D


class Chains(NamedTuple):
    """Orders are numbered by deadline, and ``empty`` lists the moves with none.

    ``ends[end]`` drones end their day at the bases with that ``end``.

    A drone is coded as ``(base * dues + due + 1) << 32 | ready_s``, where ``due`` is a depot or -1.
    """

    moves: Records
    empty: Ints
    bases: Records
    carrier: Records
    lanes: Records
    ends: Ints
    times: TimePrices
    dues: int


class Chained(NamedTuple):
    """The cheapest plan, as each drone's code and its next move. It means most if ``is_complete``."""

    is_complete: bool
    cost: int
    steps: Ints
    work: int


class _Stack(NamedTuple):
    """``seen`` is a hash table of states: orders, lanes, cost and drones. ``seen_reduced`` goes with it."""

    states: Records
    drones: Ints
    seen: Ints
    seen_reduced: Floats
    best: Ints


def chain(
    chains: Chains, drones: Ints, lanes: int, cost: int, bound: float, below: int, work: int, halt: Flags
) -> Chained:
    """Look for a plan under ``below``, given its drones, the lanes that are open, and what those cost."""
    depth, words = 4 * (len(chains.carrier) + len(drones)) + 8, 3 + len(drones)
    slots = 1 << max(8, min(work // (4 * _STATE_WORK), _SEEN_WORDS // words).bit_length() - 1)
    stack = _Stack(
        np.zeros(depth, _STATE),
        np.zeros((depth, len(drones)), np.int64),
        np.zeros((slots + _PROBES, words), np.int64),
        np.zeros(slots + _PROBES),
        np.zeros((depth, 2), np.int64),
    )
    stack.drones[0] = np.sort(drones)
    stack.states[0]["lanes"], stack.states[0]["cost"] = lanes | 1 << MOST_BITS, cost
    left, found, steps = _search(chains, stack, float(bound), below, work, halt)
    return Chained(left >= 0, found, stack.best[:steps], work - left)


@entry_kernel
def _search(
    chains: Chains, stack: _Stack, bound: float, below: int, work: int, halt: Flags
) -> tuple[int, int, int]:
    """Return the work left, which is negative if the search is incomplete, and the best cost and length."""
    moves, times, states, drones = chains.moves, chains.times, stack.states, stack.drones
    depth, steps, is_new = 0, 0, True
    while depth >= 0:
        if work < 0 or halt[0] or depth + 1 == len(states):
            return -1, below, steps
        state, room = states[depth], below - bound
        if is_new:
            work, is_new = work - _STATE_WORK, False
            if not _enter(chains, stack, depth, room):
                depth -= 1
                continue
        code = drones[depth, state["drone"]]
        ready_s = code & NEVER
        if ready_s == NEVER:
            if state["cost"] < below:
                below, steps = state["cost"], depth
                for step in range(depth):
                    stack.best[step, 0] = drones[step, states[step]["drone"]]
                    stack.best[step, 1] = states[step]["move"]
            depth -= 1
            continue

        number, due = (code >> 32) // chains.dues, (code >> 32) % chains.dues
        base, child, index = chains.bases[number], states[depth + 1], state["next"]
        spent = state["reduced"] + worth_at(times.worth, number, (ready_s - times.start_s) / times.step_s)
        while index < base["stop"] and not is_new:
            move, work = moves[index], work - 1
            if move["none_before_s"] > state["limit_s"]:
                index = base["stop"]
                break
            state["move"], index = index, index + 1
            if move["orders"] & state["orders"] or move["last_s"] < ready_s:
                continue
            if state["reduced"] + move["least"] >= room:
                continue
            back_s = max(ready_s, move["first_s"]) + move["duration_s"]
            child["reduced"] = spent + move["untimed"]
            child["reduced"] -= worth_at(
                times.worth, move["reaches"], (back_s - times.start_s) / times.step_s
            )
            child["orders"], child["lanes"] = state["orders"] | move["orders"], state["lanes"] | move["lanes"]
            child["cost"], opened, lane = state["cost"] + move["cost"], move["lanes"] & ~state["lanes"], 0
            while opened >> lane:
                if opened >> lane & 1:
                    child["cost"] += chains.lanes[lane]["cost"]
                    child["reduced"] += chains.lanes[lane]["reduced"]
                lane += 1
            is_new, code = child["reduced"] < room, (move["reaches"] * chains.dues + due) << 32 | back_s
        if not is_new and index == base["stop"]:
            code, free, index = (-1 - base["end"]) << 32 | NEVER, chains.ends[base["end"]], index + 1
            for drone in range(drones.shape[1]):
                free -= drones[depth, drone] == code
            child["orders"], child["lanes"], child["cost"] = state["orders"], state["lanes"], state["cost"]
            state["move"], child["reduced"] = ENDS_DAY, spent - base["end_worth"]
            is_new = free > 0 and (due == 0 or due - 1 == base["depot"])
        state["next"], child["expired"] = index, state["expired"]
        if is_new:
            _replace_drone(drones, depth, state["drone"], code)
        depth += 1 if is_new else -1
    return max(0, work), below, steps


@inner_kernel
def _replace_drone(drones: Ints, depth: int, moved: int, code: int) -> None:
    """Copy the drones to the next depth with one code changed, and keep them sorted."""
    for drone in range(drones.shape[1]):
        value, at = code if drone == moved else drones[depth, drone], drone
        while at and drones[depth + 1, at - 1] > value:
            drones[depth + 1, at] = drones[depth + 1, at - 1]
            at -= 1
        drones[depth + 1, at] = value


@inner_kernel
def _enter(chains: Chains, stack: _Stack, depth: int, room: float) -> bool:
    """Choose the drone, outsource the orders that are past their deadline, and find the moves to try."""
    state, carrier = stack.states[depth], chains.carrier
    ready_s = other_s = NEVER + 0
    state["drone"] = 0
    for drone in range(stack.drones.shape[1]):
        time_s = stack.drones[depth, drone] & NEVER
        other_s = min(other_s, max(ready_s, time_s))
        if time_s < ready_s:
            state["drone"], ready_s = drone, time_s
    reduced, state["limit_s"] = state["reduced"], NEVER
    for order in range(state["expired"], len(carrier)):
        fee = carrier[order]
        if fee["deadline_s"] >= other_s:
            break
        if not state["orders"] >> order & 1:
            reduced += fee["reduced"]
            if reduced >= room:
                state["limit_s"] = fee["deadline_s"]
                break
            if fee["deadline_s"] < ready_s:
                state["orders"] |= 1 << order
                state["cost"] += fee["cost"]
                state["reduced"], state["expired"] = reduced, order + 1
    if state["limit_s"] < ready_s or state["reduced"] >= room:
        return False
    if ready_s == NEVER:
        return True

    base = chains.bases[(stack.drones[depth, state["drone"]] >> 32) // chains.dues]
    state["next"] = first_move(chains, base, ready_s)
    return not _was_seen(chains, stack, depth, state)


@inner_kernel
def first_move(chains: Chains, base: Record, ready_s: int) -> int:
    """Skip those of a base's first moves that must leave before this time."""
    low, high = base["start"], base["stop"]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if chains.moves[middle]["none_after_s"] < ready_s else (low, middle)
    return int(low)


@inner_kernel
def _was_seen(chains: Chains, stack: _Stack, depth: int, state: Record) -> bool:
    """Return true if an earlier state had the same behind it, for no more, and no drone ready later."""
    drones, seen, times = stack.drones, stack.seen, chains.times
    key, untimed = state["orders"] * MIXER + state["lanes"], state["reduced"]
    for drone in range(drones.shape[1]):
        tag, ready_s = drones[depth, drone] >> 32, drones[depth, drone] & NEVER
        key = (key ^ key >> 29) * MIXER + tag
        if tag >= 0:
            untimed += worth_at(times.worth, tag // chains.dues, (ready_s - times.start_s) / times.step_s)
    first = (key ^ key >> 29) * MIXER >> 20 & (len(seen) - _PROBES - 1)
    spare = first + state["cost"] % _PROBES
    for slot in range(first, first + _PROBES):
        if seen[slot, 1] == 0:
            spare = slot
            break
        if seen[slot, 0] == state["orders"] and seen[slot, 1] == state["lanes"]:
            is_better = seen[slot, 2] <= state["cost"] and stack.seen_reduced[slot] <= untimed + 1e-4
            is_worse = seen[slot, 2] >= state["cost"]
            for drone in range(drones.shape[1]):
                old, new = seen[slot, 3 + drone], drones[depth, drone]
                is_better &= old >> 32 == new >> 32 and old <= new
                is_worse &= old >> 32 == new >> 32 and old >= new
            if is_better:
                return True
            spare = slot if is_worse else spare
    seen[spare, 0], seen[spare, 1], seen[spare, 2] = state["orders"], state["lanes"], state["cost"]
    stack.seen_reduced[spare] = untimed
    for drone in range(drones.shape[1]):
        seen[spare, 3 + drone] = drones[depth, drone]
    return False
