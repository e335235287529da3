"""One connection to a chain. The same code serves the embedded chain and any EVM network."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

from dronepool.chain.records import Block, Log, Receipt
from dronepool.chain.rpc import EMBEDDED_CLIENT, Node, RpcError, from_hex, to_hex
from dronepool.errors import ChainError

DEVELOPMENT_CHAIN_ID = 31337  # anvil's and Hardhat's
LOG_PAGE_BLOCKS = 10_000


class Chain:
    """Reads of blocks, state and logs. Safe to share between threads."""

    def __init__(self, node: Node, *, receipt_timeout_s: float = 120) -> None:
        self.node = node
        self.receipt_timeout_s = receipt_timeout_s
        self._call_pinned = lru_cache(maxsize=2048)(self._call)
        self._head_hash = ""

    # Each kind of node is imported on use: py-evm and web3 take about a second each.

    @classmethod
    def in_memory(cls) -> Self:
        """A fresh embedded chain that ends with this process."""
        from dronepool.chain.embedded.node import EmbeddedNode

        return cls(EmbeddedNode(None, create=True))

    @classmethod
    def on_disk(cls, path: Path, *, create: bool = False) -> Self:
        """The embedded chain in this SQLite file. With ``create``, a missing one is started."""
        from dronepool.chain.embedded.node import EmbeddedNode

        return cls(EmbeddedNode(path, create=create))

    @classmethod
    def over_http(cls, url: str, access_token: str | None = None) -> Self:
        """Any EVM node, or a Dronepool relay. The token defaults to DRONEPOOL_ACCESS_TOKEN."""
        from dronepool.chain.remote import TOKEN_VARIABLE, HttpNode

        return cls(HttpNode(url, access_token or os.environ.get(TOKEN_VARIABLE)))

    def close(self) -> None:
        self.node.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def request(self, method: str, *params: Any) -> Any:
        return self.node.request(method, params)

    @cached_property
    def chain_id(self) -> int:
        return int(self.request("eth_chainId"), 16)

    @cached_property
    def is_embedded(self) -> bool:
        """Whether this is Dronepool's own chain, in this process or behind a relay."""
        try:
            return str(self.request("web3_clientVersion")).startswith(EMBEDDED_CLIENT)
        except RpcError:
            return False  # Some networks switch off the web3 namespace.

    @property
    def is_sandbox(self) -> bool:
        """Whether sandbox keys may sign here."""
        return self.chain_id == DEVELOPMENT_CHAIN_ID or self.is_embedded

    def head(self) -> Block:
        head = self._block("latest")
        if head.hash != self._head_hash and not self.is_embedded:
            # A real network may have replaced the blocks that earlier calls were pinned to.
            self._call_pinned.cache_clear()
        self._head_hash = head.hash
        return head

    def block(self, number: int) -> Block:
        return self._block(hex(number))

    def now_s(self) -> int:
        """The chain time that the next transaction will see, at the least.

        Deadlines go by this. The head of an idle chain is old, and a busy one runs ahead of the clock.
        """
        try:
            pending = self.request("eth_getBlockByNumber", "pending", False)
        except RpcError:
            pending = None
        return int(pending["timestamp"], 16) if pending else self.head().time_s

    def code(self, address: str) -> bytes:
        return from_hex(self.request("eth_getCode", address, "latest"))

    def nonce(self, address: str, *, pending: bool = True) -> int:
        return int(self.request("eth_getTransactionCount", address, "pending" if pending else "latest"), 16)

    def receipt(self, transaction: str) -> Receipt | None:
        """None until the transaction is in a block."""
        receipt = self.request("eth_getTransactionReceipt", transaction)
        return Receipt.from_rpc(receipt) if receipt and receipt.get("blockNumber") else None

    def call(self, to: str, data: bytes, *, block: int | None = None, sender: str | None = None) -> bytes:
        """Run code without a transaction. A sender with no block is a rehearsal, at the next block's time."""
        if block is not None:
            return self._call_pinned(to, data, hex(block), sender)
        return self._call(to, data, "pending" if sender else "latest", sender)

    def logs(self, address: str, topics: Sequence[Any], first: int, last: int) -> list[Log]:
        """Matching logs of these blocks, in order. Pages shrink until the node accepts them."""
        logs: list[Log] = []
        page = last - first + 1 if self.is_embedded else LOG_PAGE_BLOCKS
        while first <= last:
            end = min(last, first + page - 1)
            query = {"address": address, "topics": list(topics), "fromBlock": hex(first), "toBlock": hex(end)}
            try:
                logs += map(Log.from_rpc, self.request("eth_getLogs", query))
            except RpcError:
                # Nodes word their caps on ranges and results in too many ways to tell them apart.
                if end == first:
                    raise
                page = (end - first + 1) // 2
            else:
                first = end + 1
        return logs

    # For tests and sandboxes. Real networks and the relay refuse these.

    def advance(self, seconds: int) -> None:
        """Mine an empty block this much later."""
        self.request("evm_mine", max(self.now_s() + seconds, self.head().time_s + 1))

    def snapshot(self) -> str:
        return str(self.request("evm_snapshot"))

    def revert(self, snapshot: str) -> None:
        """Go back to a snapshot. That uses it up, along with all later ones."""
        self._call_pinned.cache_clear()
        if not self.request("evm_revert", snapshot):
            raise ChainError(f"There is no snapshot {snapshot}. Each can be restored once.")

    @contextmanager
    def rolled_back(self) -> Iterator[None]:
        snapshot = self.snapshot()
        try:
            yield
        finally:
            self.revert(snapshot)

    def _block(self, which: str) -> Block:
        block = self.request("eth_getBlockByNumber", which, False)
        if block is None:
            raise ChainError(f"The node has no block {which}.")
        return Block.from_rpc(block)

    def _call(self, to: str, data: bytes, block: str, sender: str | None) -> bytes:
        message = {"to": to, "data": to_hex(data)} | ({"from": sender} if sender else {})
        return from_hex(self.request("eth_call", message, block))
