"""An operator's rows of the scenario tables, on the pool's grid."""

from pathlib import Path

from droneplan.files.scenario import read_depots, read_drones, read_orders
from droneplan.files.tables import find_optional_table, find_table
from droneplan.files.tables.finding import is_workbook
from droneplan.files.terms import TermsFile, read_terms
from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon
from droneplan.model.problem import Depot, Drone, Order, Terms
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
