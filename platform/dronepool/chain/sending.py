"""Get one transaction into a block exactly once: gas, fees, nonce, signature and receipt."""

import random
import re
import secrets
import threading
import time
from collections.abc import Iterator
from typing import Any

from eth_utils.crypto import keccak

from dronepool.chain.client import Chain
from dronepool.chain.keys import Signer
from dronepool.chain.records import Block, Receipt
from dronepool.chain.rpc import MAX_TRANSACTION_GAS, RpcError, to_hex
from dronepool.errors import ChainError, ConfigError, RefusedError

# How geth, Besu, Nethermind, anvil and the embedded chain say that a nonce has been used.
NONCE_TAKEN = re.compile(r"nonce.?too.?low|old.?nonce|replacement.*underpriced", re.IGNORECASE)
ALREADY_KNOWN = re.compile(r"already.?(known|imported)|known transaction", re.IGNORECASE)
NO_FUNDS = re.compile(r"insufficient.?funds|upfront cost exceeds", re.IGNORECASE)
GAS_MARGIN = 1.25  # State may move between the estimate and the block.
GAS_SALT = 2**14

_nonce_locks: dict[tuple[int, str], threading.Lock] = {}


def send(chain: Chain, signer: Signer, to: str | None, data: bytes) -> Receipt:
    """Send a transaction and wait for its block. ``to`` is None to deploy."""
    if signer.is_sandbox and not chain.is_sandbox:
        raise ConfigError(
            f"{signer.address} is a sandbox key, which anybody can derive, "
            f"and chain {chain.chain_id} is a real network. Use a key of your own."
        )
    message = {"from": signer.address, "data": to_hex(data)} | ({"to": to} if to else {})
    try:
        fields = {"chainId": chain.chain_id, "data": data, "value": 0, **_gas_and_fees(chain, message)}
        transaction = _broadcast(chain, signer, fields | ({"to": to} if to else {}))
    except RpcError as error:
        if NO_FUNDS.search(error.message):
            raise ChainError(
                f"{signer.address} has too little of the network's coin to pay for gas."
            ) from None
        raise
    receipt = _await_receipt(chain, transaction)
    if not receipt.succeeded:
        # Another transaction got in after the estimate. A receipt holds no reason, but a replay gives one.
        chain.request("eth_call", message, hex(receipt.block))
        raise RefusedError(f"Transaction {transaction} failed in block {receipt.block} and changed nothing.")
    return receipt


def await_earlier(chain: Chain, address: str) -> None:
    """Wait until nothing from this address is pending.

    A command that reads the ledger after this sees whatever a crashed run of it had already sent.
    """
    sent = chain.nonce(address)
    for _ in _polls(chain.receipt_timeout_s):
        if chain.nonce(address, pending=False) >= sent:
            return
    raise ChainError(f"An earlier transaction from {address} is still waiting for a block. Try again later.")


def _gas_and_fees(chain: Chain, message: dict[str, str]) -> dict[str, int]:
    # The salt tells apart two processes that send the same call with the same key and nonce. Without it
    # both would sign the same bytes, and both would claim the one transaction that ran.
    salt = secrets.randbelow(GAS_SALT)
    if chain.is_embedded:
        # Gas is free here and a refused transaction is not mined, so an estimate would only run it twice.
        return {"gas": MAX_TRANSACTION_GAS - salt, "gasPrice": 0}
    head = chain.head()
    needed = _estimate_gas(chain, message)
    most = min(MAX_TRANSACTION_GAS, head.gas_limit)
    if needed > most:
        raise ChainError(f"The transaction needs {needed:,} gas, and the limit is {most:,}.")
    return {"gas": max(needed, min(int(needed * GAS_MARGIN) + GAS_SALT, most) - salt), **_fees(chain, head)}


def _estimate_gas(chain: Chain, message: dict[str, str]) -> int:
    """At the next block's time where the node can, since a deadline may have passed since the last."""
    try:
        return int(chain.request("eth_estimateGas", message, "pending"), 16)
    except RpcError as error:
        if "revert" in error.message.lower():
            raise
        return int(chain.request("eth_estimateGas", message), 16)


def _fees(chain: Chain, head: Block) -> dict[str, int]:
    if head.base_fee_wei is None:
        return {"gasPrice": int(chain.request("eth_gasPrice"), 16)}
    if head.base_fee_wei == 0 and int(chain.request("eth_gasPrice"), 16) == 0:
        return {"maxFeePerGas": 0, "maxPriorityFeePerGas": 0}  # A consortium's free network.
    try:
        tip = int(chain.request("eth_maxPriorityFeePerGas"), 16)
    except RpcError:
        tip = max(0, int(chain.request("eth_gasPrice"), 16) - head.base_fee_wei)
    # Twice the base fee outlasts five full blocks. What is not needed is not charged.
    return {"maxFeePerGas": 2 * head.base_fee_wei + tip, "maxPriorityFeePerGas": tip}


def _broadcast(chain: Chain, signer: Signer, fields: dict[str, Any]) -> str:
    """Hand the transaction to the node, and return its hash.

    Threads take turns with a key. Other processes cannot be asked to, so a lost nonce is drawn again.
    """
    with _nonce_locks.setdefault((chain.chain_id, signer.address), threading.Lock()):
        for _ in _polls(chain.receipt_timeout_s):
            raw = signer.sign_transaction({**fields, "nonce": chain.nonce(signer.address)})
            transaction = to_hex(keccak(raw))
            try:
                chain.request("eth_sendRawTransaction", to_hex(raw))
            except RpcError as error:
                # After a dropped connection, the nonce may have gone to this very transaction.
                if ALREADY_KNOWN.search(error.message) or chain.request(
                    "eth_getTransactionByHash", transaction
                ):
                    return transaction
                if not NONCE_TAKEN.search(error.message):
                    raise
            except ChainError as error:
                raise ChainError(f"{error} Transaction {transaction} may or may not have arrived.") from None
            else:
                return transaction
    raise ChainError(f"Other senders keep using the key of {signer.address}. Nothing was sent.")


def _await_receipt(chain: Chain, transaction: str) -> Receipt:
    for _ in _polls(chain.receipt_timeout_s):
        try:
            if receipt := chain.receipt(transaction):
                return receipt
        except ChainError:
            continue  # The transaction is on its way, whether or not the node is up just now.
    raise ChainError(
        f"Transaction {transaction} was sent, but is in no block after {chain.receipt_timeout_s:g} s. "
        "It may still go through: look at the pool before you repeat the step."
    )


def _polls(timeout_s: float) -> Iterator[None]:
    """Yields at once, then after growing pauses. They are jittered so that rivals fall out of step."""
    deadline = time.monotonic() + timeout_s
    pause_s = 0.004
    yield
    while time.monotonic() < deadline:
        time.sleep(pause_s * random.SystemRandom().uniform(0.5, 1))
        pause_s = min(1.5 * pause_s, 1.0)
        yield
