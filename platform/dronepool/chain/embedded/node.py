"""The JSON-RPC methods of the embedded chain. It holds no keys: it only accepts signed transactions."""

import inspect
import itertools
import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eth.abc import BlockHeaderAPI, StateAPI
from eth_typing import Address

from dronepool.chain.embedded import wire
from dronepool.chain.embedded.backend import Backend
from dronepool.chain.embedded.store import Store
from dronepool.chain.rpc import (
    EMBEDDED_CLIENT,
    INVALID_PARAMS,
    LIMIT_EXCEEDED,
    MAX_TRANSACTION_GAS,
    METHOD_NOT_FOUND,
    REJECTED,
    RpcError,
    to_hex,
)

MAX_LOGS = 10_000


class EmbeddedNode:
    """Threads may share one node, and processes one file."""

    def __init__(self, path: Path | None, *, create: bool) -> None:
        self._lock = threading.Lock()
        self._store = Store(path, create=create)
        with self._store.transaction(write=self._store.is_empty()):
            self._backend = Backend(self._store)
        self._snapshots: dict[int, sqlite3.Connection] = {}
        self._snapshot_ids = itertools.count(1)
        methods: dict[str, Callable[..., Any]] = {
            "web3_clientVersion": lambda: f"{EMBEDDED_CLIENT}/1",
            "net_version": lambda: str(self._backend.chain_id),
            "eth_chainId": lambda: hex(self._backend.chain_id),
            "eth_gasPrice": lambda: "0x0",
            "eth_maxPriorityFeePerGas": lambda: "0x0",
            "eth_blockNumber": self._block_number,
            "eth_getBlockByNumber": self._block,
            "eth_getBalance": self._account_reader(lambda state, who: hex(state.get_balance(who))),
            "eth_getCode": self._account_reader(lambda state, who: to_hex(state.get_code(who))),
            "eth_getTransactionCount": self._account_reader(lambda state, who: hex(state.get_nonce(who))),
            "eth_getTransactionByHash": self._transaction_reader(self._store.find_transaction),
            "eth_getTransactionReceipt": self._transaction_reader(self._store.find_receipt),
            "eth_getLogs": self._logs,
            "eth_call": self._call,
            "eth_estimateGas": self._estimate_gas,
            "eth_sendRawTransaction": self._send,
            "evm_mine": self._mine,
            "evm_snapshot": self._snapshot,
            "evm_revert": self._revert,
        }
        self._methods = {name: (method, inspect.signature(method)) for name, method in methods.items()}

    def request(self, method: str, params: Sequence[Any]) -> Any:
        if method not in self._methods:
            raise RpcError(METHOD_NOT_FOUND, f"there is no method {method}")
        answer, signature = self._methods[method]
        try:
            signature.bind(*params)
        except TypeError:
            raise RpcError(INVALID_PARAMS, f"wrong number of parameters for {method}") from None
        with self._lock:
            return answer(*params)

    def close(self) -> None:
        with self._lock:
            self._store.close()

    @contextmanager
    def _up_to_date(self, *, write: bool = False) -> Iterator[Backend]:
        with self._store.transaction(write=write):
            self._backend.catch_up()
            yield self._backend

    def _number(self, block: Any) -> int:
        if block in ("latest", "pending", "safe", "finalized", None):
            return self._backend.head.block_number
        return 0 if block == "earliest" else wire.parse_number(block)

    def _header(self, block: Any) -> BlockHeaderAPI:
        number = self._number(block)
        if number > self._backend.head.block_number:
            raise RpcError(REJECTED, f"there is no block {number} yet")
        return self._backend.header(number)

    def _block_number(self) -> str:
        with self._up_to_date() as backend:
            return hex(backend.head.block_number)

    def _block(self, block: Any, full: Any = False) -> wire.Json | None:
        if not isinstance(full, bool):
            raise RpcError(INVALID_PARAMS, "expected true or false after the block")
        with self._up_to_date() as backend:
            if block == "pending":
                return wire.block_json(backend.next_header(), [])
            number = self._number(block)
            if number > backend.head.block_number:
                return None
            transactions = self._store.transactions_in(number)
            return wire.block_json(backend.header(number), [t if full else t["hash"] for t in transactions])

    def _account_reader(self, read: Callable[[StateAPI, Address], str]) -> Callable[..., str]:
        def answer(address: Any, block: Any = "latest") -> str:
            with self._up_to_date() as backend:
                return read(backend.state(self._header(block)), Address(wire.parse_bytes(address, 20)))

        return answer

    def _transaction_reader(self, find: Callable[[str], Any]) -> Callable[..., Any]:
        def answer(transaction: Any) -> Any:
            with self._store.transaction(write=False):
                return find(to_hex(wire.parse_bytes(transaction, 32)))

        return answer

    def _logs(self, query: Any) -> list[wire.Json]:
        query = wire.parse_object(query)
        topics = [] if query.get("topics") is None else query["topics"]
        if not isinstance(topics, list) or len(topics) > 4 or "blockHash" in query:
            raise RpcError(INVALID_PARAMS, "a filter takes a range of blocks and a list of up to four topics")
        with self._up_to_date():
            logs = self._store.find_logs(
                self._number(query.get("fromBlock")),
                self._number(query.get("toBlock")),
                wire.parse_choices(query.get("address"), 20),
                [wire.parse_choices(topic, 32) for topic in topics],
                MAX_LOGS + 1,
            )
        if len(logs) > MAX_LOGS:
            raise RpcError(LIMIT_EXCEEDED, f"more than {MAX_LOGS:,} logs match, so ask for fewer blocks")
        return logs

    def _run(self, message: Any, block: Any) -> bytes:
        given = {key: value for key, value in wire.parse_object(message).items() if value not in (None, "")}
        sender = wire.parse_bytes(given["from"], 20) if "from" in given else bytes(20)
        to = wire.parse_bytes(given["to"], 20) if "to" in given else b""
        data = wire.parse_bytes(given.get("data", given.get("input", "0x")))
        with self._up_to_date() as backend:
            header = backend.next_header() if block == "pending" else self._header(block)
            return backend.run(header, Address(sender), Address(to), data)

    def _call(self, message: Any, block: Any = "latest") -> str:
        return to_hex(self._run(message, block))

    def _estimate_gas(self, message: Any, block: Any = "pending") -> str:
        """Runs once to catch a refusal. Gas is free, so the most that is allowed is as good as any."""
        self._run(message, block)
        return hex(MAX_TRANSACTION_GAS)

    def _send(self, raw: Any) -> str:
        transaction = self._backend.decode(wire.parse_bytes(raw))
        with self._up_to_date(write=True) as backend:
            receipt, computation = backend.mine_transaction(transaction)
            self._store.add_transaction(
                wire.transaction_json(transaction, backend.head),
                wire.receipt_json(transaction, backend.head, receipt, computation),
            )
        return to_hex(transaction.hash)

    def _mine(self, time_s: Any = None) -> str:
        with self._up_to_date(write=True) as backend:
            backend.mine_empty(None if time_s is None else wire.parse_number(time_s))
        return "0x0"

    def _snapshot(self) -> str:
        number = next(self._snapshot_ids)
        self._snapshots[number] = self._store.copy()
        return hex(number)

    def _revert(self, snapshot: Any) -> bool:
        number = wire.parse_number(snapshot)
        if number not in self._snapshots:
            return False
        self._store.restore(self._snapshots[number])
        for used in [taken for taken in self._snapshots if taken >= number]:
            self._snapshots.pop(used).close()
        return True
