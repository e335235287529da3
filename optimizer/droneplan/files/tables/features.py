"""GeoJSON points as a table: each feature is a row, and its properties are the columns."""

from pathlib import Path
from typing import Any

from droneplan.files.tables.columns import squash
from droneplan.files.tables.sheet import MAX_COLUMNS, Sheet
from droneplan.files.text import read_json
from droneplan.model.errors import InputError


def feature_sheet(path: Path) -> Sheet:
    document = read_json(path)
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise InputError(f"{path.name} is not a GeoJSON FeatureCollection.")
    if document.get("crs") and not any(code in str(document["crs"]) for code in ("CRS84", "4326")):
        raise InputError(f"{path.name} names a coordinate system other than WGS 84 longitude and latitude.")
    rows = [_row(feature, f"{path.name}, feature {number}") for number, feature in enumerate(features, 1)]
    header = list(dict.fromkeys(key for row in rows for key in row))
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{path.name} has more than the limit of {MAX_COLUMNS:,} different properties.")
    return Sheet(
        lambda: (
            (number, [row.get(key, "") for key in header] if number else header)
            for number, row in enumerate([{}, *rows])
        ),
        row_word="feature",
    )


def _row(feature: Any, where: str) -> dict[str, str]:
    match feature:
        case {"geometry": {"type": "Point", "coordinates": [lon, lat, *_]}}:
            properties = feature.get("properties") or {}
        case _:
            raise InputError(f"{where}: the geometry is not a point.")
    if not isinstance(properties, dict):
        raise InputError(f"{where}: the properties are not an object.")
    named = {key: value for key, value in properties.items() if squash(key) not in ("lat", "lon")}
    if not any(squash(key) == "id" for key in named):
        named["id"] = feature.get("id")
    return {key: str(value) for key, value in {**named, "lat": lat, "lon": lon}.items() if value is not None}
