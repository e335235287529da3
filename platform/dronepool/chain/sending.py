"""Get one transaction into a block exactly once: gas, nonce, signature, higher fees and receipt."""

import logging
import re
import secrets
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from eth_utils.crypto import keccak

from dronepool.chain.client import Chain
from dronepool.chain.fees import first_fees, raised_fees
from dronepool.chain.keys import Signer
from dronepool.chain.records import Receipt
from dronepool.chain.rpc import MAX_TRANSACTION_GAS, RpcError, to_hex
from dronepool.chain.waiting import polls
from dronepool.errors import ChainError, ConfigError, RefusedError

# How geth, Besu, Nethermind, anvil and the embedded chain word their refusals.
NONCE_TAKEN = re.compile(r"nonce.?too.?low|old.?nonce|replacement.*(underpriced|not.?allowed)", re.IGNORECASE)
UNDERPRICED = re.compile(
    r"underpriced|fee.?too.?low|(price|fee|tip).*(below|less than|too low)|replacement", re.IGNORECASE
)
ALREADY_KNOWN = re.compile(r"already.?(known|imported)|known transaction", re.IGNORECASE)
NO_FUNDS = re.compile(r"insufficient.?funds|upfront cost exceeds", re.IGNORECASE)
GAS_MARGIN = 1.25  # State may move between the estimate and the block.
GAS_SALT = 2**14
RESEND_AFTER_S = 20
ABANDONED_AFTER_S = 30  # By then a sender that is still running has raised its own fee.
ATTEMPTS = 3

_log = logging.getLogger(__name__)


def send(chain: Chain, signer: Signer, to: str | None, data: bytes) -> Receipt:
    """Send a transaction and wait for its block. ``to`` is None to deploy."""
    require_fit_key(chain, signer)
    with _naming_a_lack_of_funds(signer):
        for _ in range(ATTEMPTS):
            receipt = _land(chain, signer, to, data)
            if receipt.succeeded:
                return receipt
            # Another transaction got in after the estimate. A receipt holds no reason, but a replay raises
            # one. If the replay passes, the step has only come to need more gas, as a last approval does.
            chain.call(to, data, block=receipt.block, sender=signer.address)
    raise RefusedError(f"Transaction {receipt.hash} failed in block {receipt.block} and changed nothing.")


def await_earlier(chain: Chain, signer: Signer) -> None:
    """Wait until nothing from this key is pending, and cancel what is stuck.

    A command that reads the ledger after this sees whatever a crashed run of it had already sent.
    """
    sent = chain.nonce(signer.address)
    for waited_s in polls(chain.receipt_timeout_s):
        if (mined := chain.nonce(signer.address, pending=False)) >= sent:
            return
        if waited_s >= ABANDONED_AFTER_S:
            _cancel_abandoned(chain, signer, range(mined, sent))
    raise _still_waiting(signer.address)


def require_fit_key(chain: Chain, signer: Signer) -> None:
    if signer.is_sandbox and not chain.is_sandbox:
        raise ConfigError(
            f"{signer.address} is a sandbox key, which anybody can derive, "
            f"and chain {chain.chain_id} is a real network. Use a key of your own."
        )


@dataclass
class _Nonces:
    """The nonces of one key that this process's threads are waiting on."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    in_use: list[int] = field(default_factory=list)

    @contextmanager
    def using(self, nonce: int) -> Iterator[None]:
        self.in_use.append(nonce)
        try:
            yield
        finally:
            self.in_use.remove(nonce)


_nonces: dict[tuple[int, str], _Nonces] = {}


class _Bid:
    """One transaction's bid for one nonce. It may be signed at several fees, of which at most one runs."""

    def __init__(self, chain: Chain, signer: Signer, fields: dict[str, Any], nonce: int) -> None:
        self.nonce = nonce
        self.hashes: list[str] = []
        self._complaint = ""
        self._has_run = False
        self._chain, self._signer = chain, signer
        self._fields = {"chainId": chain.chain_id, "value": 0, "nonce": nonce, **fields}
        self._fees = first_fees(chain, fields["gas"])
        self._unsearched = chain.head().number + 1

    def offer(self, *, outbid: bool = False) -> None:
        """Hand it to the node, raising fees that are refused as too low.

        Another transaction that holds the nonce is left to run, unless ``outbid`` is set.
        """
        while True:
            raw = self._signer.sign_transaction(self._fields | self._fees.fields())
            if (transaction := to_hex(keccak(raw))) not in self.hashes:
                self.hashes.append(transaction)
            try:
                self._chain.request("eth_sendRawTransaction", to_hex(raw))
            except RpcError as error:
                # After a dropped connection, the nonce may have gone to this very transaction.
                if ALREADY_KNOWN.search(error.message):
                    return
                too_cheap = UNDERPRICED.search(error.message)
                if NONCE_TAKEN.search(error.message) and not (outbid and too_cheap):
                    return
                if too_cheap and self._raise_fees():
                    continue
                with suppress(RpcError):
                    if self._chain.request("eth_getTransactionByHash", transaction):
                        return
                raise
            except ChainError as error:
                raise ChainError(f"{error} Transaction {transaction} may or may not have arrived.") from None
            return

    def wait(self) -> Receipt | None:
        """Its receipt, or None once another transaction has surely taken the nonce."""
        resend_s = RESEND_AFTER_S
        for waited_s in polls(self._chain.receipt_timeout_s):
            # The transaction is on its way, whether or not the node is up just now.
            with suppress(ChainError):
                if receipt := self._chain.receipt(self.hashes[-1]):
                    return receipt
                head = self._chain.head().number
                mined = self._chain.nonce(self._signer.address, block=head)
                if mined > self.nonce:
                    if not self._is_in_blocks(head) and not self._is_known():
                        return None
                    continue
                self._unsearched = head + 1
                if waited_s >= resend_s:
                    resend_s = int(waited_s) + RESEND_AFTER_S
                    self._resend(range(mined, self.nonce) if waited_s >= ABANDONED_AFTER_S else range(0))
        if self._has_run:
            raise ChainError(
                f"Transaction {self.hashes[-1]} is in a block, but the node gives no receipt for it."
            )
        raise ChainError(
            f"Transaction {self.hashes[-1]} was sent, but is in no block after "
            f"{self._chain.receipt_timeout_s:g} s. {self._complaint}It may still go through: "
            "look at the pool before you repeat the step."
        )

    def _is_in_blocks(self, head: int) -> bool:
        """Search the blocks themselves, since a missing receipt may only mean that the node is behind.

        The version that ran becomes the only one.
        """
        while self._unsearched <= head:
            if ran := set(self.hashes) & set(self._chain.block(self._unsearched).transactions):
                self.hashes, self._has_run = list(ran), True
                return True
            self._unsearched += 1
        return False

    def _is_known(self) -> bool:
        """While anvil mines a block, it counts that block's nonces under the block before.

        A transaction that has really lost its nonce is soon forgotten.
        """
        return any(self._chain.request("eth_getTransactionByHash", sent) for sent in self.hashes)

    def _resend(self, earlier: range) -> None:
        try:
            _cancel_abandoned(self._chain, self._signer, earlier)
            if self._raise_fees():
                _log.info("Transaction %s is in no block yet, so its fee is raised.", self.hashes[-1])
            self.offer(outbid=True)  # Even at the same fee, since the node may have dropped it.
        except ChainError as error:
            self._complaint = f"Sending it again failed. {error} "

    def _raise_fees(self) -> bool:
        before, self._fees = self._fees, raised_fees(self._chain, self._fields["gas"], self._fees)
        return self._fees != before


def _land(chain: Chain, signer: Signer, to: str | None, data: bytes) -> Receipt:
    """Threads take turns with a key. Other processes cannot be asked to, so a lost nonce is drawn again."""
    nonces = _nonces.setdefault((chain.chain_id, signer.address), _Nonces())
    lowest = 0
    for _ in polls(chain.receipt_timeout_s):
        fields = {"data": data, "gas": _gas(chain, signer, to, data)} | ({"to": to} if to else {})
        with ExitStack() as waiting:
            with nonces.lock:
                nonce = max(lowest, chain.nonce(signer.address))
                if not chain.is_embedded:
                    # A lagging node's count may lack this key's latest transactions.
                    nonce = max(nonce, chain.nonce(signer.address, pending=False))
                    while nonce in nonces.in_use:
                        nonce += 1
                bid = _Bid(chain, signer, fields, nonce)
                bid.offer()
                waiting.enter_context(nonces.using(nonce))
            if receipt := bid.wait():
                return receipt
        lowest = nonce + 1
    raise ChainError(f"Other senders keep using the key of {signer.address}. Nothing was sent.")


def _cancel_abandoned(chain: Chain, signer: Signer, stuck: range) -> None:
    """Replace transactions that an earlier run left waiting with ones that do nothing.

    They cannot be sent again at a higher fee, because no standard request gives a waiting transaction
    by its nonce. Either one may reach a block first, so the caller reads the ledger afterwards.
    """
    in_use = _nonces.setdefault((chain.chain_id, signer.address), _Nonces()).in_use
    for nonce in stuck:
        if nonce in in_use or chain.nonce(signer.address, pending=False) > nonce:
            continue
        require_fit_key(chain, signer)
        fields = {"to": signer.address, "gas": chain.estimate_gas(signer.address, b"", signer.address)}
        bid = _Bid(chain, signer, fields, nonce)
        try:
            with _naming_a_lack_of_funds(signer):
                bid.offer(outbid=True)
        except RpcError as error:
            raise _still_waiting(signer.address, f"It could not be replaced. {error} ") from None
        if receipt := bid.wait():
            _log.warning(
                "An earlier transaction from %s (nonce %d) was stuck, so transaction %s cancelled it. "
                "Its step was not taken.",
                signer.address,
                nonce,
                receipt.hash,
            )


def _gas(chain: Chain, signer: Signer, to: str | None, data: bytes) -> int:
    # The salt tells apart two processes that send the same call with the same key and nonce. Without it
    # both would sign the same bytes, and both would claim the one transaction that ran.
    salt = secrets.randbelow(GAS_SALT)
    if chain.is_embedded:
        # Gas is free here and a refused transaction is not mined, so an estimate would only run it twice.
        return MAX_TRANSACTION_GAS - salt
    needed = chain.estimate_gas(to, data, signer.address)
    most = min(MAX_TRANSACTION_GAS, chain.head().gas_limit)
    if needed > most:
        raise ChainError(f"The transaction needs {needed:,} gas, and the limit is {most:,}.")
    return max(needed, min(int(needed * GAS_MARGIN) + GAS_SALT, most) - salt)


@contextmanager
def _naming_a_lack_of_funds(signer: Signer) -> Iterator[None]:
    try:
        yield
    except RpcError as error:
        if error.is_revert or not NO_FUNDS.search(error.message):
            raise
        raise ChainError(f"{signer.address} has too little of the network's coin to pay for gas.") from None


def _still_waiting(address: str, cause: str = "") -> ChainError:
    return ChainError(
        f"An earlier transaction from {address} is still waiting for a block. {cause}Try again later."
    )
