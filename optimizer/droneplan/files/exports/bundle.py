"""All the exports that an itinerary allows."""

from droneplan.files.exports.dispatch import dispatch_sheets
from droneplan.files.exports.geojson import geojson_text
from droneplan.files.exports.lists import operator_lists
from droneplan.files.exports.mission_files import mission_files
from droneplan.files.exports.missions import Autopilot, mission_warnings, plan_missions
from droneplan.model.itinerary import Itinerary
from droneplan.model.projection import Grid
from droneplan.model.warnings import warn


def export_files(
    itinerary: Itinerary, autopilot: Autopilot = "ardupilot", *, warned: str | None = None
) -> dict[str, str]:
    """Texts by path. A map and missions need an origin on the globe, and sheets need real units.

    Warnings are about all missions, or only about those that the operator ``warned`` dispatches.
    """
    if not itinerary.has_units:
        return {}
    grid = Grid(itinerary.origin) if itinerary.origin else None
    missions = plan_missions(itinerary, autopilot) if grid else []
    files = _inside("dispatch", dispatch_sheets(itinerary, grid, missions))
    files |= _inside("lists", operator_lists(itinerary))
    if grid:
        warn(*mission_warnings([one for one in missions if warned in (None, one.trip.operator)]))
        files["plan.geojson"] = geojson_text(itinerary, grid)
        files |= _inside("missions", mission_files(missions, grid, autopilot))
    return files


def _inside(folder: str, files: dict[str, str]) -> dict[str, str]:
    return {f"{folder}/{name}": text for name, text in files.items()}
