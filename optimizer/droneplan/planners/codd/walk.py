"""Improve a roster by episodes of annealing, two at a time, which grow longer as the search goes on."""

from concurrent.futures import Executor

import numpy as np

from droneplan.planners.codd.annealing.draft import PRICE_ERROR
from droneplan.planners.codd.annealing.episode import Focus, Kick, insert_greedily, run_episode
from droneplan.planners.codd.day import Day
from droneplan.planners.codd.kicks import choose_focus, choose_kick, focus_size
from droneplan.planners.codd.roster import OUTSOURCED, Changes, Roster
from droneplan.search.network import Flags

_FIRST_MOVES = 4
"""For each order in focus."""
_STEPS_TO_DOUBLE = 12
_TOLERANCE = 1.0
"""How much dearer a plan the walk moves on to, in mean costs of flying an order."""


def first_roster(day: Day) -> Roster:
    """By closing time. Drones are cheap here, or one dearer than a carrier fee would never take off."""
    parcels = day.places[: day.orders]
    queue = np.lexsort((-parcels["weight_g"], parcels["latest_s"]))
    charges = dict(enumerate(np.minimum(day.drones["fixed_cost"], day.carrier_fee // 8).tolist()))
    return insert_greedily(Roster.idle(day), Kick(queue, charges), day.carrier_fee)


def fill_up(roster: Roster) -> Roster:
    """Fly each outsourced order that some drone can take for less than the carrier."""
    while len(roster.outsourced):
        fuller = insert_greedily(roster, Kick(roster.outsourced), roster.day.carrier_fee - PRICE_ERROR)
        if fuller.cost >= roster.cost:
            break
        roster = fuller
    return roster


class Walk:
    """Its course depends on the seed alone: not on the clock, nor on whether there is a ``helper`` thread."""

    def __init__(self, start: Roster, seed: int) -> None:
        self.current = self.best = start
        self.steps = self.moves = 0
        self._random = np.random.default_rng(seed)

    def offer(self, roster: Roster) -> None:
        if roster.cost < self.best.cost:
            self.current = self.best = roster

    def step(self, helper: Executor | None, halt: Flags) -> list[Roster]:
        """Run two episodes, move on, and return the plans that they found."""
        roster, random = self.current, self._random
        first = choose_focus(roster, random)
        second = choose_focus(
            roster, random, set(first.drones) if len(first.orders) < roster.day.orders else ()
        )
        sweeps = self.steps * min(1, focus_size(roster) / roster.day.orders)
        moves = int(_FIRST_MOVES * (1 + sweeps / _STEPS_TO_DOUBLE) * max(10, len(first.orders)))
        jobs = [
            (
                roster,
                focus,
                choose_kick(roster, focus, random),
                moves,
                int(random.integers(2**63)),
                halt,
            )
            for focus in (first, second)
            if _has_work(focus)
        ]
        if helper and len(jobs) == 2:
            aside = helper.submit(run_episode, *jobs[1])
            changes = [run_episode(*jobs[0]), aside.result()]
        else:
            changes = [run_episode(*job) for job in jobs]
        self.steps += 1
        self.moves += 2 * moves

        found = [roster.changed(change) for change in changes if change]
        if len(found) == 2 and _are_independent(roster, found, changes):
            found.append(found[0].changed(changes[1]))
        if found:
            cheapest = min(found, key=lambda roster: roster.cost)
            if cheapest.cost < roster.cost + _TOLERANCE * roster.cost_per_order * random.exponential():
                self.current = cheapest
            self.offer(cheapest)
        return found


def _has_work(focus: Focus) -> bool:
    return len(focus.drones) > 0 and len(focus.orders) > 0


def _are_independent(roster: Roster, found: list[Roster], changes: list[Changes]) -> bool:
    taken_twice = (roster.flown_by == OUTSOURCED) & (found[0].flown_by >= 0) & (found[1].flown_by >= 0)
    return changes[0].keys().isdisjoint(changes[1]) and not taken_twice.any()
