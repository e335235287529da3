"""How a truck planner reads a scenario, and says what of it goes unused."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from droneplan.files.airspace import find_airspace
from droneplan.files.tables.finding import is_workbook
from droneplan.files.terms import TERM_KEYS
from droneplan.model.errors import InputError
from droneplan.model.problem import Drone, Problem
from droneplan.model.warnings import warn

_ACCOUNTED_FOR = {
    # The basic model. Each planner's page says what it makes of these.
    *("shared", "turnaround_s", "fixed_cost", "daily_range_m", "life_used", "earliest_s", "latest_s"),
    *("service_s", "horizon_s", "cost_per_km", "disposal_permille", "transfer_fee", "miss_fee", "start"),
    *("flights_per_drone", "orders_per_flight"),
    # Every truck planner flies by these, and brings each drone back to where it began.
    *("endurance_loaded_s", "reserve_permille", "takeoff_s", "landing_s", "drones_return"),
    # The warning about zones covers these.
    *("permitted_zones", "zone_margin_m"),
}


def is_benchmark_file(source: Path) -> bool:
    return source.is_file() and not is_workbook(source)


def is_solomon_file(source: Path, depot: str | None, **own_settings: object) -> bool:
    """Tell a Solomon file from a scenario, and refuse the settings that are for the other kind."""
    if is_benchmark_file(source):
        if depot is not None:
            raise InputError("--depot is for a scenario folder. A Solomon file has one depot.")
        return True
    if source.exists() and (given := [name for name, value in own_settings.items() if value is not None]):
        flag = "--" + given[0].replace("_", "-")
        raise InputError(f"{flag} is for a Solomon file. A scenario's tables give its orders and drones.")
    return False


def warn_of_unused(
    planner: str, source: Path, scenario: Problem, drones: Sequence[Drone], uses: Collection[str]
) -> None:
    """Name each column and term that is set, and that the planner neither ``uses`` nor always keeps to.

    A field that is added to the model is named here too, until a planner lists it as used.
    """
    tables = (("drones", drones), ("orders", scenario.orders), ("depots", scenario.depots))
    unused = {table: [name.removesuffix("_s") for name in _set_fields(rows, uses)] for table, rows in tables}
    # The terms' carrier fee is part of the basic model, unlike an order's own.
    terms = _set_fields([scenario.terms], {*uses, "carrier_fee"})
    unused["terms"] = [TERM_KEYS[name].name for name in terms]
    if listed := "; ".join(f"{', '.join(names)} of the {table}" for table, names in unused.items() if names):
        warn(f"The {planner} planner does not use {listed}. Its plan may break those rules.")
    if find_airspace(source) is not None:
        warn(
            f"The {planner} planner ignores no-fly zones. Its drones fly straight lines, and may cross them."
        )


def _set_fields(rows: Sequence[Any], uses: Collection[str]) -> Iterator[str]:
    for field in fields(rows[0]) if rows else ():
        is_known = field.default is MISSING or field.name in _ACCOUNTED_FOR or field.name in uses
        if not is_known and any(getattr(row, field.name) != field.default for row in rows):
            yield field.name
