"""The ids in a table: each row's own, and the depot that it names."""

from collections.abc import Iterable
from difflib import get_close_matches

from droneplan.files.tables import Id, Row, Table
from droneplan.files.tables.columns import squash
from droneplan.files.tables.numerals import quote
from droneplan.model.names import Key, Names

OPERATOR_SYNONYMS = ("operator id", "operator name", "company")
DEPOT_SYNONYMS = ("depot id", "depot name", "home depot", "hub", "hub id", "warehouse", "base")
HOME_COLUMNS = (
    Id("depot", synonyms=DEPOT_SYNONYMS),
    Id("operator", synonyms=OPERATOR_SYNONYMS[:2], default=None),
)
"""The operator is needed only where two operators' depots have the same id."""


class Ids:
    """Refuses an id that its operator has used before in the table."""

    def __init__(self, table: Table, column: str) -> None:
        self._table, self._column = table, column
        self._rows: dict[Key, int] = {}

    def claim(self, row: Row, operator: str) -> Key:
        key = Key(operator, row.values[self._column])
        if (first := self._rows.setdefault(key, row.number)) != row.number:
            message = f"{operator} already has the id {quote(key.id)}, in {self._table.row_word} {first}"
            self._table.fault(row.number, self._column, message)
        return key


class Homes:
    """Finds the depot that a row with ``HOME_COLUMNS`` names."""

    def __init__(self, table: Table, depots: Iterable[Key]) -> None:
        self._table = table
        self._depots = set(depots)
        self._names = Names(self._depots)
        self._faults: dict[str, str] = {}

    def find(self, row: Row) -> Key | None:
        name, operator = row.values["depot"], row.values["operator"]
        if (key := Key(operator, name)) in self._depots:
            return key
        found = self._names.find(name)
        if found is not None and operator in (None, found.operator):
            return found
        if found is not None:
            fault = f"the depot {quote(name)} belongs to {found.operator}, not to {quote(operator)}"
        else:
            fault = self._faults.get(name) or self._faults.setdefault(name, self._unknown(name))
        self._table.fault(row.number, "depot", fault)
        return None

    def _unknown(self, name: str) -> str:
        if self._names.is_ambiguous(name):
            return f"several operators have a depot {quote(name)}. Add an operator column"
        worth_a_search = len(self._faults) < 20
        known = {squash(key.id): key.id for key in sorted(self._depots)} if worth_a_search else {}
        close = [known[match] for match in get_close_matches(squash(name), known, n=1)]
        return f"there is no depot {quote(name)}" + (f", but there is {quote(close[0])}" if close else "")
