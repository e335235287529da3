"""Solomon's text format for vehicle routing with time windows."""

import re
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from droneplan.files.tables.numerals import quote
from droneplan.files.text import read_text
from droneplan.model.errors import InputError
from droneplan.model.limits import MAX_PLANNED_ORDERS

_NUMBER = re.compile(r"-?[0-9]{1,7}(\.[0-9]{0,6})?")


class Node(NamedTuple):
    """In the file's own units, which it does not name."""

    id: str
    x: Decimal
    y: Decimal
    demand: Decimal
    ready: Decimal
    due: Decimal
    service: Decimal


class Solomon(NamedTuple):
    vehicles: int
    capacity: Decimal
    depot: Node
    customers: tuple[Node, ...]


def read_solomon(path: Path, customers: int | None = None) -> Solomon:
    """The fleet, the depot and the first ``customers`` customers, or all of them."""
    lines = [(number, line.split()) for number, line in enumerate(read_text(path).splitlines(), 1)]
    # Titles and headers start with a letter. Past them comes the fleet's line, and then the nodes.
    rows = [(number, words) for number, words in lines[1:] if words and not words[0][0].isalpha()]
    if len(rows) < 2 or len(rows[0][1]) != 2:
        raise InputError(
            f"{path.name} is neither a scenario folder nor a Solomon file: it has no line with the number of "
            "vehicles and their capacity, followed by the depot."
        )
    if len(rows) - 2 > MAX_PLANNED_ORDERS:
        raise InputError(f"{path.name} has more than the limit of {MAX_PLANNED_ORDERS:,} customers.")
    vehicles, capacity = _numbers(path, *rows[0], count=2)
    if vehicles < 1 or vehicles != int(vehicles) or capacity < 0:
        raise InputError(f"{path.name}, line {rows[0][0]}: the fleet needs a whole number and a capacity.")
    nodes: dict[str, Node] = {}
    for number, words in rows[1:]:
        node = Node(words[0], *_numbers(path, number, words, count=7)[1:])
        if node.id in nodes:
            raise InputError(f"{path.name}, line {number}: the customer number {node.id} is used twice.")
        if min(node.demand, node.ready, node.service) < 0 or node.due < node.ready:
            raise InputError(
                f"{path.name}, line {number}: a figure is negative, or the window ends before it starts."
            )
        nodes[node.id] = node
    depot, *rest = nodes.values()
    if customers is not None and customers > len(rest):
        raise InputError(f"{path.name} has {len(rest)} customers, not {customers}.")
    return Solomon(int(vehicles), capacity, depot, tuple(rest[:customers]))


def _numbers(path: Path, line: int, words: list[str], count: int) -> list[Decimal]:
    if len(words) != count:
        raise InputError(
            f"{path.name}, line {line}: there are {len(words)} values, and there must be {count}."
        )
    for word in words:
        if not _NUMBER.fullmatch(word):
            raise InputError(
                f"{path.name}, line {line}: {quote(word)} is not a number of up to seven digits."
            )
    return [Decimal(word) for word in words]
