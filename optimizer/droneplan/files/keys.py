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
    Id("depot", synonyms=DEPOT_SYNONYMS, default=None),
    Id("operator", synonyms=OPERATOR_SYNONYMS[:2], default=None),
)
"""The depot is needed only where there are several, and the operator where two of them share an id."""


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
        if key.id.casefold().rstrip(":") in ("total", "totals", "grand total", "sum"):
            self._table.doubt(
                row.number, self._column, "it looks like a row of totals, and is read as any other"
            )
        return key


class Homes:
    """Finds the depot that a row with ``HOME_COLUMNS`` names."""

    def __init__(self, table: Table, depots: Iterable[Key]) -> None:
        self._table = table
        self._depots = set(depots)
        self._names = Names(self._depots)
        self._faults: dict[str, str] = {}
        self._owned: dict[str | None, list[Key]] = {None: sorted(self._depots)}
        for key in self._depots:
            self._owned.setdefault(key.operator, []).append(key)

    def find(self, row: Row) -> Key | None:
        name, operator = row.values["depot"], row.values["operator"]
        if name is None:
            return self._only(row, operator)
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

    def _only(self, row: Row, operator: str | None) -> Key | None:
        table, choices = self._table, self._owned.get(operator, [])
        if len(choices) == 1:
            return choices[0]
        if operator is not None and not choices:
            table.fault(row.number, "operator", f"{quote(operator)} has no depot")
        elif "depot" in table.headers:
            table.fault(row.number, "depot", "the cell is empty")
        else:
            advice = f"Add it, or give a default under [columns.{table.kind}.defaults] in terms.toml"
            why = "it may be left out only where there is one depot"
            table.fault(table.header_number, None, f"the column depot is missing, and {why}. {advice}")
        return None

    def _unknown(self, name: str) -> str:
        if self._names.is_ambiguous(name):
            return f"several operators have a depot {quote(name)}. Add an operator column"
        worth_a_search = len(self._faults) < 20
        known = {squash(key.id): key.id for key in sorted(self._depots)} if worth_a_search else {}
        close = [known[match] for match in get_close_matches(squash(name), known, n=1)]
        return f"there is no depot {quote(name)}" + (f", but there is {quote(close[0])}" if close else "")
