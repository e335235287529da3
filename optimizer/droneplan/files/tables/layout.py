"""How a user's tables differ from the documented ones: ``[columns]`` and ``encoding`` in terms.toml."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, time
from typing import Any

from droneplan.files.tables.columns import squash
from droneplan.files.tables.numerals import quote
from droneplan.model.errors import InputError

KINDS = ("depots", "drones", "orders", "trucks", "takeoffs", "breakdowns", "chances", "report")
IGNORE = "ignore"


@dataclass(frozen=True)
class Section:
    """``headers`` gives, for each of the user's headers, one that Dronepool knows, or ``IGNORE``."""

    headers: Mapping[str, str] = field(default_factory=dict)
    defaults: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    """``code_page`` is for tables that are not Unicode. ``common`` holds for every kind of table."""

    code_page: str | None = None
    common: Section = Section()
    sections: Mapping[str, Section] = field(default_factory=dict)

    def section(self, kind: str) -> Section:
        return self.sections.get(kind, Section())


def header_key(header: str) -> str:
    return squash(header) or header.strip()


def parse_layout(columns: Any, code_page: str | None) -> Layout:
    """``columns`` is the TOML table of that name."""
    entries = _table(columns, "columns")
    sections = {}
    for kind in [key for key, value in entries.items() if isinstance(value, dict)]:
        if kind not in KINDS:
            raise InputError(
                f"terms.toml, [columns]: there is no table {quote(kind)}. The tables are {', '.join(KINDS)}. "
                "Defaults go under one of them, as in [columns.orders.defaults]."
            )
        sections[kind] = _section(entries.pop(kind), f"columns.{kind}")
    return Layout(code_page, _section(entries, "columns"), sections)


def _section(entries: dict[str, Any], where: str) -> Section:
    headers: dict[str, str] = {}
    defaults: dict[str, str] = {}
    seen: set[str] = set()
    for key, value in entries.items():
        if key == "defaults" and isinstance(value, dict):
            defaults = {name: _cell(cell, name, f"{where}.defaults") for name, cell in value.items()}
            continue
        is_list = key == IGNORE and isinstance(value, list)
        for header, target in [(item, IGNORE) for item in value] if is_list else [(key, value)]:
            if not isinstance(header, str) or not isinstance(target, str):
                raise InputError(
                    f"terms.toml, [{where}], key {quote(key)}: write a header of your file, then a column "
                    'or "ignore", as in "Gewicht" = "weight_g".'
                )
            if header_key(header) in seen:
                raise InputError(f"terms.toml, [{where}]: the header {quote(header)} is there twice.")
            seen.add(header_key(header))
            headers[header] = IGNORE if squash(target) in (IGNORE, "ignored") else target
    return Section(headers, defaults)


def _table(value: Any, where: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"terms.toml, key {where}: it must be a table, under a line [{where}].")
    return dict(value)


def _cell(value: Any, name: str, where: str) -> str:
    if isinstance(value, list | dict):
        raise InputError(f"terms.toml, [{where}], key {quote(name)}: it takes one value.")
    return value.isoformat() if isinstance(value, date | time) else str(value).strip()
