"""Read a crowd problem from a scenario folder or a TSPLIB file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from droneplan.files.scenario import read_depots, read_orders, read_tables
from droneplan.files.settings import read_settings, settings_file
from droneplan.files.tables import Number, find_table
from droneplan.files.tables.quantities import MONEY
from droneplan.files.terms import read_terms
from droneplan.files.trucks import choose_hub, read_trucks
from droneplan.files.tsplib import read_tsplib
from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon, Point
from droneplan.model.names import Key, Names
from droneplan.model.problem import Depot, Drone, Order, Problem
from droneplan.model.projection import Grid
from droneplan.model.truck import Truck
from droneplan.planners.crowd.model.problem import CrowdProblem, Tariff
from droneplan.planners.scenarios import is_benchmark_file, warn_of_unused

_TARIFF_KEYS = (
    Number("per_delivery", MONEY, limits.MAX_MONEY, default=Tariff().per_delivery),
    Number("per_km", MONEY, limits.MAX_COST_PER_KM, default=Tariff().per_km),
)
_DRAWING_M = 100_000


class Borrowed(NamedTuple):
    """Drones from elsewhere, and their homes on the grid about ``origin``."""

    homes: Sequence[Depot]
    drones: Sequence[Drone]
    origin: LatLon | None


def read_crowd(
    source: str | Path,
    *,
    centres: str = "many",
    revisit: bool = False,
    truck: str | None = None,
    depot: str | None = None,
    borrowed: Borrowed | None = None,
) -> CrowdProblem:
    """``borrowed`` drones take the place of the scenario's own."""
    if centres not in ("one", "many"):
        raise InputError(f"centres must be one or many, not {centres!r}.")
    source, one_centre = Path(source), centres == "one"
    if is_benchmark_file(source):
        if one_centre or truck or depot or borrowed:
            raise InputError(
                f"{source.name} is read as a TSPLIB file, for a truck alone. "
                "--centres one, --truck, --depot and --drones-from need a scenario folder."
            )
        return _read_benchmark(source)
    scenario = read_tables(source) if borrowed is None else _read_without_drones(source)
    trucks = read_trucks(source, scenario)
    hub = None if depot is None else choose_hub(scenario, trucks, depot)
    crowd = scenario if borrowed is None else _on_grid_of(scenario, borrowed)
    # Its drones never wait at a customer.
    warn_of_unused("crowd", source, scenario, crowd.drones, uses=("drop", "max_wait_s"))
    return CrowdProblem(
        scenario,
        crowd,
        _choose_truck(scenario, trucks, truck, hub),
        tariff=Tariff(**read_settings(settings_file(source, "tariff.toml"), _TARIFF_KEYS)),
        one_centre=one_centre,
        revisit=revisit,
        hub=hub,
    )


def _read_without_drones(folder: Path) -> Problem:
    given = read_terms(folder)
    depots, origin = read_depots(find_table(folder, "depots"), given)
    orders = read_orders(find_table(folder, "orders"), depots, given._replace(origin=origin))
    return Problem(depots, (), orders, given.terms, origin)


def _choose_truck(scenario: Problem, trucks: Sequence[Truck], name: str | None, hub: Depot | None) -> Truck:
    """The named one, or else the fastest that can carry all the orders. One at the hub comes first."""
    if not trucks:
        raise InputError("The table of trucks is empty, and the crowd planner needs one truck.")
    if name is None:
        load_g = sum(order.weight_g for order in scenario.orders)
        at = hub and hub.key
        return max(trucks, key=lambda one: (min(one.capacity_g, load_g), one.depot == at, one.speed_mm_s))
    names = Names(one.key for one in trucks)
    for one in trucks:
        if one.key == names.find(name):
            return one
    known = ", ".join(names.name(one.key) for one in trucks[:20])
    raise InputError(f"There is no truck {name!r}. The trucks are {known}.")


def _on_grid_of(scenario: Problem, borrowed: Borrowed) -> Problem:
    homes, drones, origin = borrowed
    if homes and origin != scenario.origin:
        if origin is None or scenario.origin is None:
            flat, other = ("pool", "scenario") if origin is None else ("scenario", "pool")
            raise InputError(
                f"The {flat}'s places are in x_km and y_km, and the {other}'s are in lat and lon. Give both "
                "the same kind, or anchor kilometres with origin_lat and origin_lon in terms.toml."
            )
        theirs, ours = Grid(origin), Grid(scenario.origin)
        homes = [replace(home, place=ours.point(theirs.lat_lon(home.place))) for home in homes]
    return Problem(tuple(homes), tuple(drones), (), scenario.terms, scenario.origin)


def _read_benchmark(path: Path) -> CrowdProblem:
    """At one metre a second, a tour's duration is its length. Places serve only to draw the map."""
    ids, places, lengths = read_tsplib(path)
    places = places - places.min(axis=0)
    places *= _DRAWING_M / (places.max() or 1)
    home = Depot(Key("truck", "none"), Point(0, 0))
    rows = sorted(range(len(ids)), key=ids.__getitem__)
    orders = [Order(Key("truck", ids[row]), home.key, Point(*map(round, places[row])), 0) for row in rows]
    scenario = Problem((home,), (), tuple(orders))
    truck = Truck(Key("truck", "truck"), home.key, 0, 1000, 0)
    return CrowdProblem(scenario, scenario, truck, lengths=lengths[rows][:, rows])
