"""The one reader of tables: CSV, TSV, xlsx and GeoJSON points, as people and spreadsheets write them."""

from droneplan.files.tables.columns import Column, Flag, Id, Number, Text, Word
from droneplan.files.tables.reader import Row, Table, find_table, read_table
from droneplan.files.tables.times import Time

__all__ = [
    "Column",
    "Flag",
    "Id",
    "Number",
    "Row",
    "Table",
    "Text",
    "Time",
    "Word",
    "find_table",
    "read_table",
]
