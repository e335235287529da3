"""Small TOML files of settings, read with the same columns as a table."""

import re
import tomllib
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import date, time
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from droneplan.files.tables.columns import Column, Spelling
from droneplan.files.tables.numerals import quote
from droneplan.files.text import decode, read_bytes
from droneplan.model.errors import InputError


def settings_file(source: Path, name: str) -> Path:
    """The file of that name, in any case, in a scenario's folder or beside its workbook. It may not exist."""
    folder = source if source.is_dir() else source.parent
    return next((path for path in folder.iterdir() if path.name.lower() == name), folder / name)


def read_settings(
    path: Path, keys: Sequence[Column], *, lists: Collection[str] = (), tables: Collection[str] = ()
) -> dict[str, Any]:
    """Each key's value or default. The file is optional, and a key that is not listed is refused.

    The keys named in ``lists`` take one value or a list, and give a tuple. Those in ``tables`` come as
    they are written.
    """
    known = {key.name: key for key in keys}
    values = {key.name: key.default for key in keys}
    values |= {name: {} for name in tables}
    faults = []
    for name, value in (_load(path) if path.exists() else {}).items():
        if name in tables:
            values[name] = value
            continue
        if name not in known:
            close = get_close_matches(name.lower(), values, n=1)
            hint = f"Did you mean {close[0]}?" if close else f"The keys are {', '.join(values)}."
            faults.append(f"{path.name}: there is no key {quote(name)}. {hint}")
            continue
        try:
            if name in lists:
                items = value if isinstance(value, list) else [value]
                values[name] = tuple(_parse(known[name], item) for item in items)
            else:
                values[name] = _parse(known[name], value)
        except InputError as error:
            faults.append(f"{path.name}, key {name}: {str(error).rstrip('.')}.")
    if faults:
        raise InputError("\n".join(faults))
    return values


def _parse(key: Column, value: object) -> Any:
    if isinstance(value, list | dict):
        raise InputError("it takes one value, not a list or a table")
    suffix = key.name.rpartition("_")[2]
    # TOML's own numbers have a decimal point. One in quotation marks could have either.
    marks = frozenset("" if isinstance(value, str) and "," in value else ".")
    text = value.isoformat() if isinstance(value, date | time) else str(value).strip()
    return key.parse(text, Spelling(suffix if suffix in key.unit_names else "", marks))


def _load(path: Path) -> dict[str, Any]:
    data = read_bytes(path)
    text, is_assumed = decode(data, path.name)
    # A file that is not Unicode is in the code page that it names for the tables, whose headers it may hold.
    if is_assumed and (named := re.search(r"""^\s*encoding\s*=\s*["']([\w -]+)["']""", text, re.MULTILINE)):
        with suppress(InputError):
            text = decode(data, path.name, named[1]).text
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name} is not valid TOML: {error}.") from None
    except (RecursionError, ValueError, ArithmeticError):
        raise InputError(f"{path.name} is nested too deeply or holds a number that is too long.") from None
