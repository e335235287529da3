"""terms.toml."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, get_args

from droneplan.files.settings import read_settings, settings_file
from droneplan.files.tables import Column, Number, Text, Word, quantities
from droneplan.files.tables.columns import Spelling
from droneplan.files.tables.finding import is_workbook
from droneplan.files.tables.layout import Layout, parse_layout
from droneplan.files.tables.numerals import quote
from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon
from droneplan.model.problem import DronesReturn, Terms
from droneplan.model.warnings import warn


class TermsFile(NamedTuple):
    """``layout`` says how to read the tables beside the file."""

    terms: Terms
    layout: Layout
    origin: LatLon | None


class _Start(Column):
    def parse(self, cell: str, spelling: Spelling) -> datetime:
        try:
            if ":" in cell and 1970 <= (start := datetime.fromisoformat(cell)).year < 2200:
                return start.replace(microsecond=0)
        except ValueError:
            pass
        raise InputError(f"{quote(cell)} is not a date and time, such as 2027-03-01T09:00:00+01:00")


class _CodePage(Column):
    def parse(self, cell: str, spelling: Spelling) -> str:
        try:
            b"a".decode(cell, errors="ignore")
        except (LookupError, ValueError):
            raise InputError(f"{quote(cell)} is not an encoding, such as cp1251 or shift_jis") from None
        return cell


_KEYS: dict[str, Column] = {
    "horizon_s": Number("horizon_min", quantities.SECONDS, limits.MAX_TIME_S, low=1),
    "cost_per_km": Number("cost_per_km", quantities.MONEY, limits.MAX_COST_PER_KM),
    "disposal_permille": Number("disposal_ratio", quantities.THOUSANDTHS, limits.MAX_DISPOSAL_PERMILLE),
    "carrier_fee": Number("carrier_fee", quantities.MONEY, limits.MAX_MONEY),
    "transfer_fee": Number("transfer_fee", quantities.MONEY, limits.MAX_MONEY),
    "miss_fee": Number("miss_fee", quantities.MONEY, limits.MAX_MONEY),
    "flights_per_drone": Number("flights_per_drone", quantities.COUNT, limits.MAX_COUNT, low=1),
    "orders_per_flight": Number("orders_per_flight", quantities.COUNT, limits.MAX_COUNT, low=1),
    "start": _Start("start"),
    "transfer_s": Number("transfer_min", quantities.SECONDS, limits.MAX_TIME_S),
    "max_wait_s": Number("max_wait_min", quantities.SECONDS, limits.MAX_TIME_S),
    "drones_return": Word("drones_return", {word: word for word in get_args(DronesReturn)}),
    "permitted_zones": Text("permitted_zones"),
    "zone_margin_m": Number("zone_margin_m", quantities.METRES, limits.MAX_CLEARANCE_M),
    "separation_m": Number("separation_m", quantities.METRES, limits.MAX_CLEARANCE_M, low=1),
    "separation_s": Number("separation_s", quantities.SECONDS, limits.MAX_SEPARATION_S),
    "altitudes_m": Number("altitudes_m", quantities.METRES, limits.MAX_ALTITUDE_M, low=1),
}
TERM_KEYS = {field: replace(key, default=getattr(Terms(), field)) for field, key in _KEYS.items()}
ENCODING = _CodePage("encoding", default=None)
_ORIGIN = [
    Number(name, quantities.NANODEGREES, most * 10**9, low=-most * 10**9, default=None)
    for name, most in (("origin_lat", 90), ("origin_lon", 180))
]


def read_terms(path: Path) -> TermsFile:
    """``path`` is the file, or a scenario folder or workbook, which need not have one beside its tables."""
    if path.is_dir() or is_workbook(path):
        path = settings_file(path, "terms.toml")
    elif not path.exists():
        raise InputError(f"There is no file or folder {path}.")
    keys = [*TERM_KEYS.values(), *_ORIGIN, ENCODING]
    values = read_settings(path, keys, lists=("permitted_zones", "altitudes_m"), tables=("columns",))
    if not values["altitudes_m"]:
        raise InputError(f"{path.name}, key altitudes_m: it needs at least one height.")
    degrees = [values[key.name] / 10**9 for key in _ORIGIN if values[key.name] is not None]
    if len(degrees) == 1:
        raise InputError(f"{path.name} needs both origin_lat and origin_lon, or neither.")
    terms = Terms(**{field: values[key.name] for field, key in TERM_KEYS.items()})
    layout = parse_layout(values["columns"], values["encoding"])
    return TermsFile(terms, layout, LatLon(*degrees) if degrees else None)


def read_layout(folder: Path) -> Layout:
    """For a table that needs nothing else of the terms beside it, so their faults do not stop it."""
    try:
        return read_terms(folder).layout if folder.is_dir() else Layout()
    except InputError as error:
        warn(f"[columns] in {folder / 'terms.toml'} is not used. {error}")
        return Layout()
