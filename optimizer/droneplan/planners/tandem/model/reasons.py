"""Say which orders a search could not place, and why."""

from collections import defaultdict
from collections.abc import Sequence

from droneplan.model.geometry import leg_seconds
from droneplan.planners.tandem.model.problem import Parcel, TandemProblem

_NO_ROOM = "No truck or drone has the room or the time left"


def leftover_message(problem: TandemProblem, unassigned: Sequence[Parcel], *, was_cut_short: bool) -> str:
    names: dict[str, list[str]] = defaultdict(list)
    for order in unassigned:
        names[_reason(problem, order)].append(order.name)
    fleet = f"{_count(len(problem.trucks), 'truck')} and {_count(len(problem.drones), 'drone')}"
    lines = [
        f"No plan was found that serves every order with the {fleet} at {problem.hub.name}. "
        f"Left over: {len(unassigned)} of {len(problem.orders)}.",
        *(f"{reason}: {', '.join(orders)}." for reason, orders in names.items()),
    ]
    if _NO_ROOM in names:
        lines.append(f"Add trucks or widen the windows{', or allow more time' if was_cut_short else ''}.")
    return "\n".join(lines)


def _reason(problem: TandemProblem, order: Parcel) -> str:
    able = [truck for truck in problem.trucks if truck.capacity_g >= order.weight_g]
    drones = [drone for drone in problem.drones if drone.payload_g >= order.weight_g]
    if not able and not drones:
        return "Too heavy for every truck and drone"
    # A drone may ride most of the way on any truck.
    speeds = [truck.speed_mm_s for truck in (problem.trucks if drones else able)]
    speeds += [drone.speed_mm_s for drone in drones]
    metres = problem.metres(None, order.name)
    leg_s = leg_seconds(metres, max(speeds))
    serve_s = max(problem.opens_s + leg_s, order.earliest_s)
    if serve_s > order.latest_s:
        return "Cannot be reached before the window closes"
    back_by_s = problem.closes_s if drones else max(map(problem.back_by_s, able))
    if serve_s + order.service_s + leg_s > back_by_s:
        return "Cannot be served in time to be back at the hub"
    if not drones and all((truck.daily_range_m or 2 * metres) < 2 * metres for truck in able):
        return "Beyond the daily range of every truck that can carry it"
    return _NO_ROOM


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
