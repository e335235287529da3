"""A problem as the files of a scenario folder."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from droneplan.files.sheets import csv_text
from droneplan.model.geometry import Point
from droneplan.model.problem import Problem, Terms
from droneplan.model.projection import Grid
from droneplan.model.units import BATTERY_LIFE, to_currency

_Columns = Mapping[str, Callable[[Any], object]]

# These are written only where some row sets them. A cell is ``None`` where the row has the default.
_RARE_DEPOTS: _Columns = {
    "opens": lambda row: _minutes(row.opens_s or None),
    "closes": lambda row: _minutes(row.closes_s),
}
_RARE_DRONES: _Columns = {
    "endurance_loaded_min": lambda row: _minutes(row.endurance_loaded_s),
    "reserve_pct": lambda row: row.reserve_permille / 10 or None,
    "takeoff_s": lambda row: row.takeoff_s or None,
    "landing_s": lambda row: row.landing_s or None,
    "drop": lambda row: row.drop if row.hovers else None,
    "available_from": lambda row: _minutes(row.available_from_s or None),
    "available_until": lambda row: _minutes(row.available_until_s),
}
_RARE_ORDERS: _Columns = {
    "release": lambda row: _minutes(row.release_s or None),
    "carrier_fee": lambda row: row.carrier_fee and to_currency(row.carrier_fee),
}


def scenario_files(problem: Problem) -> dict[str, str]:
    """The text of each file, by name. Every drone must stand at a depot of its owner."""
    place, home = _place_columns(problem), {"depot": lambda row: problem.depot_names.name(row.depot)}
    depots: _Columns = {"depot": lambda row: row.key.id, "operator": lambda row: row.key.operator, **place}
    drones: _Columns = {
        "drone": lambda row: row.key.id,
        **home,
        "payload_kg": lambda row: row.model.payload_g / 1000,
        "speed_mps": lambda row: row.model.speed_mm_s / 1000,
        "endurance_min": lambda row: _minutes(row.model.endurance_s),
        "battery_price": lambda row: to_currency(row.battery_price),
        "shared": lambda row: row.shared,
        "turnaround_min": lambda row: _minutes(row.turnaround_s),
        "fixed_cost": lambda row: to_currency(row.fixed_cost),
        "daily_range_km": lambda row: row.daily_range_m and row.daily_range_m / 1000,
        "battery_used_pct": lambda row: row.life_used * 100 / BATTERY_LIFE,
    }
    orders: _Columns = {
        "order": lambda row: row.key.id,
        **home,
        **place,
        "weight_kg": lambda row: row.weight_g / 1000,
        "earliest": lambda row: _minutes(row.earliest_s),
        "latest": lambda row: _minutes(row.latest_s),
        "service_min": lambda row: _minutes(row.service_s),
        "shared": lambda row: row.shared,
    }
    return {
        "depots.csv": _table(depots, _RARE_DEPOTS, problem.depots),
        "drones.csv": _table(drones, _RARE_DRONES, problem.drones),
        "orders.csv": _table(orders, _RARE_ORDERS, problem.orders),
        "terms.toml": _terms(problem),
    }


def _table(usual: _Columns, rare: _Columns, rows: Sequence[object]) -> str:
    used = {name: cell for name, cell in rare.items() if any(cell(row) is not None for row in rows)}
    columns = {**usual, **used}
    return csv_text(list(columns), ([cell(row) for cell in columns.values()] for row in rows))


def _place_columns(problem: Problem) -> _Columns:
    if problem.origin is None:
        return {"x_km": lambda row: row.place.x_m / 1000, "y_km": lambda row: row.place.y_m / 1000}
    lat_lon: Callable[[Point], Any] = Grid(problem.origin).lat_lon
    return {"lat": lambda row: lat_lon(row.place).lat, "lon": lambda row: lat_lon(row.place).lon}


def _minutes(seconds: int | None) -> float | None:
    return None if seconds is None else round(seconds / 60, 4)


def _terms(problem: Problem) -> str:
    terms = problem.terms
    values = {
        "start": terms.start and terms.start.isoformat(),
        "horizon_min": _minutes(terms.horizon_s),
        "cost_per_km": to_currency(terms.cost_per_km),
        "disposal_ratio": terms.disposal_permille / 1000,
        "carrier_fee": to_currency(terms.carrier_fee),
        "transfer_fee": to_currency(terms.transfer_fee),
        "miss_fee": terms.miss_fee and to_currency(terms.miss_fee),
        "flights_per_drone": terms.flights_per_drone,
        "orders_per_flight": terms.orders_per_flight,
    }
    usual = _rare_terms(Terms())
    values |= {key: value for key, value in _rare_terms(terms).items() if value != usual[key]}
    return "".join(
        f"{key} = {str(value).removesuffix('.0')}\n" for key, value in values.items() if value is not None
    )


def _rare_terms(terms: Terms) -> dict[str, Any]:
    return {
        "transfer_min": _minutes(terms.transfer_s),
        "max_wait_min": _minutes(terms.max_wait_s),
        "drones_return": f'"{terms.drones_return}"',
        # JSON's strings are TOML's too, but for the delete character.
        "permitted_zones": json.dumps(terms.permitted_zones, ensure_ascii=False).replace("\x7f", "\\u007f"),
        "zone_margin_m": terms.zone_margin_m,
        "separation_m": terms.separation_m,
        "separation_s": terms.separation_s,
        "altitudes_m": list(terms.altitudes_m),
    }
