"""Read a file of zones. What it leaves open blocks, and a zone with no readable shape is refused."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from droneplan.files.airspace.attributes import Attributes
from droneplan.files.text import decode, parse_json, read_bytes
from droneplan.model import limits
from droneplan.model.airspace import Airspace, reach_m
from droneplan.model.clearance import require_clear_depots
from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon, Point
from droneplan.model.problem import Problem
from droneplan.model.warnings import warn
from droneplan.model.zones import Box, Zone, fence

if TYPE_CHECKING:
    from droneplan.files.airspace.shapes import Window

_FILE_NAMES = ("airspace.json", "airspace.geojson")
_LISTS = ("features", "UASZoneList")
_LEAST_KEPT_M, _MOST_KEPT_M = 100_000, 2_000_000
_SPARE_REACH = 4
"""Zones are kept well beyond the drones' reach, for a caller who goes on to try faster ones."""
_MOST_NAMED = 20


def find_airspace(scenario: Path) -> Path | None:
    """The zone file in a scenario's folder, or beside its workbook."""
    folder = scenario if scenario.is_dir() else scenario.parent
    found = sorted(path for path in folder.iterdir() if path.name.lower() in _FILE_NAMES)
    if len(found) > 1:
        raise InputError(f"The scenario holds both {found[0].name} and {found[1].name}. Keep one.")
    return found[0] if found else None


def with_airspace(problem: Problem, path: Path | None) -> Problem:
    """The problem under the file's zones, if there is a file. A depot inside one is refused."""
    permitted = problem.terms.permitted_zones
    if path is None:
        if permitted:
            warn("The terms have permitted_zones, but there is no file of zones, so flights avoid none.")
        return problem
    depots = [depot.place for depot in problem.depots]
    airspace = read_airspace(path, problem.origin, depots, reach_m(problem.drones), permitted)
    problem = replace(problem, airspace=airspace)
    require_clear_depots(problem)
    return problem


def read_airspace(
    path: Path, origin: LatLon | None, depots: Iterable[Point], reach_m: int, permitted: Collection[str] = ()
) -> Airspace:
    """The zones around the depots, on the grid. An id in ``permitted`` that the file lacks gets a warning."""
    from droneplan.files.airspace.shapes import Window  # Loads Shapely, which is slow.

    if origin is None:
        raise InputError(
            f"{path.name} is in degrees, but the depots are in x_km and y_km. "
            "Give the grid's centre as origin_lat and origin_lon in the terms."
        )
    kept_m = min(max(_LEAST_KEPT_M, _SPARE_REACH * reach_m), _MOST_KEPT_M)
    area = Box.around(depots, kept_m)
    window, entries = Window(origin, area), _entries(_load(path), path.name)
    described = [Attributes(entry, number) for number, entry in enumerate(entries, 1)]
    zones = _zones(path, window, zip(entries, described, strict=True))

    known = {said.id for said in described}
    doubts = [f"{path.name}, zone {said.id}: {doubt}." for said in described for doubt in sorted(said.doubts)]
    strangers = [
        f"permitted_zones names {z!r}, but {path.name} has no such zone." for z in permitted if z not in known
    ]
    if not entries:
        doubts.append(f"{path.name} lists no zone.")
    elif window.has_cut and not zones:
        doubts.append(
            f"No zone of {path.name} is within {kept_m // 1000} km of a depot. "
            "Check that it covers this region, and gives longitude before latitude."
        )
    if messages := [*_first(doubts, "were not understood, and block"), *strangers]:
        warn(*messages)
    return Airspace(tuple({*zones, *([fence(area)] if window.has_cut else [])}))


def _zones(
    path: Path, window: "Window", entries: Iterable[tuple[Mapping[str, Any], Attributes]]
) -> list[Zone]:
    zones, faults, periods = [], [], 0
    for entry, said in entries:
        try:
            for (shell, *holes), layer in () if said.is_open else window.polygons(entry):
                zones.append(said.zone(shell, tuple(holes), layer))
                periods += len(zones[-1].periods)
                if len(zones) >= limits.MAX_ZONES or periods > limits.MAX_ZONE_PERIODS:
                    raise OverflowError
        except InputError as error:
            faults.append(f"{path.name}, zone {said.id}: {error}")
        except OverflowError:
            raise _too_many(path) from None
    if faults:
        raise InputError("\n".join(_first(faults, "cannot be read")))
    return zones


def _load(path: Path) -> Any:
    data = read_bytes(path, limits.MAX_ZONE_FILE_BYTES)
    # Each vertex opens a bracket, so this refuses a file before the time and memory go into parsing it.
    if data.count(b"[") > limits.MAX_ZONE_VERTICES or data.count(b"{") > limits.MAX_ZONE_VERTICES:
        raise _too_many(path)
    return parse_json(decode(data, path.name).text, path.name, float)


def _entries(document: Any, name: str) -> list[Mapping[str, Any]]:
    """The file is a list of zones, an object that holds such a list, or a single zone."""
    entries = []
    for item in document if isinstance(document, list) else [document]:
        if not isinstance(item, dict):
            raise InputError(f"{name} is not ED-269, ED-318 or GeoJSON: each zone must be a JSON object.")
        if lists := [item[key] for key in _LISTS if key in item]:
            entries += [entry for listed in lists for entry in _entries(listed, name)]
        else:
            entries.append(item)
    if len(entries) > limits.MAX_ZONES:
        raise InputError(f"{name} has more than the limit of {limits.MAX_ZONES:,} zones.")
    return entries


def _too_many(path: Path) -> InputError:
    return InputError(
        f"{path.name} has more than the limit of {limits.MAX_ZONE_VERTICES:,} vertices, "
        f"{limits.MAX_ZONES:,} polygons or {limits.MAX_ZONE_PERIODS:,} periods. Export a smaller region."
    )


def _first(messages: Sequence[str], verb: str) -> list[str]:
    more = len(messages) - _MOST_NAMED
    return [*messages[:_MOST_NAMED], *([f"{more:,} more zones {verb}."] if more > 0 else [])]
