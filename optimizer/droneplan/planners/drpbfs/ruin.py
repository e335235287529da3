"""Ruin and recreate: take strings of nearby orders off their flights, and put each back where it fits best.

Between the two, a pair of like drones may swap the tails of their flights. That is the only move that changes
where a drone lands, and it leaves every depot balanced.
"""

import math
import random
from typing import NamedTuple

import numpy as np

from droneplan.planners.drpbfs.sorties import OUTSOURCED, Sorties, cheapest_insertion, refresh
from droneplan.search.compiled import kernel
from droneplan.search.network import Flags, Floats, Ints, Network, Records
from droneplan.search.shortlist import offer, rank

_MOST_REMOVED = 16
_LONGEST_STRING = 12


class Draft(NamedTuple):
    """What one move has done, so that it can be undone.

    ``touched`` lists the sorties changed, whose old state is in ``sorties`` and ``stops``. ``loose`` lists
    the orders to put back. ``tally`` holds the lengths of these two lists.
    """

    touched: Ints
    cuts: Ints
    sorties: Records
    stops: Ints
    loose: Ints
    keys: Floats
    tally: Ints


def new_draft(plan: Sorties) -> Draft:
    sorties, orders = len(plan.sorties), len(plan.visits)
    return Draft(
        touched=np.empty(sorties, np.int64),
        cuts=np.empty(sorties, np.int64),
        sorties=plan.sorties.copy(),
        stops=plan.stops.copy(),
        loose=np.empty(orders, np.int64),
        keys=np.empty(orders + 1),
        tally=np.zeros(2, np.int64),
    )


@kernel
def insert(network: Network, plan: Sorties, stop: int, number: int, position: int) -> None:
    sortie = plan.sorties[number]
    for later in range(sortie["count"], position, -1):
        plan.stops[number, later] = plan.stops[number, later - 1]
    plan.stops[number, position] = stop
    sortie["count"] += 1
    refresh(network, plan, number)


@kernel
def anneal(
    network: Network, plan: Sorties, draft: Draft, neighbours: Ints, heats: Floats, seed: int, halt: Flags
) -> None:
    """Try one move at each temperature in ``heats``."""
    random.seed(seed)
    sorties, loose, tally = plan.sorties, draft.loose, draft.tally
    for heat in heats:
        if halt[0]:
            return
        tally[0] = tally[1] = 0
        outsourced = -_ruin(network, plan, draft, neighbours[_below(len(neighbours))])
        valid = random.random() < 0.6 or _swap_tails(network, plan, draft)
        if valid:
            _shuffle(network, draft)
            # A drone may pay its way only with several orders, so the first is sometimes forced on it.
            limit = math.inf if random.random() < 0.1 else float(network.carrier_fee)
            for index in range(tally[1]):
                skip = draft.touched[_below(tally[0])] if tally[0] and random.random() < 0.1 else -1
                number, position = cheapest_insertion(network, plan, loose[index], limit, skip)
                if number == OUTSOURCED:
                    outsourced += 1
                else:
                    _touch(plan, draft, number)
                    insert(network, plan, loose[index], number, position)
        change = outsourced * network.carrier_fee
        for index in range(tally[0]):
            change += sorties[draft.touched[index]]["cost"] - draft.sorties[index]["cost"]
        if not valid or change > -heat * math.log(1 - random.random()):
            _undo(network, plan, draft)


@kernel
def _below(count: int) -> int:
    return int(random.random() * count)


@kernel
def _touch(plan: Sorties, draft: Draft, number: int) -> bool:
    """Save a sortie before its first change. False if it was saved already."""
    count = draft.tally[0]
    for index in range(count):
        if draft.touched[index] == number:
            return False
    draft.touched[count], draft.sorties[count] = number, plan.sorties[number]
    draft.cuts[count] = plan.sorties[number]["count"]
    for position in range(plan.sorties[number]["count"]):
        draft.stops[count, position] = plan.stops[number, position]
    draft.tally[0] += 1
    return True


@kernel
def _undo(network: Network, plan: Sorties, draft: Draft) -> None:
    for index in range(draft.tally[1]):
        plan.visits[draft.loose[index]]["sortie"] = OUTSOURCED
    for index in range(draft.tally[0]):
        number = draft.touched[index]
        plan.sorties[number] = draft.sorties[index]
        for position in range(plan.sorties[number]["count"]):
            plan.stops[number, position] = draft.stops[index, position]
        refresh(network, plan, number)


@kernel
def _ruin(network: Network, plan: Sorties, draft: Draft, nearby: Ints) -> int:
    """Return how many of the orders set loose were with the carrier."""
    stops, visits, loose, tally = plan.stops, plan.visits, draft.loose, draft.tally
    wanted, recalled = 2 + _below(_MOST_REMOVED - 1), 0
    for stop in nearby:
        number = visits[stop]["sortie"]
        if tally[1] >= wanted:
            break
        if number == OUTSOURCED:
            if recalled < wanted // 2:
                loose[tally[1]] = stop
                tally[1] += 1
                recalled += 1
        elif _touch(plan, draft, number):
            sortie, at = plan.sorties[number], 0
            count = sortie["count"]
            while stops[number, at] != stop:
                at += 1
            length = count if random.random() < 0.1 else 1 + _below(min(count, _LONGEST_STRING))
            start = min(max(0, at - _below(length)), count - length)
            for position in range(start, count):
                if position < start + length:
                    loose[tally[1]] = stops[number, position]
                    tally[1] += 1
                else:
                    stops[number, position - length] = stops[number, position]
            sortie["count"] -= length
            draft.cuts[tally[0] - 1] = start
            refresh(network, plan, number)
    for index in range(tally[1]):
        visits[loose[index]]["sortie"] = OUTSOURCED
    return recalled


@kernel
def _swap_tails(network: Network, plan: Sorties, draft: Draft) -> bool:
    """Cross two flights where they were cut. False if that leaves one of them unflyable."""
    sorties, stops = plan.sorties, plan.stops
    if draft.tally[0] == 0:
        return True
    one, other = _below(draft.tally[0]), _below(draft.tally[0])
    if one == other:
        if not _touch(plan, draft, _below(len(sorties))):
            return True
        other = draft.tally[0] - 1
    first, second = draft.touched[one], draft.touched[other]
    left, right = sorties[first], sorties[second]
    left_cut, right_cut = draft.cuts[one], draft.cuts[other]
    if random.random() < 0.3:
        left_cut, right_cut = left["count"], right["count"]
    left_tail, right_tail = left["count"] - left_cut, right["count"] - right_cut
    if max(left_cut + right_tail, right_cut + left_tail) > stops.shape[1]:
        return True

    for offset in range(max(left_tail, right_tail)):
        to_right = stops[first, left_cut + offset] if offset < left_tail else 0
        if offset < right_tail:
            stops[first, left_cut + offset] = stops[second, right_cut + offset]
        if offset < left_tail:
            stops[second, right_cut + offset] = to_right
    left["count"], right["count"] = left_cut + right_tail, right_cut + left_tail
    ours, theirs = network.squadrons[left["squadron"]], network.squadrons[right["squadron"]]
    if ours["model"] == theirs["model"] and ours["shared"] and theirs["shared"]:
        left["landing"], right["landing"] = right["landing"], left["landing"]
    return refresh(network, plan, first) and refresh(network, plan, second)


@kernel
def _shuffle(network: Network, draft: Draft) -> None:
    """Order the loose orders at random, or the heavy ones first, or those due first."""
    rule, count = random.random(), draft.tally[1]
    for index in range(count):
        stop, key = draft.loose[index], random.random()
        if rule < 0.45:
            key -= network.orders[stop]["weight_g"]
        elif rule < 0.55:
            key += network.orders[stop]["latest_s"]
        offer(draft.keys, draft.loose, index, key, stop)
    rank(draft.keys, draft.loose, count)
