"""Open a user's file: its size limit, its encoding, and JSON that cannot surprise."""

import codecs
import json
import re
from decimal import Decimal
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from droneplan.model.errors import InputError
from droneplan.model.limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_MAX_DEPTH = 64
_NOT_BRACKETS = re.compile(r""""(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++""", re.DOTALL)
_WESTERN_LETTERS = "àáâãäåæçèéêëìíîïñòóôõöøùúûüœß"
_WESTERN = frozenset(_WESTERN_LETTERS + _WESTERN_LETTERS.upper() + "ºª°·€–—\u2018\u2019“”…\xa0")


class Text(NamedTuple):
    """``is_assumed`` says that the file names no encoding, is not Unicode, and was read as Windows-1252."""

    text: str
    is_assumed: bool


def read_bytes(path: Path, most: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(data) > most:
        raise InputError(f"{path.name} is larger than the limit of {most // 10**6} MB.")
    return data


def decode(data: bytes, name: str, code_page: str | None = None) -> Text:
    """Unicode shows itself in the bytes. ``code_page`` is for a file that is not Unicode."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if marked is None and (head := data[:200]).count(0) > len(head) // 8:
        marked = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        return Text(data.decode(marked or "utf-8").lstrip("\ufeff"), False)
    except UnicodeDecodeError:
        if marked:
            raise InputError(f"{name} is damaged or is not text: it is not valid {marked.upper()}.") from None
    if code_page is None:
        return Text(data.decode("cp1252", errors="replace"), True)
    try:
        return Text(data.decode(code_page), False)
    except (UnicodeError, LookupError):
        raise InputError(f"{name} is neither UTF-8 nor {code_page}. Save it as UTF-8.") from None


def looks_western(text: str) -> bool:
    """Whether Windows-1252 is a credible reading. Other code pages leave odd signs or runs of accents."""
    return all(c.isascii() or c in _WESTERN for c in text) and not re.search(r"[À-ÿ]{3}|^[À-ÿ]{2}\b", text)


def read_text(path: Path) -> str:
    """For formats in which nothing but Unicode is in use."""
    text, is_assumed = decode(read_bytes(path), path.name)
    if is_assumed and not looks_western(text):
        raise InputError(f"{path.name} is not Unicode text. Save it as UTF-8.")
    return text


def read_json(path: Path) -> Any:
    """Fractions come as ``Decimal``. A repeated key, NaN or Infinity is refused."""
    return parse_json(read_text(path), path.name, Decimal)


def parse_json(text: str, name: str, fraction: type[Decimal] | type[float]) -> Any:
    def refuse(word: str) -> NoReturn:
        raise InputError(f"{name} holds {word}, which is not a number.")

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"{name} gives the key {key[:80]!r} twice in one object.")
            found[key] = value
        return found

    if is_nested_too_deeply(text):
        raise InputError(f"{name} is nested too deeply: the limit is {_MAX_DEPTH} levels.")
    try:
        return json.loads(
            text, parse_float=fraction, parse_constant=refuse, object_pairs_hook=without_repeats
        )
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno}: this is not JSON ({error.msg})."
        ) from None
    except (ValueError, ArithmeticError):
        raise InputError(f"{name} holds a number that is too long.") from None


def untrusted_json(data: bytes) -> Any:
    """Parse what another party wrote. Whatever is wrong with it, this raises ``ValueError``."""
    text = data.decode(json.detect_encoding(data))
    if is_nested_too_deeply(text):
        raise ValueError("nested too deeply")
    return json.loads(text)


def is_nested_too_deeply(json_text: str) -> bool:
    """Ask before parsing: py-evm lifts the recursion limit, so the parser could overflow the C stack."""
    brackets = _NOT_BRACKETS.sub("", json_text)
    return any(depth > _MAX_DEPTH for depth in accumulate(1 if mark in "[{" else -1 for mark in brackets))
