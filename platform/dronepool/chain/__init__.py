"""Talk to an EVM chain, embedded or remote, through locally signed transactions and plain JSON-RPC."""

from dronepool.chain.abi import Artifact, Reverted
from dronepool.chain.client import Chain
from dronepool.chain.contract import Contract, Event, contract_address
from dronepool.chain.keys import Signer
from dronepool.chain.records import Block, Receipt
from dronepool.chain.rpc import PrunedError

__all__ = [
    "Artifact",
    "Block",
    "Chain",
    "Contract",
    "Event",
    "PrunedError",
    "Receipt",
    "Reverted",
    "Signer",
    "contract_address",
]
