"""The processes of run_month.py: a service, and each operator's desk, which works through its relay."""

import csv
import io
import json
import os
import socket
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any

Row = dict[str, str]

POLICY = "most_debt = 400\nmost_extra = 100\ntop_up = true\nconfirm_after_min = 0\n"


class Process:
    """A command that is started again whenever it is down, as by a supervisor, unless it is switched off."""

    def __init__(self, root: Path, name: str, arguments: Sequence[object]) -> None:
        self.name, self.arguments, self.log = name, list(arguments), root / f"{name}.log"
        self.is_on = True
        self._root = root
        self._running: subprocess.Popen[bytes] | None = None

    def keep_up(self) -> None:
        if self._running is not None and self._running.poll() is not None:
            last = self.log.read_text().strip().rpartition("\n")[2]
            sys.exit(f"{self.name} ended by itself: {last}")
        if self._running is None and self.is_on:
            command = [sys.executable, "-m", "dronepool", *map(str, self.arguments)]
            variables = {name: text for name, text in os.environ.items() if not name.startswith("DRONEPOOL_")}
            with self.log.open("ab") as log:
                self._running = subprocess.Popen(
                    [*command, "--keystore", f"keys/{self.name}.json"],
                    cwd=self._root,
                    env={**variables, "DRONEPOOL_PASSWORD": ""},
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                )

    def kill(self) -> None:
        if self._running is not None:
            self._running.kill()
            self._running.wait()
            self._running = None


class Desk(Process):
    """An operator's desk, and the files by which its dispatcher deals with it."""

    def __init__(self, root: Path, name: str, port: int) -> None:
        node = ("--pool", "remote", "--rpc", f"http://127.0.0.1:{port}/rpc")
        super().__init__(root, name, ("desk", name, *node, "--port", 0))
        self.folder = root / name
        self.folder.mkdir()
        (self.folder / "desk.toml").write_text(POLICY)

    def put(self, day: date, name: str, content: str | Sequence[Mapping[str, str]]) -> None:
        """Text, or a table. One with no rows is not written."""
        if content:
            folder = self.folder / "inbox" / day.isoformat()
            folder.mkdir(parents=True, exist_ok=True)
            (folder / ".new").write_text(content if isinstance(content, str) else _table(content))
            (folder / ".new").rename(folder / name)

    def place_in(self, round: int) -> dict[str, Any]:
        return next((one for one in self._status().get("rounds", ()) if one["round"] == round), {})

    def to_report(self, round: int) -> list[Row]:
        return read_rows(self.folder / self.place_in(round)["outbox"] / "outcomes.csv")

    def notices(self, kind: str) -> list[dict[str, Any]]:
        return [notice for notice in self._status().get("notices", ()) if notice["kind"] == kind]

    def say_yes(self) -> Iterable[str]:
        """Answer each open question, and yield its text."""
        for notice in self.notices("question"):
            if notice["answer"] and not (path := self.folder / notice["answer"]).exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.touch()
                yield notice["text"]

    def _status(self) -> dict[str, Any]:
        with suppress(FileNotFoundError):
            return dict(json.loads((self.folder / "outbox" / "status.json").read_text()))
        return {}


@contextmanager
def reserved_port() -> Iterator[int]:
    """Bound but not listening. So the service can take it, and no other program while the service is down."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


def read_rows(path: Path) -> list[Row]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def ids(cell: str) -> list[str]:
    return [order for order in cell.split(";") if order]


def _table(rows: Sequence[Mapping[str, str]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
