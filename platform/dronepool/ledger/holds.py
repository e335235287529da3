"""When and where a round can have a drone, between the hours for which deals hold it.

contracts/Holds.sol has the rules.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from droneplan.model.names import Key
from droneplan.model.problem import Drone
from dronepool.ledger.records import DroneRecord, Hold, LeftOut, Round
from dronepool.ledger.refusals import clock_text

MAX_HOLDS = 4


class Gap(NamedTuple):
    """A drone's time between two holds, either of which may be absent, and where it stands meanwhile."""

    before: Hold | None
    after: Hold | None
    depot: Key


def free_drone(record: DroneRecord, round: Round, now_s: int, from_s: int = 0) -> Drone | LeftOut:
    """The drone in its longest gap of the round's horizon from ``from_s`` on, or why it has none.

    Where a later deal waits for it, it is private, so that it ends where it began.
    """
    drone, holds = record.drone, record.holds
    if not holds:
        return drone
    options = []
    if len(holds) < MAX_HOLDS or any(hold.until_s <= now_s for hold in holds):
        for gap in _gaps(record, holds):
            if gap.after is None or gap.after.origin == gap.depot:
                found = _within(replace(drone, shared=drone.shared and gap.after is None), gap, round, now_s)
                if found and (length_s := _last_s(found, round) - max(from_s, found.available_from_s)) > 0:
                    options.append((length_s, found))
    if options:
        return max(options, key=lambda option: option[0])[1]
    hold = next((hold for hold in holds if hold.until_s > (round.starts_s or now_s)), holds[-1])
    reason = f"Drone {drone.key} is held by deal {hold.deal} until {clock_text(hold.until_s)} at the latest."
    return LeftOut(drone.key, hold.deal, reason)


def own_drone(record: DroneRecord, round: Round, deal: int, depart_s: int, now_s: int) -> Drone:
    """A drone of this deal, in the gap that other deals leave around its first take-off."""
    time_s = now_s if round.starts_s is None else round.starts_s + depart_s
    gaps = _gaps(record, [hold for hold in record.holds if hold.deal != deal])
    gap = next(gap for gap in gaps if gap.after is None or gap.after.from_s > time_s)
    return _within(record.drone, gap, round, time_s) or record.drone


def _gaps(record: DroneRecord, holds: Sequence[Hold]) -> Iterator[Gap]:
    depot = record.drone.depot
    for before, after in zip([None, *holds], [*holds, None], strict=True):
        depot = (before and before.destination) or depot
        yield Gap(before, after, depot)


def _within(drone: Drone, gap: Gap, round: Round, now_s: int) -> Drone | None:
    """An untimed round may fly at any time until it reports, so it needs the whole of that."""
    first_s = gap.before.until_s if gap.before else 0
    last_s = gap.after.from_s - drone.turnaround_s if gap.after else 2**40
    if round.starts_s is None:
        return (
            replace(drone, depot=gap.depot)
            if first_s <= now_s and round.deadlines.report_by <= last_s
            else None
        )
    from_s, until_s = max(drone.available_from_s, first_s - round.starts_s), last_s - round.starts_s
    if from_s > min(until_s, _last_s(drone, round)):
        return None
    is_cut = until_s < _last_s(drone, round)
    return replace(
        drone,
        depot=gap.depot,
        available_from_s=from_s,
        available_until_s=until_s if is_cut else drone.available_until_s,
    )


def _last_s(drone: Drone, round: Round) -> int:
    until_s = drone.available_until_s
    return round.terms.horizon_s if until_s is None else min(until_s, round.terms.horizon_s)
