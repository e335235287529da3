"""Symmetric travelling-salesman instances in Reinelt's TSPLIB 95 format."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from droneplan.files.tables.numerals import quote
from droneplan.files.text import read_text
from droneplan.model.errors import InputError
from droneplan.model.limits import MAX_PLANNED_ORDERS

_Floats = NDArray[np.float64]
_Lines = list[tuple[int, list[str]]]

_LONGEST = 10**8
_NUMBER = re.compile(r"[-+]?([0-9]{1,30}(\.[0-9]{0,30})?|\.[0-9]{1,30})([eE][-+]?[0-9]{1,3})?")
_KEYWORD = re.compile(r"([A-Za-z_]+)\s*:?\s*(.*)")
_SECTIONS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION")
_USED = ("TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT")


class Tsplib(NamedTuple):
    """``places`` are east and north, for drawing. A file that gives none has its nodes on a circle."""

    ids: list[str]
    places: _Floats
    lengths: NDArray[np.int32]


def _nearest(values: _Floats) -> _Floats:
    """Halves go up, where NumPy would round them to even."""
    return np.floor(values + 0.5)


def _squares(start: _Floats, ends: _Floats) -> _Floats:
    return np.asarray((ends[:, 0] - start[0]) ** 2 + (ends[:, 1] - start[1]) ** 2)


def _radians(degrees_and_minutes: _Floats) -> _Floats:
    degrees = np.trunc(degrees_and_minutes)
    # The published optima rest on this value of pi.
    return np.asarray(3.141592 * (degrees + 5 * (degrees_and_minutes - degrees) / 3) / 180)


def _over_globe(start: _Floats, ends: _Floats) -> _Floats:
    (lat, lon), (lats, lons) = _radians(start), _radians(ends).T
    across = np.cos(lon - lons)
    cosine = ((1 + across) * np.cos(lat - lats) - (1 - across) * np.cos(lat + lats)) / 2
    return np.asarray(np.floor(6378.388 * np.arccos(np.clip(cosine, -1, 1)) + 1))


_METRICS: dict[str, Callable[[_Floats, _Floats], _Floats]] = {
    "EUC_2D": lambda start, ends: _nearest(np.sqrt(_squares(start, ends))),
    "CEIL_2D": lambda start, ends: np.ceil(np.sqrt(_squares(start, ends))),
    "ATT": lambda start, ends: np.ceil(np.sqrt(_squares(start, ends) / 10)),
    "MAN_2D": lambda start, ends: _nearest(np.abs(ends - start).sum(axis=1)),
    "MAX_2D": lambda start, ends: _nearest(np.abs(ends - start).max(axis=1)),
    "GEO": _over_globe,
}
# Whether a row runs up to the diagonal or on from it, and whether it holds the diagonal. In a symmetric
# matrix, one triangle by columns is the other by rows.
_TRIANGLES = {
    f"{half}{'_DIAG' * diagonal}_{way}": ((half == "LOWER") == (way == "ROW"), diagonal)
    for half in ("UPPER", "LOWER")
    for diagonal in (False, True)
    for way in ("ROW", "COL")
}


def read_tsplib(path: Path) -> Tsplib:
    header, sections = _split(path)
    if "DIMENSION" not in header:
        raise InputError(f"{path.name} is neither a scenario folder nor a TSPLIB file: it has no DIMENSION.")
    if (kind := header.get("TYPE", "TSP")) != "TSP":
        raise InputError(f"{path.name} has the TYPE {quote(kind)}, and only TSP can be planned.")
    if not re.fullmatch("[0-9]{1,9}", header["DIMENSION"]) or not (count := int(header["DIMENSION"])):
        raise InputError(f"{path.name}: the DIMENSION {quote(header['DIMENSION'])} is not a number of nodes.")
    if count > MAX_PLANNED_ORDERS:
        raise InputError(f"{path.name} has {count:,} nodes, and the limit is {MAX_PLANNED_ORDERS:,}.")
    metric = header.get("EDGE_WEIGHT_TYPE", "")
    if metric == "EXPLICIT":
        lengths = _matrix(path, header.get("EDGE_WEIGHT_FORMAT", ""), sections, count)
        drawn = next((name for name in _SECTIONS[::2] if name in sections), None)
        angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
        places = _nodes(path, sections, drawn, count)[1] if drawn else np.c_[np.cos(angles), np.sin(angles)]
        return Tsplib([str(number) for number in range(1, count + 1)], places, lengths)
    if metric not in _METRICS:
        raise InputError(
            f"{path.name}: the EDGE_WEIGHT_TYPE is {quote(metric)}, and must be one of {', '.join(_METRICS)} "
            "and EXPLICIT."
        )
    ids, places = _nodes(path, sections, "NODE_COORD_SECTION", count)
    lengths = np.empty((count, count), np.int32)
    for row, place in enumerate(places):
        lengths[row] = _METRICS[metric](place, places)
    np.fill_diagonal(lengths, 0)
    return Tsplib(ids, places[:, ::-1] if metric == "GEO" else places, lengths)


def _split(path: Path) -> tuple[dict[str, str], dict[str, _Lines]]:
    """The header's values, and each section's lines of words."""
    header: dict[str, str] = {}
    sections: dict[str, _Lines] = {}
    lines: _Lines | None = None
    for number, line in enumerate(read_text(path).splitlines(), 1):
        match = _KEYWORD.fullmatch(line.strip())
        keyword, value = (match[1].upper(), match[2].upper()) if match else ("", "")
        if keyword == "EOF":
            break
        if keyword in header or keyword in sections:
            raise InputError(f"{path.name}, line {number}: {keyword} is given twice.")
        if keyword in _SECTIONS:
            lines = sections[keyword] = [(number, value.split())] if value else []
        elif keyword.endswith("_SECTION"):
            raise InputError(f"{path.name}, line {number}: {keyword[:40]} has no place in a plain TSP.")
        elif keyword in _USED:
            # Some published files put a remark after the type.
            header[keyword] = value.partition("(")[0].strip()
        elif lines is not None and line.strip() and not (match and ":" in line):
            lines.append((number, line.split()))
    return header, sections


def _section(path: Path, sections: dict[str, _Lines], name: str) -> _Lines:
    if name not in sections:
        raise InputError(f"{path.name} has no {name}.")
    return sections[name]


def _nodes(path: Path, sections: dict[str, _Lines], name: str, count: int) -> tuple[list[str], _Floats]:
    """In order of their numbers."""
    nodes: dict[int, list[float]] = {}
    for line, words in _section(path, sections, name):
        if len(words) != 3 or not re.fullmatch("[0-9]{1,9}", words[0]):
            raise InputError(f"{path.name}, line {line}: a node needs a whole number and two coordinates.")
        if int(words[0]) in nodes:
            raise InputError(f"{path.name}, line {line}: the node number {words[0]} is used twice.")
        nodes[int(words[0])] = [_number(path, line, word) for word in words[1:]]
    if len(nodes) != count:
        raise InputError(f"{path.name} has the DIMENSION {count}, but its {name} lists {len(nodes)} nodes.")
    numbers = sorted(nodes)
    return [str(number) for number in numbers], np.array([nodes[number] for number in numbers])


def _matrix(path: Path, layout: str, sections: dict[str, _Lines], count: int) -> NDArray[np.int32]:
    if layout == "FULL_MATRIX":
        listed = np.ones((count, count), bool)
    elif layout in _TRIANGLES:
        is_lower, has_diagonal = _TRIANGLES[layout]
        listed = np.tri(count, k=0 if has_diagonal else -1, dtype=bool)
        listed = listed if is_lower else listed.T
    else:
        raise InputError(f"{path.name}: {quote(layout)} is not an EDGE_WEIGHT_FORMAT, such as FULL_MATRIX.")
    weights = []
    for line, words in _section(path, sections, "EDGE_WEIGHT_SECTION"):
        for word in words:
            if (weight := _number(path, line, word)) < 0 or not weight.is_integer():
                raise InputError(f"{path.name}, line {line}: the length {word} is negative or not whole.")
            weights.append(weight)
    if len(weights) != listed.sum():
        raise InputError(
            f"{path.name} lists {len(weights)} lengths, and {layout} for {count} nodes has {listed.sum()}."
        )
    lengths = np.zeros((count, count), np.int32)
    lengths[listed] = weights
    np.fill_diagonal(lengths, 0)
    if layout == "FULL_MATRIX" and (uneven := np.argwhere(lengths != lengths.T)).size:
        start, end = uneven[0] + 1
        raise InputError(f"{path.name}: the length from node {start} to {end} differs from the way back.")
    return np.maximum(lengths, lengths.T)


def _number(path: Path, line: int, word: str) -> float:
    if not _NUMBER.fullmatch(word) or abs(float(word)) > _LONGEST:
        raise InputError(f"{path.name}, line {line}: {quote(word)} is not a number of at most {_LONGEST:,}.")
    return float(word)
