"""Read a scenario folder, or one of its tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from droneplan.files import places
from droneplan.files.keys import DEPOT_SYNONYMS, HOME_COLUMNS, OPERATOR_SYNONYMS, Homes, Ids
from droneplan.files.tables import Column, Flag, Id, Number, Row, Table, Time, Word, find_table, read_table
from droneplan.files.tables.quantities import BATTERY_LIFE, GRAMS, METRES, MM_PER_S, MONEY, RESERVE, SECONDS
from droneplan.files.terms import TermsFile, read_terms
from droneplan.model import limits, units
from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon, Point
from droneplan.model.problem import Depot, Drone, DroneModel, Drop, Order, Problem, Terms
from droneplan.model.projection import Grid, mean_place

_SHARED = Flag("shared", synonyms=("is shared", "pooled"), default=True)
_DEPOT_COLUMNS = (
    Id("depot", synonyms=(*DEPOT_SYNONYMS, "id", "name")),
    Id("operator", synonyms=(*OPERATOR_SYNONYMS, "owner")),
    *places.PLACE_COLUMNS,
)
_DRONE_COLUMNS = (
    Id("drone", synonyms=("drone id", "drone name", "uav", "vehicle", "vehicle id", "id", "name")),
    *HOME_COLUMNS,
    Number("payload_kg", GRAMS, limits.MAX_WEIGHT_G, synonyms=("max payload", "capacity")),
    Number("speed_mps", MM_PER_S, limits.MAX_SPEED_MM_S, low=1, synonyms=("cruise speed",)),
    Number(
        "endurance_min", SECONDS, limits.MAX_ENDURANCE_S, low=1, synonyms=("flight time", "max flight time")
    ),
    Number("battery_price", MONEY, limits.MAX_MONEY, synonyms=("battery cost",)),
    _SHARED,
    Number("turnaround_min", SECONDS, limits.MAX_TIME_S, synonyms=("turnaround time",), default=600),
    Number("fixed_cost", MONEY, limits.MAX_MONEY, default=0),
    Number("daily_range_km", METRES, limits.MAX_RANGE_M, low=1, default=None),
    Number("battery_used_pct", BATTERY_LIFE, units.BATTERY_LIFE, synonyms=("battery life used",), default=0),
    Number("endurance_loaded_min", SECONDS, limits.MAX_ENDURANCE_S, low=1, default=None),
    Number("reserve_pct", RESERVE, limits.MAX_RESERVE_PERMILLE, default=0),
    Number("takeoff_s", SECONDS, limits.MAX_CLIMB_S, default=0),
    Number("landing_s", SECONDS, limits.MAX_CLIMB_S, default=0),
    Word("drop", {word: word for word in get_args(Drop)}, default="land"),
)
_EARLIEST = ("earliest time", "window start", "time window start", "tw start", "ready time", "not before")
_LATEST = ("latest time", "window end", "time window end", "tw end", "due time", "deadline", "not after")


def read_scenario(folder: str | Path) -> Problem:
    """The problem in a folder of depots, drones and orders, with optional terms.

    One ``InputError`` names every bad row of the drones and the orders.
    """
    folder = Path(folder)
    paths = [find_table(folder, stem) for stem in ("depots", "drones", "orders")]
    given = read_terms(folder)
    depots, origin = read_depots(paths[0], given)
    faults = []
    try:
        drones = read_drones(paths[1], depots, given)
    except InputError as error:
        faults.append(str(error))
    try:
        orders = read_orders(paths[2], depots, given._replace(origin=origin))
    except InputError as error:
        faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return Problem(depots, drones, orders, given.terms, origin)


def read_depots(path: Path, given: TermsFile) -> tuple[tuple[Depot, ...], LatLon | None]:
    """The depots and the grid's origin: the one given, or else the mean of their latitudes and longitudes."""
    columns, origin = [*_DEPOT_COLUMNS, *_hour_columns("opens", "closes", given.terms)], given.origin
    table = read_table(path, columns, max_rows=limits.MAX_PLANNED_DEPOTS, code_page=given.code_page)
    if not table.rows and not table.faults:
        raise InputError(f"{table.name} lists no depot.")
    if places.is_geographic(table):
        located, origin = _project_depots(table, origin)
    else:
        located = places.grid_places(table)
    ids = Ids(table, "depot")
    depots = tuple(
        Depot(ids.claim(row, row.values["operator"]), point, opens_s=hours[0], closes_s=hours[1])
        for row, point in located
        if (hours := _hours(table, row, "opens", "closes"))
    )
    table.check()
    return depots, origin


def read_drones(path: Path, depots: Sequence[Depot], given: TermsFile) -> tuple[Drone, ...]:
    columns = [*_DRONE_COLUMNS, *_hour_columns("available_from", "available_until", given.terms)]
    table = read_table(path, columns, max_rows=limits.MAX_PLANNED_DRONES, code_page=given.code_page)
    ids, homes = Ids(table, "drone"), Homes(table, (depot.key for depot in depots))
    drones = tuple(
        Drone(
            ids.claim(row, home.operator),
            home,
            DroneModel(row.values["payload_kg"], row.values["speed_mps"], row.values["endurance_min"]),
            row.values["battery_price"],
            shared=row.values["shared"],
            turnaround_s=row.values["turnaround_min"],
            fixed_cost=row.values["fixed_cost"],
            daily_range_m=row.values["daily_range_km"],
            life_used=row.values["battery_used_pct"],
            endurance_loaded_s=row.values["endurance_loaded_min"],
            reserve_permille=row.values["reserve_pct"],
            takeoff_s=row.values["takeoff_s"],
            landing_s=row.values["landing_s"],
            drop=row.values["drop"],
            available_from_s=hours[0],
            available_until_s=hours[1],
        )
        for row in table.rows
        if (home := homes.find(row))
        and (hours := _hours(table, row, "available_from", "available_until"))
        and _can_fly(table, row)
    )
    table.check()
    return drones


def read_orders(path: Path, depots: Sequence[Depot], given: TermsFile) -> tuple[Order, ...]:
    terms, code_page, origin = given
    table = read_table(path, _order_columns(terms), max_rows=limits.MAX_PLANNED_ORDERS, code_page=code_page)
    ids, homes = Ids(table, "order"), Homes(table, (depot.key for depot in depots))
    points = {row.number: point for row, point in _locate_orders(table, depots, origin)}
    orders = []
    for row in table.rows:
        home, earliest_s, latest_s = homes.find(row), row.values["earliest"], row.values["latest"]
        key = ids.claim(row, home.operator) if home else None
        if latest_s is not None and latest_s < earliest_s:
            table.fault(row.number, "latest", "the window ends before it starts")
        elif latest_s is not None and latest_s < 0:
            table.fault(row.number, "latest", "the window ends before the start in the terms")
        elif home and key and row.number in points:
            orders.append(
                Order(
                    key,
                    home,
                    points[row.number],
                    row.values["weight_kg"],
                    earliest_s=max(0, earliest_s),
                    latest_s=latest_s,
                    service_s=row.values["service_min"],
                    shared=row.values["shared"],
                    release_s=max(0, row.values["release"]),
                    carrier_fee=row.values["carrier_fee"],
                )
            )
    table.check()
    return tuple(orders)


def _order_columns(terms: Terms) -> list[Column]:
    return [
        Id(
            "order", synonyms=("order id", "order no", "order number", "order ref", "parcel id", "id", "name")
        ),
        *HOME_COLUMNS,
        *places.PLACE_COLUMNS,
        Number("weight_kg", GRAMS, limits.MAX_WEIGHT_G, synonyms=("parcel weight", "package weight", "mass")),
        Time("earliest", synonyms=_EARLIEST, default=0, start=terms.start, horizon_s=terms.horizon_s),
        Time("latest", synonyms=_LATEST, default=None, start=terms.start, horizon_s=terms.horizon_s),
        Number("service_min", SECONDS, limits.MAX_TIME_S, synonyms=("service time",), default=0),
        _SHARED,
        Time("release", default=0, start=terms.start, horizon_s=terms.horizon_s),
        Number("carrier_fee", MONEY, limits.MAX_MONEY, default=None),
    ]


def _hour_columns(first: str, last: str, terms: Terms) -> list[Column]:
    return [
        Time(name, default=default, start=terms.start, horizon_s=terms.horizon_s)
        for name, default in ((first, 0), (last, None))
    ]


def _hours(table: Table, row: Row, first: str, last: str) -> tuple[int, int | None] | None:
    from_s, until_s = row.values[first], row.values[last]
    if until_s is not None and until_s < from_s:
        table.fault(row.number, last, "the hours end before they start")
        return None
    return max(0, from_s), until_s and max(0, until_s)


def _can_fly(table: Table, row: Row) -> bool:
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
        return places.grid_places(table)
    if origin is None:
        raise InputError(f"{table.name} gives lat and lon, but the depots are in x_km and y_km.")
    grid = Grid(origin)
    landmarks = [origin, *(grid.lat_lon(depot.place) for depot in depots[:20])]
    located = places.globe_places(table)
    for row, place in located:
        places.refuse_swapped(table, row, place, landmarks)
    return [(row, grid.point(place)) for row, place in located]
