"""A deployed contract: its calls, transactions and events, by their Solidity names.

docs/networks.md measures why these are not web3.py's contract objects.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import rlp  # type: ignore[import-untyped]
from eth_abi import abi as eth_abi
from eth_abi.exceptions import DecodingError
from eth_utils.crypto import keccak

from dronepool.chain.abi import Artifact, Entry, checksummed, decode_revert
from dronepool.chain.client import Chain
from dronepool.chain.keys import Signer
from dronepool.chain.records import Log, Receipt
from dronepool.chain.rpc import RpcError, from_hex, to_hex
from dronepool.chain.sending import send
from dronepool.errors import ChainError


@dataclass(frozen=True, slots=True)
class Event:
    name: str
    args: Any
    block: int
    transaction: str
    address: str


class Contract:
    """Every method raises ``Reverted`` when the contract refuses."""

    def __init__(self, chain: Chain, artifact: Artifact, address: str) -> None:
        self.chain = chain
        self.artifact = artifact
        self.address = checksummed(address)
        self._events = {event.topic: event for event in artifact.events.values()}

    @classmethod
    def deploy(
        cls, chain: Chain, artifact: Artifact, signer: Signer, *args: Any
    ) -> tuple["Contract", Receipt]:
        with _decoding_reverts(artifact):
            receipt = send(chain, signer, None, artifact.bytecode + artifact.constructor.inputs.encode(args))
        assert receipt.created is not None
        return cls(chain, artifact, receipt.created), receipt

    def call(self, function: str, *args: Any, block: int | None = None, sender: str | None = None) -> Any:
        """The function's result: None, its one value, or a named tuple of several."""
        entry = self.artifact.functions[function]
        data = entry.selector + entry.inputs.encode(args)
        with _decoding_reverts(self.artifact):
            output = self.chain.call(self.address, data, block=block, sender=sender)
        try:
            values = entry.outputs.decode(output)
        except DecodingError:
            raise ChainError(
                f"{self.address} on chain {self.chain.chain_id} does not answer like a {self.artifact.name}."
            ) from None
        return values if len(values) > 1 else next(iter(values), None)

    def send(self, signer: Signer, function: str, *args: Any) -> Receipt:
        """Returns once the transaction is in a block."""
        entry = self.artifact.functions[function]
        with _decoding_reverts(self.artifact):
            return send(self.chain, signer, self.address, entry.selector + entry.inputs.encode(args))

    def events(
        self, name: str | None = None, *, block: int, until: int | None = None, **indexed: Any
    ) -> list[Event]:
        """The events of one block, or of ``block`` to ``until``. Keywords filter on indexed arguments."""
        topics = [] if name is None else _topics(self.artifact.events[name], indexed)
        last = block if until is None else until
        return self._decode(self.chain.logs(self.address, topics, block, last), name)

    def events_in(self, receipt: Receipt, name: str | None = None) -> list[Event]:
        return self._decode(receipt.logs, name)

    def _decode(self, logs: Iterable[Log], name: str | None) -> list[Event]:
        events = []
        for log in logs:
            entry = self._events.get(log.topics[0]) if log.address == self.address and log.topics else None
            if entry is not None and name in (None, entry.name):
                args = entry.decode_log(log.topics, log.data)
                events.append(Event(entry.name, args, log.block, log.transaction, log.address))
        return events


def contract_address(deployer: str, nonce: int) -> str:
    """Where the deployer's transaction with this nonce will put its contract."""
    return checksummed(to_hex(keccak(rlp.encode([from_hex(deployer), nonce]))[12:]))


def _topics(event: Entry, wanted: dict[str, Any]) -> list[str | None]:
    kinds = {field["name"]: field["type"] for field in event.inputs.parameters if field["indexed"]}
    if unknown := wanted.keys() - kinds.keys():
        raise TypeError(f"{event.name} has no indexed argument {min(unknown)}")
    filters = [
        to_hex(eth_abi.encode([kind], [wanted[n]])) if n in wanted else None for n, kind in kinds.items()
    ]
    return [to_hex(event.topic), *filters]


@contextmanager
def _decoding_reverts(artifact: Artifact) -> Iterator[None]:
    try:
        yield
    except RpcError as error:
        if not error.is_revert:
            raise
        # Most nodes give the bytes as `data`. Hardhat nests them, and Nethermind puts a word before them.
        data = error.data.get("data") if isinstance(error.data, dict) else error.data
        found = re.search(r"0x((?:[0-9a-fA-F]{2})*)", str(data))
        raise decode_revert(bytes.fromhex(found[1]) if found else b"", artifact) from None
