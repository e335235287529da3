"""One connection to a chain. The same code serves the embedded chain and any EVM network."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, Self, TypeVar

from dronepool.chain.records import Block, Log, Receipt, Sent
from dronepool.chain.rpc import EMBEDDED_CLIENT, Node, PrunedError, RpcError, from_hex, to_hex
from dronepool.chain.waiting import polls
from dronepool.errors import ChainError

DEVELOPMENT_CHAIN_ID = 31337  # anvil's and Hardhat's
LOG_PAGE_BLOCKS = 10_000
LAG_BLOCKS = 4  # How far one node behind a balancer may trail another,
LAG_TIMEOUT_S = 30  # and for how long.
DOUBT_S = 1  # How long to ask again where a lagging node is only one possible cause.

# How geth, Besu, Nethermind, Reth and anvil say that they lack a block, or have dropped its state.
NO_BLOCK = re.compile(
    r"(header|block).{0,80}not found|unknown block|BlockOutOfRange|beyond.*head", re.IGNORECASE
)
NO_STATE = re.compile(
    r"missing trie node|pruned|state.{0,80}(unavailable|not available)|no state", re.IGNORECASE
)

_Value = TypeVar("_Value")
_number = partial(int, base=16)


class Chain:
    """Reads of blocks, state and logs. Safe to share between threads.

    Behind a balancer each request may reach another node. So reads name their block, and the head never
    goes back before a block that this object has seen.
    """

    def __init__(self, node: Node, *, receipt_timeout_s: float = 120) -> None:
        self.node = node
        self.receipt_timeout_s = receipt_timeout_s
        self._call_pinned = lru_cache(maxsize=2048)(self._call)
        self._head_hash = ""
        self._highest_seen = 0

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

    def number(self, method: str, *params: Any) -> int:
        """The answer to a request for a quantity, such as a price or a balance."""
        return self._read(_number, method, *params)

    @cached_property
    def chain_id(self) -> int:
        return self.number("eth_chainId")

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
        read = partial(self._read, Block.from_rpc, "eth_getBlockByNumber", "latest", False)
        if self.is_embedded:
            return read()
        if not self._head_hash:
            # The block of the command before this one may not have reached every node.
            self._saw(max(self.number("eth_blockNumber") for _ in range(3)))
        wanted = self._highest_seen
        for _ in polls(LAG_TIMEOUT_S, 0.05):
            if (head := read()).number >= wanted:
                break
        else:
            self._highest_seen = head.number  # Perhaps the chain was rewound. Say so once.
            raise ChainError(f"The node had reached block {wanted}, and is now at {head.number}. Try again.")
        if head.hash != self._head_hash:
            # A real network may have replaced the blocks that earlier calls were pinned to.
            self._call_pinned.cache_clear()
        self._head_hash = head.hash
        self._saw(head.number)
        return head

    def block(self, number: int) -> Block:
        return self._read(Block.from_rpc, "eth_getBlockByNumber", hex(number), False)

    def now_s(self) -> int:
        """The chain time that the next transaction will see, at the least.

        Deadlines go by this. The head of an idle chain is old, and a busy one runs ahead of the clock.
        """
        pending_s = None
        with suppress(RpcError):
            pending_s = self._find(
                lambda block: _number(block["timestamp"]), "eth_getBlockByNumber", "pending", False
            )
        return pending_s if pending_s and self.is_embedded else max(pending_s or 0, self.head().time_s)

    def code(self, address: str) -> bytes:
        return self._read_state(from_hex, "eth_getCode", address, None)

    def balance(self, address: str) -> int:
        """In the network's coin, in wei."""
        return self._read_state(_number, "eth_getBalance", address, None)

    def nonce(self, address: str, *, pending: bool = True, block: int | None = None) -> int:
        """How many transactions the address has sent: with those that wait, or up to a block, or the head."""
        if pending and block is None:
            return self.number("eth_getTransactionCount", address, "pending")
        return self._read_state(_number, "eth_getTransactionCount", address, block)

    def receipt(self, transaction: str) -> Receipt | None:
        """None until the transaction is in a block, and again once it has left the node's index."""
        receipt = self._look_up(Receipt.from_rpc, "eth_getTransactionReceipt", transaction)
        if receipt:
            self._saw(receipt.block)
        return receipt

    def mined(self, transaction: str) -> Sent | None:
        """A transaction that is in a block, if the node's index still holds it."""
        return self._look_up(Sent.from_rpc, "eth_getTransactionByHash", transaction)

    def creations(self, block: int) -> list[Sent]:
        """The transactions of a block that create contracts. This needs neither the index nor old state."""
        return self._read(
            lambda found: [Sent.from_rpc(sent) for sent in found["transactions"] if not sent.get("to")],
            "eth_getBlockByNumber",
            hex(block),
            True,
        )

    def call(
        self, to: str | None, data: bytes, *, block: int | None = None, sender: str | None = None
    ) -> bytes:
        """Run code without a transaction. A sender with no block is a rehearsal, at the next block's time."""
        if block is not None:
            return self._call_pinned(to, data, block, sender)
        if sender:
            return self._rehearse(from_hex, "eth_call", _message(to, data, sender))
        return self._call(to, data, None, None)

    def estimate_gas(self, to: str | None, data: bytes, sender: str) -> int:
        return self._rehearse(_number, "eth_estimateGas", _message(to, data, sender))

    def logs(self, address: str, topics: Sequence[Any], first: int, last: int) -> list[Log]:
        """Matching logs of these blocks, in order."""
        query = {"address": address, "topics": list(topics)}
        logs = self._paged_logs(query, first, last)
        if self.is_embedded:
            return logs
        # Asked by number, a node passes in silence over blocks that it has yet to get. By hash, it refuses.
        doubtful = max(logs[-1].block + 1 if logs else first, self._highest_seen - LAG_BLOCKS + 1)
        if doubtful <= last:
            for number in range(doubtful, min(last, self.head().number) + 1):
                logs += self._read(_logs, "eth_getLogs", query | {"blockHash": self.block(number).hash})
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
        self._highest_seen = 0
        if not self.request("evm_revert", snapshot):
            raise ChainError(f"There is no snapshot {snapshot}. Each can be restored once.")

    @contextmanager
    def rolled_back(self) -> Iterator[None]:
        snapshot = self.snapshot()
        try:
            yield
        finally:
            self.revert(snapshot)

    def _saw(self, block: int) -> None:
        self._highest_seen = max(self._highest_seen, block)

    def _call(self, to: str | None, data: bytes, block: int | None, sender: str | None) -> bytes:
        return self._read_state(from_hex, "eth_call", _message(to, data, sender), block)

    def _look_up(self, parse: Callable[[Any], _Value], method: str, transaction: str) -> _Value | None:
        try:
            return self._find(
                lambda found: parse(found) if found.get("blockNumber") else None, method, transaction
            )
        except RpcError as error:
            if "index" not in error.message.lower():  # geth refuses while it builds its index.
                raise
            return None

    def _paged_logs(self, query: dict[str, Any], first: int, last: int) -> list[Log]:
        """Pages shrink until the node accepts them."""
        logs: list[Log] = []
        page = last - first + 1 if self.is_embedded else LOG_PAGE_BLOCKS
        while first <= last:
            end = min(last, first + page - 1)
            try:
                logs += self._read(
                    _logs, "eth_getLogs", query | {"fromBlock": hex(first), "toBlock": hex(end)}
                )
            except RpcError:
                # Nodes word their caps on ranges and results in too many ways to tell them apart.
                if end == first:
                    raise
                page = (end - first + 1) // 2
            else:
                first = end + 1
        return logs

    def _rehearse(self, parse: Callable[[Any], _Value], method: str, message: dict[str, str]) -> _Value:
        """Run a message at the next block's time, since a deadline may have passed since the last block.

        That block cannot be named by number, so a refusal may come from a node that has yet to see the
        step before. It is believed if the head refuses alike, or if it lasts with no sign of lag.
        """

        def run() -> _Value:
            try:
                return self._read(parse, method, message, "pending")
            except RpcError as error:
                if error.is_revert or self.is_embedded:
                    raise
                return self._read(parse, method, message)  # Not every node runs a pending block.

        has_lagged = False
        for waited_s in polls(LAG_TIMEOUT_S, 0.1):
            try:
                return run()
            except RpcError as error:
                refusal = error
            if self.is_embedded or not refusal.is_revert:
                break
            try:
                self._read_state(from_hex, "eth_call", message, None)
            except RpcError as at_head:
                if at_head.data == refusal.data:
                    break
            has_lagged = has_lagged or self.number("eth_blockNumber") < self._highest_seen
            if waited_s > DOUBT_S and not has_lagged:
                break
        raise refusal

    def _read_state(
        self, parse: Callable[[Any], _Value], method: str, subject: Any, block: int | None
    ) -> _Value:
        """A read of the state that a block left, by default the head."""
        if self.is_embedded:
            return self._read(parse, method, subject, "latest" if block is None else hex(block))
        block = self.head().number if block is None else block
        for waited_s in polls(LAG_TIMEOUT_S, 0.05):
            try:
                if (value := self._find(parse, method, subject, hex(block))) is not None:
                    return value
            except RpcError as error:
                if NO_STATE.search(error.message) and not error.is_revert:
                    raise _pruned(block) from None
                if not _lacks_block(error):
                    raise
            # Some nodes answer alike for a block that is too new and one that is too old.
            if waited_s > DOUBT_S and block < self.head().number - LAG_BLOCKS:
                raise _pruned(block)
        raise ChainError(f"The node has not reached block {block} after {LAG_TIMEOUT_S} s.")

    def _read(self, parse: Callable[[Any], _Value], method: str, *params: Any) -> _Value:
        """A request that has an answer, so ``null`` or a missing block means that the node is behind."""
        for _ in polls(LAG_TIMEOUT_S, 0.05):
            try:
                if (value := self._find(parse, method, *params)) is not None:
                    return value
                cause = "null"
            except RpcError as error:
                if not _lacks_block(error) or "pending" in params:
                    raise
                cause = f'"{error.message}"'
            if self.is_embedded:
                break
        raise ChainError(f"The node keeps answering {cause} to {method}. It may be out of sync.")

    def _find(self, parse: Callable[[Any], _Value], method: str, *params: Any) -> _Value | None:
        result = self.request(method, *params)
        try:
            return None if result is None else parse(result)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise ChainError(f"The node's answer to {method} is malformed.") from None


def _message(to: str | None, data: bytes, sender: str | None) -> dict[str, str]:
    return {key: value for key, value in (("to", to), ("data", to_hex(data)), ("from", sender)) if value}


def _logs(result: Any) -> list[Log]:
    if not isinstance(result, list):
        raise TypeError(result)
    return [Log.from_rpc(log) for log in result]


def _lacks_block(error: RpcError) -> bool:
    return not error.is_revert and bool(NO_BLOCK.search(error.message))


def _pruned(block: int) -> PrunedError:
    return PrunedError(
        f"The node no longer has the state of block {block}. Try again, or use a node that keeps more."
    )
