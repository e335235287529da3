"""One run of the annealer on part of a roster."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from droneplan.planners.codd.annealing.draft import DUTY, SEAT, SPOT, STATE, VISIT, Draft
from droneplan.planners.codd.annealing.insertion import MOST_NEW_VISITS
from droneplan.planners.codd.annealing.loop import Cooling, anneal
from droneplan.planners.codd.day import Day
from droneplan.planners.codd.roster import OUTSOURCED, Changes, Duty, Roster
from droneplan.search.network import Flags, Ints

Lane = tuple[int, int]

_MOST_VISITS = 1_000_000
_NEIGHBOURS = 80
_HOT, _COLD = 0.4, 0.02
"""Temperatures, as shares of the mean cost of flying an order."""
_WARP_S = 300
"""At first, this much lateness costs as much as flying an order."""
_NO_WARP = 1e30
_NOBODY = np.empty(0, np.int64)


@dataclass(frozen=True, slots=True)
class Focus:
    """The drones whose duties may change, and the orders that may move: theirs, and some outsourced ones."""

    drones: Sequence[int]
    orders: Ints


@dataclass(frozen=True, slots=True)
class Kick:
    """False prices, to lead the search to other drones or lanes. ``evicted`` orders are placed afresh."""

    evicted: Ints = field(default_factory=_NOBODY.copy)
    charges: Mapping[int, int] = field(default_factory=dict)
    free_lane: Lane | None = None
    banned_lane: Lane | None = None


def run_episode(roster: Roster, focus: Focus, kick: Kick, moves: int, seed: int, halt: Flags) -> Changes:
    """The duties that differ in the best plan found at the kick's prices."""
    day, scale = roster.day, roster.cost_per_order
    draft = _new_draft(roster, focus, kick)
    draft.state["dice"], draft.state["warp_price"] = seed | 1, scale / _WARP_S
    near = _neighbours(day, focus.orders, np.random.default_rng(seed))
    cooling = Cooling(kick.evicted, float(day.carrier_fee), near, moves, _HOT * scale, _COLD * scale)
    return _changes(roster, draft) if anneal(day, draft, cooling, halt) else {}


def insert_greedily(roster: Roster, kick: Kick, most_each: float) -> Roster:
    """Insert the evicted orders in turn, on time, wherever each adds least, up to ``most_each``."""
    day = roster.day
    drones = np.argsort(day.drones["kind"], kind="stable").tolist()
    draft = _new_draft(roster, Focus(drones, np.arange(day.orders)), kick)
    draft.state["dice"], draft.state["warp_price"] = 1, _NO_WARP
    cooling = Cooling(kick.evicted, float(most_each), _NOBODY.reshape(0, 0), 0, 1.0, 1.0)
    is_done = anneal(day, draft, cooling, np.zeros(1, np.bool_))
    return roster.changed(_changes(roster, draft)) if is_done else roster


def roster_of(day: Day, places: Mapping[int, tuple[int, ...]]) -> Roster:
    """The roster that flies these valid duties, less any flight that it can do without."""
    unpriced = Roster.idle(day).changed({drone: Duty(visits, -1) for drone, visits in places.items()})
    return insert_greedily(unpriced, Kick(), 0)


def _new_draft(roster: Roster, focus: Focus, kick: Kick) -> Draft:
    day, slots = roster.day, len(focus.drones)
    lengths = [len(roster.duties[drone].places) for drone in focus.drones]
    room = min(MOST_NEW_VISITS * len(focus.orders), 2 * day.max_flights * (day.max_stops + 1))
    width = max(lengths) + 2 * MOST_NEW_VISITS + min(room, _MOST_VISITS // slots)
    depots = len(day.places) - day.orders
    draft = Draft(
        duties=np.zeros(slots, DUTY),
        visits=np.empty((slots, width), VISIT),
        kept=np.empty((slots, width), np.int32),
        best=np.empty((slots, width), np.int32),
        seats=np.zeros(day.orders, SEAT),
        lanes=np.zeros((depots, depots), np.int32),
        queue=np.empty(len(focus.orders), np.int64),
        keys=np.empty(len(focus.orders)),
        spot=np.zeros(1, SPOT),
        state=np.zeros(1, STATE),
    )
    draft.seats["slot"] = OUTSOURCED
    draft.duties["drone"], draft.duties["kept_length"] = focus.drones, lengths
    fixed_costs = day.drones["fixed_cost"][focus.drones].tolist()
    draft.duties["charge"] = list(map(kick.charges.get, focus.drones, fixed_costs))
    for slot, drone in enumerate(focus.drones):
        draft.kept[slot, : lengths[slot]] = roster.duties[drone].places

    # A lane that other duties use is paid for already, and so is a free one.
    homes, origins = day.places["home"][: day.orders], roster.flown_from
    elsewhere = homes != origins
    elsewhere[focus.orders] = False
    draft.lanes[homes[elsewhere] - day.orders, origins[elsewhere] - day.orders] = 1
    if kick.free_lane:
        draft.lanes[kick.free_lane[0] - day.orders, kick.free_lane[1] - day.orders] = 1
    draft.state["banned_home"], draft.state["banned_origin"] = kick.banned_lane or (-1, -1)
    return draft


def _changes(roster: Roster, draft: Draft) -> Changes:
    changes = {}
    for slot, (drone, length, cost) in enumerate(draft.duties[["drone", "length", "cost"]].tolist()):
        fixed_cost = int(roster.day.drones["fixed_cost"][drone]) if length > 1 else 0
        duty = Duty(tuple(draft.kept[slot, :length].tolist()), cost + fixed_cost)
        if duty != roster.duties[drone]:
            changes[drone] = duty
    return changes


def _neighbours(day: Day, orders: Ints, random: np.random.Generator) -> Ints:
    """Near in place and, by a weight drawn afresh for each episode, in time."""
    parcels = day.places[orders]
    middles_s = (parcels["earliest_s"] + parcels["latest_s"]) / 2
    metres_per_s = random.uniform(0, 1)
    apart = day.metres[np.ix_(orders, orders)] + metres_per_s * np.abs(middles_s[:, None] - middles_s)
    apart += random.random(apart.shape)
    np.fill_diagonal(apart, -1)
    return np.ascontiguousarray(orders[np.argsort(apart, axis=1)[:, :_NEIGHBOURS]])
