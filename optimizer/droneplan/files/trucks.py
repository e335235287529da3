"""trucks.csv, and the choice of a hub."""

from pathlib import Path

from droneplan.files.keys import HOME_COLUMNS, Homes, Ids
from droneplan.files.tables import Id, Number, Table, find_table, read_table
from droneplan.files.tables.quantities import COUNT, GRAMS, METRES, MM_PER_S, MONEY, SECONDS
from droneplan.files.terms import TermsFile, read_terms
from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.problem import Depot, Problem
from droneplan.model.truck import Truck

_COLUMNS = (
    Id("truck", synonyms=("truck id", "van", "vehicle", "vehicle id", "id", "name")),
    *HOME_COLUMNS,
    Number("capacity_kg", GRAMS, limits.MAX_TRUCK_LOAD_G, synonyms=("payload", "max payload")),
    Number("speed_kmh", MM_PER_S, limits.MAX_SPEED_MM_S, low=1, converted="up", synonyms=("average speed",)),
    Number("cost_per_km", MONEY, limits.MAX_COST_PER_KM),
    Number("fixed_cost", MONEY, limits.MAX_MONEY, default=0),
    Number("drone_slots", COUNT, limits.MAX_DRONE_SLOTS, default=2),
    Number("daily_range_km", METRES, limits.MAX_RANGE_M, low=1, default=None),
    Number("shift_min", SECONDS, limits.MAX_TIME_S, low=1, synonyms=("working time",), default=None),
)


def truck_table(path: Path, given: TermsFile) -> Table:
    return read_table(path, _COLUMNS, kind="trucks", layout=given.layout, max_rows=limits.MAX_PLANNED_TRUCKS)


def read_trucks(folder: Path, problem: Problem) -> tuple[Truck, ...]:
    """The trucks of the scenario that ``problem`` was read from, sorted by key."""
    try:
        path = find_table(folder, "trucks")
    except InputError as error:
        sample = (
            f"truck,depot,capacity_kg,speed_kmh,cost_per_km\nvan-1,{problem.depots[0].key.id},900,30,0.45"
        )
        raise InputError(f"{error} A truck planner needs one table of trucks, such as:\n{sample}") from None
    table = truck_table(path, read_terms(folder))
    ids, homes = Ids(table, "truck"), Homes(table, problem.depot)
    trucks = [
        Truck(ids.claim(row, home.operator), home, *(row.values[column.name] for column in _COLUMNS[3:]))
        for row in table.rows
        if (home := homes.find(row))
    ]
    table.check()
    return tuple(sorted(trucks, key=lambda truck: truck.key))


def choose_hub(problem: Problem, trucks: tuple[Truck, ...], name: str | None) -> Depot:
    """The named depot, or else the only one with trucks, or else the only one."""
    if name is not None:
        if (key := problem.depot_names.find(name)) is None:
            known = ", ".join(map(problem.depot_names.name, list(problem.depot)[:20]))
            raise InputError(f"There is no depot {name!r}. The depots are {known}.")
        return problem.depot[key]
    hubs = sorted({truck.depot for truck in trucks} or problem.depot)
    if len(hubs) > 1:
        known = ", ".join(map(problem.depot_names.name, hubs[:20]))
        raise InputError(f"This planner works from one hub. Pick it with --depot: {known}.")
    return problem.depot[hubs[0]]
