"""The one reader of tables: CSV, TSV, xlsx and GeoJSON points, as people and spreadsheets write them."""

from droneplan.files.tables.columns import Column, Flag, Id, Number, Text, Word
from droneplan.files.tables.finding import find_optional_table, find_table
from droneplan.files.tables.layout import Layout
from droneplan.files.tables.reader import read_table
from droneplan.files.tables.table import Row, Table
from droneplan.files.tables.times import Time

__all__ = [
    "Column",
    "Flag",
    "Id",
    "Layout",
    "Number",
    "Row",
    "Table",
    "Text",
    "Time",
    "Word",
    "find_optional_table",
    "find_table",
    "read_table",
]
