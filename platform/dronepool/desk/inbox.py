"""The inbox: which folders belong to a round, and what their files say.

The desk never moves or changes a user's file. What it must remember of them goes in a hidden folder beside.
"""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from droneplan.files.folders import write_files
from droneplan.files.scenario import read_orders
from droneplan.files.tables import Id, Layout, Text, read_table
from droneplan.files.terms import TermsFile
from droneplan.files.text import read_bytes
from droneplan.model.problem import Order
from dronepool.desk.standing import standing_in
from dronepool.ledger.records import Round
from dronepool.ledger.view import View

INBOX, MEMORY = "inbox", ".desk"
KINDS = ("orders", "cancelled", "received", "outcomes", "disputed", "repaired", "grounding")
DAY_FOLDER = re.compile(r"\d{4}-\d\d-\d\d|round-[1-9]\d*")
_ANSWER = re.compile(r"((?:approve|decline)-\d+|accept-[0-9a-f]+)(\.txt)?")
_NOT_MEANT = re.compile(r"[.~].*|.*\.(tmp|part|partial|crdownload)|thumbs\.db|desktop\.ini", re.IGNORECASE)
_ORDER = Id("order", synonyms=("order id", "id", "parcel"))
_DRONE = Id("drone", synonyms=("drone id", "id"))

Stamp = tuple[tuple[str, int, int], ...]
"""The name, size and time of each file. It differs once any of them has changed."""


@dataclass(frozen=True, slots=True)
class Tray:
    """One round's part of the inbox. New files go in the first of its folders."""

    folders: tuple[Path, ...]

    @property
    def home(self) -> Path:
        return self.folders[0]

    def files(self, kind: str) -> list[Path]:
        return [path for path in self._all() if path.name.lower().startswith(kind)]

    def strays(self) -> list[Path]:
        return [
            path
            for path in self._all()
            if not path.name.lower().startswith(KINDS) and not _ANSWER.fullmatch(path.name.lower())
        ]

    def says(self, answer: str) -> bool:
        return any(path.name.lower().removesuffix(".txt") == answer for path in self._all())

    def stamp(self) -> Stamp:
        return stamp_of(self._all())

    def verdict(self, path: Path) -> str | None:
        """For a file that counts once: None until it is dealt with, then empty, or why it was refused."""
        with suppress(FileNotFoundError):
            return (path.parent / MEMORY / identity_of(path)).read_text(encoding="utf-8")
        return None

    def note_verdict(self, path: Path, identity: str, refusal: str = "") -> None:
        """``identity`` is from before the file was read, so a change since then is not passed over."""
        write_files(path.parent / MEMORY, {identity: refusal})

    def unread(self, kind: str) -> Iterator[tuple[Path, str]]:
        return ((path, identity_of(path)) for path in self.files(kind) if self.verdict(path) is None)

    def claim(self, round: int) -> bool:
        """Keep a date's orders from going into a second round. Returns whether that was still to do."""
        if self.home.name.startswith("round-") or not self.home.is_dir() or _claimant(self.home) == round:
            return False
        write_files(self.home / MEMORY, {"round": str(round)})
        return True

    def _all(self) -> list[Path]:
        return [path for folder in self.folders for path in listed(folder)]


def tray_of(desk: Path, view: View, round: Round, operator: str) -> Tray:
    """A date's folder passes to another round only if that repeats one which came to nothing."""
    numbered, start = desk / INBOX / f"round-{round.number}", round.terms.start
    if start is None:
        return Tray((numbered,))
    dated = desk / INBOX / start.date().isoformat()
    claimant = _claimant(dated)
    is_free = claimant is None or (
        claimant <= view.round_count
        and view.round(claimant).terms.start == start
        and standing_in(view, claimant, operator).stage == "out"
    )
    return Tray(
        (dated, numbered) if claimant == round.number or (is_free and not numbered.exists()) else (numbered,)
    )


def is_claimed(folder: Path) -> bool:
    return _claimant(folder) is not None


def listed(folder: Path) -> list[Path]:
    """Without hidden files, and those that editors and downloads leave while they write."""
    try:
        return [folder / name for name in sorted(os.listdir(folder)) if not _NOT_MEANT.fullmatch(name)]  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []


def stamp_of(paths: Iterable[Path]) -> Stamp:
    found = []
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            found.append((str(path), status.st_size, status.st_mtime_ns))
    return tuple(found)


def read_order_file(path: Path, view: View, round: Round, operator: str, layout: Layout) -> Sequence[Order]:
    return read_orders(path, view.depots(operator), TermsFile(round.terms, layout, view.origin))


def read_order_ids(path: Path, layout: Layout) -> list[str]:
    return [order for order, _ in read_reasons(path, layout)]


def read_reasons(path: Path, layout: Layout) -> list[tuple[str, str]]:
    """Each order, with its reason."""
    rows = _rows(path, (_ORDER, Text("reason", default="")), layout)
    return [(row["order"], row["reason"]) for row in rows]


def read_drone_ids(path: Path, layout: Layout) -> list[str]:
    return [row["drone"] for row in _rows(path, (_DRONE,), layout)]


def _rows(path: Path, columns: Sequence[Id | Text], layout: Layout) -> list[dict[str, str]]:
    table = read_table(path, columns, layout=Layout(layout.code_page))
    table.check()
    return [row.values for row in table.rows]


def identity_of(path: Path) -> str:
    return sha256(os.fsencode(path.name) + b"\0" + read_bytes(path)).hexdigest()[:32]


def _claimant(folder: Path) -> int | None:
    with suppress(OSError, ValueError):
        return max(1, int((folder / MEMORY / "round").read_text()))
    return None
