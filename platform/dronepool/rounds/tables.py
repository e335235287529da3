"""An operator's rows of the scenario tables, or of another pool, on the pool's grid."""

from dataclasses import replace
from pathlib import Path

from droneplan.files.scenario import read_depots, read_drones, read_orders
from droneplan.files.tables import find_optional_table, find_table
from droneplan.files.tables.finding import is_workbook
from droneplan.files.terms import TermsFile, read_terms
from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon
from droneplan.model.names import Key
from droneplan.model.problem import Depot, Drone, Order, Terms
from droneplan.model.projection import Grid
from droneplan.model.warnings import collect_warnings, warnings_together
from dronepool.ledger.view import View


@warnings_together()
def read_fleet(folder: Path, operator: str, view: View) -> tuple[list[Depot], list[Drone], LatLon | None]:
    """Also gives the grid's origin: the pool's, or the one that a pool without depots should take."""
    path, given = find_table(folder, "depots"), read_terms(folder)._replace(origin=None)
    depots, origin = read_depots(path, given)
    if origin is None and view.origin is not None:
        raise InputError(f"{path.name} gives x_km and y_km, but this pool's places are in lat and lon.")
    if origin is not None and view.origin is not None:
        depots, origin = read_depots(path, given._replace(origin=view.origin))
    elif origin is not None and any(view.depots(member.name) for member in view.members):
        raise InputError(f"{path.name} gives lat and lon, but this pool's places are in x_km and y_km.")
    own = [depot for depot in depots if depot.key.operator == operator]
    if not own:
        named = ", ".join(sorted({depot.key.operator for depot in depots})[:16])
        raise InputError(f"{path.name} has no depot of {operator}, the name of this key. It lists {named}.")
    drones = read_drones(find_table(folder, "drones"), depots, given)
    return own, [drone for drone in drones if drone.key.operator == operator], origin


def carried_fleet(
    old: View, old_name: str, new: View, name: str
) -> tuple[list[Depot], list[Drone], LatLon | None]:
    """An operator's fleet in one pool as it would be in another: under its name there, and on that grid."""
    has_grid = new.origin is not None or any(new.depots(member.name) for member in new.members)
    origin = new.origin if has_grid else old.origin
    if (origin is None) != (old.origin is None):
        raise InputError("One pool's places are in lat and lon, and the other's in x_km and y_km.")
    depots = [replace(depot, key=Key(name, depot.key.id)) for depot in old.depots(old_name)]
    if not depots:
        raise InputError(f"{old_name} has no fleet in the old pool.")
    if origin and old.origin and origin != old.origin:
        source, target = Grid(old.origin), Grid(origin)
        depots = [replace(depot, place=target.point(source.lat_lon(depot.place))) for depot in depots]
    drones = [
        replace(record.drone, key=Key(name, record.drone.key.id), depot=Key(name, record.home.id))
        for record in old.drones(old_name)
    ]
    return depots, drones, origin


def read_own_orders(path: Path, operator: str, view: View, terms: Terms) -> list[Order]:
    """``path`` is a table of this operator's orders, or a scenario folder, which may hold others' too.

    Clock times count from the start in the round's terms.
    """
    if not path.exists():
        raise InputError(f"There is no file or folder {path}.")
    folder = path if path.is_dir() else path.parent
    given = read_terms(folder)._replace(origin=view.origin)
    table = find_table(folder, "orders") if path.is_dir() else path
    beside = path if is_workbook(path) and find_optional_table(path, "depots") else folder
    others = [depot for depot in _depots_beside(beside, given, terms) if depot.key.operator != operator]
    orders = read_orders(table, [*view.depots(operator), *others], given._replace(terms=terms))
    return [order for order in orders if order.key.operator == operator]


def _depots_beside(folder: Path, given: TermsFile, terms: Terms) -> tuple[Depot, ...]:
    """They tell other operators' orders from those with a mistyped depot. Nothing else of them is used."""
    try:
        path = find_table(folder, "depots")
    except InputError:
        return ()
    with collect_warnings():
        return read_depots(path, given if given.terms.start else given._replace(terms=terms))[0]
