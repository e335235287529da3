"""Read a scenario, or one of its tables."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from math import dist
from pathlib import Path
from typing import TypeVar

from droneplan.files import places
from droneplan.files.airspace import find_airspace, with_airspace
from droneplan.files.hours import read_hours, read_window
from droneplan.files.keys import Homes, Ids
from droneplan.files.payloads import safe_payloads
from droneplan.files.scenario_columns import depot_columns, drone_columns, order_columns
from droneplan.files.tables import Row, Table, find_table, read_table
from droneplan.files.tables.columns import Grams
from droneplan.files.terms import TermsFile, read_terms
from droneplan.files.unsupported import explain_order_column
from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon, Point
from droneplan.model.problem import Depot, Drone, DroneModel, Order, Problem
from droneplan.model.projection import Grid, mean_place
from droneplan.model.warnings import warnings_together

_T = TypeVar("_T")


def read_scenario(folder: str | Path, *, airspace: str | Path | None = None) -> Problem:
    """The problem in a folder or workbook of depots, drones and orders, with optional terms and zones.

    ``airspace`` names a file of zones to use instead of the scenario's own. One ``InputError`` names every
    bad row of the drones and the orders.
    """
    problem = read_tables(Path(folder))
    return with_airspace(problem, find_airspace(Path(folder)) if airspace is None else Path(airspace))


def read_tables(folder: Path) -> Problem:
    """The scenario without its zones."""
    paths = [find_table(folder, kind) for kind in ("depots", "drones", "orders")]
    faults: list[str] = []

    def attempt(read: Callable[[], list[_T]]) -> list[_T]:
        try:
            return read()
        except InputError as error:
            faults.append(str(error))
            return []

    with warnings_together():
        given = read_terms(folder)
        depots, origin = read_depots(paths[0], given)
        given = given._replace(origin=origin)
        fleet = attempt(lambda: _drones(paths[1], depots, given))
        parcels = attempt(lambda: _orders(paths[2], depots, given))
        if faults:
            raise InputError("\n".join(faults))
    payloads = safe_payloads([grams for _, grams in fleet], [grams for _, grams in parcels])
    drones = tuple(
        replace(drone, model=drone.model._replace(payload_g=payload_g))
        for (drone, _), payload_g in zip(fleet, payloads, strict=True)
    )
    orders = tuple(order for order, _ in parcels)
    return Problem(depots, drones, orders, given.terms, origin)


def read_depots(path: Path, given: TermsFile) -> tuple[tuple[Depot, ...], LatLon | None]:
    """The depots and the grid's origin: the one given, or else the mean of their latitudes and longitudes."""
    table = read_table(
        path,
        depot_columns(given.terms),
        kind="depots",
        layout=given.layout,
        max_rows=limits.MAX_PLANNED_DEPOTS,
        one_of=places.KINDS_OF_PLACE,
    )
    if not table.rows and not table.faults:
        raise InputError(f"{table.name} lists no depot.")
    origin = given.origin
    if places.is_geographic(table):
        located, origin = _project_depots(table, origin)
    else:
        located = places.grid_places(table)
    ids = Ids(table, "depot")
    depots = tuple(
        Depot(ids.claim(row, row.values["operator"]), point, opens_s=hours.from_s, closes_s=hours.until_s)
        for row, point in located
        if (hours := read_hours(table, row, "opens", "closes", given.terms))
    )
    table.check()
    return depots, origin


def read_drones(path: Path, depots: Sequence[Depot], given: TermsFile) -> tuple[Drone, ...]:
    return tuple(drone for drone, _ in _drones(path, depots, given))


def read_orders(path: Path, depots: Sequence[Depot], given: TermsFile) -> tuple[Order, ...]:
    return tuple(order for order, _ in _orders(path, depots, given))


def order_table(path: Path, given: TermsFile) -> Table:
    """The cells of a table of orders, which can be read without its depots."""
    return read_table(
        path,
        order_columns(given.terms),
        kind="orders",
        layout=given.layout,
        max_rows=limits.MAX_PLANNED_ORDERS,
        one_of=places.KINDS_OF_PLACE,
        explain=partial(explain_order_column, given.terms),
    )


def drone_table(path: Path, given: TermsFile) -> Table:
    columns = drone_columns(given.terms)
    return read_table(path, columns, kind="drones", layout=given.layout, max_rows=limits.MAX_PLANNED_DRONES)


def _drones(path: Path, depots: Sequence[Depot], given: TermsFile) -> list[tuple[Drone, Grams]]:
    table = drone_table(path, given)
    ids, homes = Ids(table, "drone"), Homes(table, (depot.key for depot in depots))
    drones = []
    for row in table.rows:
        values, home, can_fly = row.values, homes.find(row), _can_fly(table, row)
        hours = read_hours(table, row, "available_from", "available_until", given.terms)
        if home and hours and can_fly:
            drone = Drone(
                ids.claim(row, home.operator),
                home,
                DroneModel(int(values["payload_kg"]), values["speed_mps"], values["endurance_min"]),
                values["battery_price"],
                shared=_is_shared(table, row),
                turnaround_s=values["turnaround_min"],
                fixed_cost=values["fixed_cost"],
                daily_range_m=values["daily_range_km"],
                life_used=values["battery_used_pct"],
                endurance_loaded_s=values["endurance_loaded_min"],
                reserve_permille=values["reserve_pct"],
                takeoff_s=values["takeoff_s"],
                landing_s=values["landing_s"],
                drop=values["drop"],
                available_from_s=hours.from_s,
                available_until_s=hours.until_s,
            )
            drones.append((drone, values["payload_kg"]))
    table.check()
    return drones


def _orders(path: Path, depots: Sequence[Depot], given: TermsFile) -> list[tuple[Order, Grams]]:
    table = order_table(path, given)
    ids, homes = Ids(table, "order"), Homes(table, (depot.key for depot in depots))
    points = {row.number: point for row, point in _locate_orders(table, depots, given.origin)}
    orders = []
    for row in table.rows:
        values, home, window = row.values, homes.find(row), read_window(table, row, given.terms)
        key = ids.claim(row, home.operator) if home else None
        if home and key and window and row.number in points:
            order = Order(
                key,
                home,
                points[row.number],
                int(values["weight_kg"]),
                earliest_s=window.from_s,
                latest_s=window.until_s,
                service_s=values["service_min"],
                shared=_is_shared(table, row),
                release_s=max(0, values["release"]),
                carrier_fee=values["carrier_fee"],
            )
            orders.append((order, values["weight_kg"]))
    table.check()
    return orders


def _is_shared(table: Table, row: Row) -> bool:
    """A cell outranks a default, and private outranks shared."""
    shared, private = bool(row.values["shared"]), bool(row.values["private"])
    says_shared, says_private = (bool(row.cells.get(name)) for name in ("shared", "private"))
    if says_shared != says_private:
        return shared if says_shared else not private
    if says_shared and shared and private:
        table.doubt(row.number, "private", "it is marked both private and shared, and is kept private")
    return shared and not private


def _can_fly(table: Table, row: Row) -> bool:
    if 0 < row.values["reserve_pct"] < 10 and "%" not in row.cells.get("reserve_pct", "%"):
        table.doubt(row.number, "reserve_pct", "the reserve is under 1%. For a fifth of the charge, write 20")
    if (row.values["endurance_loaded_min"] or 0) > row.values["endurance_min"]:
        table.fault(row.number, "endurance_loaded_min", "it is above the endurance with no load")
        return False
    return True


def _project_depots(table: Table, origin: LatLon | None) -> tuple[list[tuple[Row, Point]], LatLon]:
    located = places.globe_places(table)
    for index, (row, place) in enumerate(located):
        # A few others are enough to compare with, and keep a long table quick.
        others = [other for _, other in located[:index][-20:] + located[index + 1 :][:20]]
        places.refuse_swapped(table, row, place, [origin] if origin else others)
    table.check()
    origin = origin or mean_place([place for _, place in located])
    row, farthest = max(located, key=lambda pair: places.distance_km(pair[1], origin))
    if (away_km := places.distance_km(farthest, origin)) > limits.MAX_DEPOT_RADIUS_KM:
        limit = f"and the limit is {limits.MAX_DEPOT_RADIUS_KM} km. Check its signs"
        table.fault(row.number, "lat", f"the depot is {away_km:,.0f} km from the map's centre, {limit}")
    grid = Grid(origin)
    return [(row, grid.point(place)) for row, place in located], origin


def _locate_orders(table: Table, depots: Sequence[Depot], origin: LatLon | None) -> list[tuple[Row, Point]]:
    if not places.is_geographic(table, prefer=origin is not None):
        column, points = "x_km", places.grid_places(table)
    elif origin is None:
        raise InputError(f"{table.name} gives lat and lon, but the depots are in x_km and y_km.")
    else:
        grid = Grid(origin)
        landmarks = [origin, *(grid.lat_lon(depot.place) for depot in depots[:20])]
        located = places.globe_places(table)
        for row, place in located:
            places.refuse_swapped(table, row, place, landmarks)
        column, points = "lat", [(row, grid.point(place)) for row, place in located]
    refused = {number for number, _ in table.faults}
    for row, point in points if depots else ():
        if row.number not in refused and all(
            dist(point, one.place) > places.NEAR_KM * 1000 for one in depots
        ):
            away_km = min(dist(point, depot.place) for depot in depots) / 1000
            doubt = f"the place is about {away_km:,.0f} km from the nearest depot. Check its signs and units"
            table.doubt(row.number, column, f"{doubt}, and that its address was found")
    return points
