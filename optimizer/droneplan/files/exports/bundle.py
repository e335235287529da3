"""All the exports that an itinerary allows."""

from droneplan.files.exports.dispatch import dispatch_sheets
from droneplan.files.exports.geojson import geojson_text
from droneplan.files.exports.missions import mission_files
from droneplan.model.itinerary import Itinerary
from droneplan.model.projection import Grid


def export_files(itinerary: Itinerary, altitude_m: int) -> dict[str, str]:
    """Texts by path. A map and missions need an origin on the globe, and sheets need real units."""
    if not itinerary.has_units:
        return {}
    grid = Grid(itinerary.origin) if itinerary.origin else None
    files = {f"dispatch/{name}": text for name, text in dispatch_sheets(itinerary, grid).items()}
    if grid:
        files["plan.geojson"] = geojson_text(itinerary, grid)
        files |= {
            f"missions/{name}": text for name, text in mission_files(itinerary, grid, altitude_m).items()
        }
    return files
