"""Which zones a path or a place comes too close to. It shares nothing with the search for detours."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

from droneplan.model.airspace import Airspace
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.problem import Problem
from droneplan.model.zones import Zone

_ROUNDING_M = 1e-6
"""A path exactly at the margin is clear, whichever way floating point rounds its distance."""


def intrusions(problem: Problem, paths: Sequence[Sequence[Point]]) -> list[list[Zone]]:
    """For each path, the blocking zones that it touches or is within the margin of. A place is a path too."""
    found: list[dict[str, Zone]] = [{} for _ in paths]
    if problem.airspace is not None and problem.airspace.zones and paths:
        import shapely  # Slow to load, and a problem with no zones never needs it.

        owners = [number for number, path in enumerate(paths) for _ in range(max(1, len(path) - 1))]
        parts = [part for path in paths for part in pairwise(path if len(path) > 1 else [*path, *path])]
        lines = shapely.linestrings(parts)
        for number, (start, end) in enumerate(parts):
            if start == end:
                lines[number] = shapely.Point(start)
        distance_m = max(0.0, problem.terms.zone_margin_m - _ROUNDING_M)
        near = _index(problem.airspace).query(lines, predicate="dwithin", distance=distance_m)
        for line, number in sorted(zip(*near.tolist(), strict=True)):
            zone = problem.airspace.zones[number]
            found[owners[line]].setdefault(zone.id, zone)
    return [list(zones.values()) for zones in found]


def require_clear_depots(problem: Problem) -> None:
    """Refuse a depot that no drone could leave, and a permit for a zone that allows none."""
    if problem.airspace is None:
        return
    permitted, margin_m = problem.terms.permitted_zones, problem.terms.zone_margin_m
    banned = {z.id: z for z in problem.airspace.zones if z.prohibited and z.id in permitted}
    faults = [
        f"permitted_zones names {z.label}, which is PROHIBITED and cannot be permitted."
        for z in banned.values()
    ]
    for depot, zones in zip(
        problem.depots, intrusions(problem, [[d.place] for d in problem.depots]), strict=True
    ):
        for zone in zones:
            cure = (
                "That zone is PROHIBITED, so permitted_zones cannot open it. Move the depot or leave it out."
                if zone.prohibited
                else f'If you may fly there, add "{zone.id}" to permitted_zones in the terms.'
            )
            where = f"inside the zone {zone.label}" + (f", or within {margin_m} m of it" if margin_m else "")
            faults.append(f"Depot {problem.depot_names.name(depot.key)} is {where}. {cure}")
    if faults:
        raise InputError("\n".join(faults[:20]))


@lru_cache(maxsize=4)
def _index(airspace: Airspace) -> Any:
    import shapely

    polygons = [shapely.Polygon(zone.shell, zone.holes) for zone in airspace.zones]
    return shapely.STRtree(shapely.make_valid(polygons, method="structure"))
