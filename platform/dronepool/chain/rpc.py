"""What the client and every kind of node agree on: JSON-RPC requests, and their errors."""

from collections.abc import Sequence
from typing import Any, Protocol

from dronepool.errors import ChainError

MAX_TRANSACTION_GAS = 2**24  # EIP-7825
EMBEDDED_CLIENT = "dronepool-embedded"

# Error codes of JSON-RPC 2.0 and EIP-1474.
EXECUTION_REVERTED = 3
REJECTED = -32000
PARSE_ERROR = -32700
INVALID_REQUEST = -32600
METHOD_NOT_FOUND = -32601
INVALID_PARAMS = -32602
LIMIT_EXCEEDED = -32005


class RpcError(ChainError):
    """The node answered a request with an error."""

    def __init__(self, code: int, message: str, data: Any = None) -> None:
        super().__init__(code, message, data)
        self.code = code
        self.message = message
        self.data = data

    def __str__(self) -> str:
        return f"The node refused the request: {self.message.rstrip('.')}."

    @property
    def is_revert(self) -> bool:
        """Whether it was the contract that refused, and not the node."""
        return self.code == EXECUTION_REVERTED or "revert" in f"{self.message} {self.data}".lower()


class PrunedError(ChainError):
    """The node has dropped the state of the block that was read. A newer view of the ledger can be read."""


class Node(Protocol):
    """Anything that answers Ethereum JSON-RPC. Safe to share between threads."""

    def request(self, method: str, params: Sequence[Any]) -> Any:
        """The result of one request. Raises ``RpcError`` if the node refuses it."""

    def close(self) -> None: ...


def to_hex(data: bytes) -> str:
    return "0x" + data.hex()


def from_hex(text: str) -> bytes:
    return bytes.fromhex(text.removeprefix("0x"))
