"""The SQLite file that holds an embedded chain.

One SQLite transaction holds one whole block, so a crash leaves the chain at a block boundary. SQLite's
write lock puts the blocks of several processes in order, and its write-ahead log keeps readers going.
"""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eth.db.backends.base import BaseDB
from filelock import FileLock

from dronepool.errors import ChainError, ConfigError

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"DrPl")
LOCK_TIMEOUT_S = 300

SCHEMA = (
    "CREATE TABLE chain (chain_id INTEGER NOT NULL)",
    # py-evm's own key-value data: tries, headers, code.
    "CREATE TABLE evm (key BLOB PRIMARY KEY, value BLOB NOT NULL)",
    # eth-tester finds receipts and logs by scanning blocks. These tables answer from an index.
    """CREATE TABLE transactions (
        hash TEXT PRIMARY KEY, block INTEGER NOT NULL UNIQUE, body TEXT NOT NULL, receipt TEXT NOT NULL)""",
    """CREATE TABLE logs (
        block INTEGER NOT NULL, position INTEGER NOT NULL, address TEXT NOT NULL,
        topic0 TEXT, topic1 TEXT, topic2 TEXT, topic3 TEXT, body TEXT NOT NULL,
        PRIMARY KEY (block, position))""",
    "CREATE INDEX logs_by_event ON logs (address, topic0, block)",
    "CREATE INDEX logs_by_subject ON logs (address, topic0, topic1, block)",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)

Json = dict[str, Any]


class Store(BaseDB):
    """py-evm's database, plus indexes of transactions and logs. One thread at a time."""

    def __init__(self, path: Path | None, *, create: bool) -> None:
        self._name = str(path or "memory")
        if path is not None and not create and not path.is_file():
            raise ConfigError(f"There is no chain at {path}.")
        try:
            self._db = _connect(path or ":memory:")
            # Checked before anything is written, so that somebody else's database is left as it was.
            if self.is_empty() and not create:
                raise ConfigError(f"{path} holds no chain.")
            if path is not None and self._one("PRAGMA journal_mode") != "wal":
                # SQLite does not wait for its lock when it changes mode, so two creators take turns here.
                with FileLock(f"{path}.lock"):
                    self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA synchronous = FULL")
        except sqlite3.Error as error:
            raise ConfigError(f"Cannot open the chain at {path}: {error}.") from None

    def is_empty(self) -> bool:
        """Whether no chain has been started here. Refuses a file that holds anything else."""
        application, version, tables = self._db.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if tables and application != APPLICATION_ID:
            raise ConfigError(f"{self._name} is not a Dronepool chain.")
        if version > FORMAT_VERSION:
            raise ConfigError(
                f"{self._name} is in chain format {version}, and this Dronepool reads up to "
                f"{FORMAT_VERSION}. Upgrade Dronepool."
            )
        return not tables

    def create_tables(self, chain_id: int) -> None:
        for statement in SCHEMA:
            self._db.execute(statement)
        self._db.execute("INSERT INTO chain VALUES (?)", (chain_id,))

    def chain_id(self) -> int:
        return int(self._one("SELECT chain_id FROM chain"))

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[None]:
        """A steady view of the chain. Writes are committed together at the end, or not at all."""
        try:
            self._db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            try:
                yield
                self._db.commit()
            finally:
                self._db.rollback()
        except sqlite3.Error as error:
            raise ChainError(f"Cannot use the chain at {self._name}: {error}.") from None

    def add_transaction(self, body: Json, receipt: Json) -> None:
        block = int(receipt["blockNumber"], 16)
        row = (body["hash"], block, json.dumps(body), json.dumps(receipt))
        self._db.execute("INSERT INTO transactions VALUES (?, ?, ?, ?)", row)
        self._db.executemany(
            "INSERT INTO logs VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (
                (
                    block,
                    position,
                    log["address"],
                    *[*log["topics"], None, None, None, None][:4],
                    json.dumps(log),
                )
                for position, log in enumerate(receipt["logs"])
            ),
        )

    def find_transaction(self, transaction: str) -> Any:
        return json.loads(self._one("SELECT body FROM transactions WHERE hash = ?", transaction) or "null")

    def find_receipt(self, transaction: str) -> Any:
        return json.loads(self._one("SELECT receipt FROM transactions WHERE hash = ?", transaction) or "null")

    def transactions_in(self, block: int) -> list[Json]:
        rows = self._db.execute("SELECT body FROM transactions WHERE block = ?", (block,))
        return [json.loads(body) for (body,) in rows]

    def find_logs(
        self, first: int, last: int, addresses: Sequence[str], topics: Sequence[Sequence[str]], limit: int
    ) -> list[Json]:
        """Logs in order. An empty list of addresses, or of topics for one position, matches any."""
        columns = zip(("address", "topic0", "topic1", "topic2", "topic3"), (addresses, *topics), strict=False)
        wanted = {column: values for column, values in columns if values}
        tests = "".join(f" AND {column} IN ({','.join('?' * len(v))})" for column, v in wanted.items())
        rows = self._db.execute(
            f"SELECT body FROM logs WHERE block BETWEEN ? AND ?{tests} ORDER BY block, position LIMIT ?",
            (first, last, *(value for values in wanted.values() for value in values), limit),
        )
        return [json.loads(body) for (body,) in rows]

    def copy(self) -> sqlite3.Connection:
        """The whole chain, in memory, for ``restore``."""
        copy = _connect(":memory:")
        self._db.backup(copy)
        return copy

    def restore(self, copy: sqlite3.Connection) -> None:
        copy.backup(self._db)

    def close(self) -> None:
        self._db.close()

    def _one(self, query: str, *values: Any) -> Any:
        row = self._db.execute(query, values).fetchone()
        return None if row is None else row[0]

    def __getitem__(self, key: bytes) -> bytes:
        value: bytes | None = self._one("SELECT value FROM evm WHERE key = ?", key)
        if value is None:
            raise KeyError(key)
        return value

    def __setitem__(self, key: bytes, value: bytes) -> None:
        self._db.execute("INSERT OR REPLACE INTO evm VALUES (?, ?)", (key, value))

    def __delitem__(self, key: bytes) -> None:
        if not self._db.execute("DELETE FROM evm WHERE key = ?", (key,)).rowcount:
            raise KeyError(key)

    def _exists(self, key: bytes) -> bool:
        return self._one("SELECT 1 FROM evm WHERE key = ?", key) is not None


def _connect(path: Path | str) -> sqlite3.Connection:
    return sqlite3.connect(path, timeout=LOCK_TIMEOUT_S, isolation_level=None, check_same_thread=False)
