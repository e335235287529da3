"""Blocks, transactions, receipts and logs, cut down to the fields that every kind of network has.

Nothing here reads ``extraData``, so the long seals of proof-of-authority blocks need no special care.
"""

from dataclasses import dataclass
from typing import Any

from dronepool.chain.abi import checksummed
from dronepool.chain.rpc import from_hex


@dataclass(frozen=True, slots=True)
class Block:
    number: int
    time_s: int
    hash: str
    base_fee_wei: int | None
    """None on a network from before EIP-1559."""
    gas_limit: int
    transactions: tuple[str, ...]
    """Their hashes."""

    @classmethod
    def from_rpc(cls, block: dict[str, Any]) -> "Block":
        base_fee = block.get("baseFeePerGas")
        return cls(
            number=int(block["number"], 16),
            time_s=int(block["timestamp"], 16),
            hash=block["hash"],
            base_fee_wei=None if base_fee is None else int(base_fee, 16),
            gas_limit=int(block["gasLimit"], 16),
            transactions=tuple(block["transactions"]),
        )


@dataclass(frozen=True, slots=True)
class Sent:
    """A transaction as its sender signed it."""

    hash: str
    sender: str
    nonce: int
    to: str | None
    data: bytes

    @classmethod
    def from_rpc(cls, transaction: dict[str, Any]) -> "Sent":
        return cls(
            hash=transaction["hash"],
            sender=checksummed(transaction["from"]),
            nonce=int(transaction["nonce"], 16),
            to=checksummed(transaction["to"]) if transaction.get("to") else None,
            data=from_hex(transaction["input"]),
        )


@dataclass(frozen=True, slots=True)
class Log:
    address: str
    topics: tuple[bytes, ...]
    data: bytes
    block: int
    transaction: str

    @classmethod
    def from_rpc(cls, log: dict[str, Any]) -> "Log":
        return cls(
            address=checksummed(log["address"]),
            topics=tuple(from_hex(topic) for topic in log["topics"]),
            data=from_hex(log["data"]),
            block=int(log["blockNumber"], 16),
            transaction=log["transactionHash"],
        )


@dataclass(frozen=True, slots=True)
class Receipt:
    hash: str
    block: int
    gas_used: int
    sender: str
    logs: tuple[Log, ...]
    succeeded: bool
    created: str | None
    """The address of the contract that this transaction deployed."""

    @classmethod
    def from_rpc(cls, receipt: dict[str, Any]) -> "Receipt":
        created = receipt.get("contractAddress")
        return cls(
            hash=receipt["transactionHash"],
            block=int(receipt["blockNumber"], 16),
            gas_used=int(receipt["gasUsed"], 16),
            sender=checksummed(receipt["from"]),
            logs=tuple(Log.from_rpc(log) for log in receipt["logs"]),
            succeeded=int(receipt["status"], 16) == 1,
            created=checksummed(created) if created else None,
        )
