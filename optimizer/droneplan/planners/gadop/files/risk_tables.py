"""takeoffs.csv, breakdowns.csv and chances.csv."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

from droneplan.files.tables import Id, Layout, Number, Row, Table, find_optional_table, read_table
from droneplan.files.tables.numerals import quote
from droneplan.files.terms import read_terms
from droneplan.model.errors import InputError
from droneplan.model.names import Key, Names
from droneplan.model.problem import Problem as Scenario
from droneplan.planners.gadop.model.risk import SUM_TOLERANCE, Breakdown, Takeoff

CERTAIN = 10**15
"""The readers hold a probability as a whole number of these parts."""

_EVERY = "*"
_PARTS = {"": Fraction(CERTAIN), **dict.fromkeys(("pct", "percent", "%"), Fraction(CERTAIN, 100))}


def chance_column(name: str, **options: Any) -> Number:
    return Number(name, _PARTS, CERTAIN, **options)


_SCENARIO = (
    Id("scenario", synonyms=("scenario id", "scenario name", "name", "id")),
    chance_column("probability", synonyms=("chance", "prob", "p")),
)
_DRONE = Id("drone", synonyms=("drone id", "drones", "grounded drone", "uav"), default=None)
_ORDER = Id("order", synonyms=("order id", "orders", "customer", "customer id"), default=None)


class RiskTables:
    """Rows may name any drone or order of the scenario. Those of other hubs are passed over."""

    def __init__(self, scenario: Scenario, hub: Key, layout: Layout) -> None:
        self._layout = layout
        self._names: dict[str, Names] = {"drone": scenario.drone_names, "order": scenario.order_names}
        self._at_hub: dict[str, Collection[Key]] = {
            "drone": {drone.key for drone in scenario.drones if drone.depot == hub},
            "order": {order.key for order in scenario.orders if order.depot == hub},
        }
        self._every = {kind: frozenset(key.id for key in keys) for kind, keys in self._at_hub.items()}

    def takeoffs(self, path: Path) -> tuple[Takeoff, ...]:
        table = self._read(path, "takeoffs", (*_SCENARIO, _DRONE), "drone")
        takeoffs = tuple(
            Takeoff(probability, frozenset().union(*(self._ids(table, row, "drone") for row in rows)))
            for probability, rows in _scenarios(table)
        )
        table.check()
        return takeoffs

    def breakdowns(self, path: Path) -> tuple[Breakdown, ...]:
        table = self._read(path, "breakdowns", (*_SCENARIO, _ORDER, _DRONE), "order")
        breakdowns = tuple(Breakdown(share, self._hazards(table, rows)) for share, rows in _scenarios(table))
        table.check()
        return breakdowns

    def chances(self, path: Path) -> dict[str, dict[str, float]]:
        """The chances of grounding and of breakdown, each by drone. A kind with no figure is left out."""
        kinds = [
            chance_column(kind, synonyms=(f"{kind} chance",), default=None)
            for kind in ("grounding", "breakdown")
        ]
        columns = (Id("drone", synonyms=_DRONE.synonyms), *kinds)
        table = read_table(path, columns, kind="chances", layout=self._layout)
        if len(table.headers) == 1:
            raise InputError(f"{table.name} needs the column grounding or breakdown.")
        chances: dict[str, dict[str, float]] = defaultdict(dict)
        seen: dict[str, int] = {}
        for row in table.rows:
            for drone in self._ids(table, row, "drone"):
                if seen.setdefault(drone, row.number) != row.number:
                    table.fault(
                        row.number, "drone", f"{quote(drone)} is in {table.row_word} {seen[drone]} too"
                    )
                for kind in kinds:
                    if row.values[kind.name] is not None:
                        chances[kind.name][drone] = row.values[kind.name] / CERTAIN
        table.check()
        return dict(chances)

    def _read(self, path: Path, kind: str, columns: tuple[Id | Number, ...], subject: str) -> Table:
        """The subject's cells may be empty, but without its column no scenario would hold any risk."""
        table = read_table(path, columns, kind=kind, layout=self._layout)
        if subject not in table.headers:
            table.fault(0, None, f"the column {subject} is missing")
        return table

    def _hazards(self, table: Table, rows: list[Row]) -> dict[str, frozenset[str]]:
        common: set[str] = set()
        own: dict[str, set[str]] = defaultdict(set)
        for row in rows:
            if row.values["drone"] in (None, _EVERY):
                common |= self._ids(table, row, "order")
            elif row.values["order"] is None:
                table.fault(
                    row.number, "order", "the cell is empty. Name an order, or write * for every order"
                )
            else:
                orders = self._ids(table, row, "order")
                for drone in self._ids(table, row, "drone"):
                    own[drone] |= orders
        hazards = dict.fromkeys(self._every["drone"] if common else (), frozenset(common))
        return hazards | {drone: frozenset(common | orders) for drone, orders in own.items() if orders}

    def _ids(self, table: Table, row: Row, kind: str) -> frozenset[str]:
        name, names = row.values[kind], self._names[kind]
        if name is None:
            return frozenset()
        if name == _EVERY:
            return self._every[kind]
        if names.is_ambiguous(name):
            table.fault(row.number, kind, f"several operators have the id {quote(name)}. Write operator/id")
        elif (key := names.find(name)) is None:
            table.fault(row.number, kind, f"there is no {kind} {quote(name)}")
        elif key in self._at_hub[kind]:
            return frozenset((key.id,))
        return frozenset()


def find_risk_tables(folder: Path) -> dict[str, Path]:
    paths = {kind: find_optional_table(folder, kind) for kind in ("takeoffs", "breakdowns", "chances")}
    return {kind: path for kind, path in paths.items() if path is not None}


def check_risk_tables(folder: Path, scenario: Scenario) -> None:
    """Read those that the scenario has, for their faults and warnings."""
    reader = RiskTables(scenario, scenario.depots[0].key, read_terms(folder).layout)
    for kind, path in find_risk_tables(folder).items():
        getattr(reader, kind)(path)


def _scenarios(table: Table) -> Iterator[tuple[float, list[Row]]]:
    """Each scenario's probability and rows, by name, so that the order of the rows does not matter."""
    rows_of: dict[str, list[Row]] = defaultdict(list)
    for row in table.rows:
        rows = rows_of[row.values["scenario"]]
        if rows and rows[0].values["probability"] != row.values["probability"]:
            first = f"{table.row_word} {rows[0].number}"
            fault = f"the scenario {quote(row.values['scenario'])} has another probability in {first}"
            table.fault(row.number, "probability", fault)
        rows.append(row)
    total = sum(rows[0].values["probability"] for rows in rows_of.values())
    if not table.faults and abs(total / CERTAIN - 1) > SUM_TOLERANCE:
        table.fault(
            0, None, f"the scenarios' probabilities sum to {total / CERTAIN:.6g}, and they must sum to one"
        )
    for _, rows in sorted(rows_of.items()):
        yield rows[0].values["probability"] / (total or 1), rows
