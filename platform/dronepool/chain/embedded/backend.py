"""eth-tester's py-evm backend, moved onto the store.

Each transaction gets a block of its own. Gas is free: the base fee starts at zero, and stays there
because no block is ever more than half full.
"""

import secrets
import time
from typing import Any, NamedTuple, cast

from eth.abc import BlockHeaderAPI, ComputationAPI, ReceiptAPI, SignedTransactionAPI
from eth.chains.base import MiningChain
from eth.db.atomic import AtomicDB
from eth.exceptions import Revert
from eth.vm import opcode_values as op
from eth.vm.message import Message
from eth_tester.backends.pyevm.main import PyEVMBackend, get_default_genesis_params
from eth_typing import Address, BlockNumber
from eth_utils.exceptions import ValidationError

from dronepool.chain.embedded.fast_loop import FastComputation
from dronepool.chain.embedded.machine import FastPragueVM, State
from dronepool.chain.embedded.store import Store
from dronepool.chain.rpc import EXECUTION_REVERTED, MAX_TRANSACTION_GAS, REJECTED, RpcError, to_hex

BLOCK_GAS = 2 * MAX_TRANSACTION_GAS
MAX_INITCODE_BYTES = 49_152  # EIP-3860
# Each chain draws its own id, so that a transaction signed for one pool cannot be replayed on another.
CHAIN_IDS = range(2**40, 2**41)
REMEMBERED_ANSWERS, LARGEST_ANSWER_BYTES = 2_048, 8_192
# The block's own fields, balances, whether an account exists, and all that writes or can move value.
_BEYOND_A_READ = frozenset(
    (
        *range(op.BLOCKHASH, op.POP),
        *(op.BALANCE, op.EXTCODEHASH, op.SSTORE),
        *(op.CALL, op.CALLCODE, op.CREATE, op.CREATE2, op.SELFDESTRUCT),
    )
)


class _Answer(NamedTuple):
    output: bytes
    accounts: dict[Address, bytes]


class _Chain(MiningChain):
    vm_configuration = ((BlockNumber(0), FastPragueVM),)

    def create_header_from_parent(self, parent_header: BlockHeaderAPI, **params: Any) -> BlockHeaderAPI:
        return super().create_header_from_parent(parent_header, **{**params, "gas_limit": BLOCK_GAS})


class Backend(PyEVMBackend):  # type: ignore[misc]
    """Use it inside a transaction of the store, after ``catch_up``."""

    def __init__(self, store: Store) -> None:
        # The base class's constructor would start a second chain in memory, with unlocked accounts.
        self.account_keys = ()
        if store.is_empty():
            store.create_tables(secrets.choice(CHAIN_IDS))
            genesis = {**get_default_genesis_params(), "gas_limit": BLOCK_GAS, "base_fee_per_gas": 0}
            _Chain.from_genesis(AtomicDB(store), genesis)
        self.chain_id = store.chain_id()
        self.chain = _Chain.configure(__name__="EmbeddedChain", chain_id=self.chain_id)(AtomicDB(store))
        self.head: BlockHeaderAPI = self.chain.get_canonical_head()
        self._reading: tuple[BlockHeaderAPI, State] | None = None
        self._answers: dict[tuple[Address, Address, bytes], _Answer] = {}

    def catch_up(self) -> None:
        """Another process may have added blocks, or a snapshot been restored."""
        self.head = self.chain.get_canonical_head()

    def header(self, number: int) -> BlockHeaderAPI:
        if number == self.head.block_number:
            return self.head
        return self.chain.get_canonical_block_header_by_number(BlockNumber(number))

    def next_time_s(self) -> int:
        return max(int(time.time()), self.head.timestamp + 1)

    def next_header(self, time_s: int | None = None) -> BlockHeaderAPI:
        return self.chain.create_header_from_parent(self.head, timestamp=time_s or self.next_time_s())

    def state(self, header: BlockHeaderAPI) -> State:
        """For reading. The last one is kept, because it remembers the storage that it has looked up."""
        if self._reading is None or self._reading[0].hash != header.hash:
            self._reading = header, cast(State, self.chain.get_vm(header).state)
        return self._reading[1]

    def run(self, header: BlockHeaderAPI, sender: Address, to: Address, data: bytes) -> bytes:
        """Run a message, undo it and return its output. An empty ``to`` runs ``data`` as a constructor.

        A read of code and storage alone is not run again while the accounts that it consulted are the same.
        """
        if not to and len(data) > MAX_INITCODE_BYTES:
            raise RpcError(REJECTED, f"a constructor may be at most {MAX_INITCODE_BYTES:,} bytes")
        state, asked = self.state(header), (sender, to, data)
        if (known := self._answers.get(asked)) and all(
            state.contents(address) == contents for address, contents in known.accounts.items()
        ):
            return known.output
        state.consulted.clear()
        context = state.get_transaction_context_class()(gas_price=0, origin=sender)
        code, data = (state.get_code(to), data) if to else (data, b"")
        message = Message(MAX_TRANSACTION_GAS, to or Address(bytes(20)), sender, 0, data, code)
        snapshot = state.snapshot()
        try:
            computation = state.computation_class.apply_message(state, message, context)
        finally:
            state.revert(snapshot)
            state.clear_transient_storage()
        _raise_if_failed(computation)
        assert isinstance(computation, FastComputation)
        is_small = len(asked[2]) + len(computation.output) <= LARGEST_ANSWER_BYTES
        if is_small and computation.opcodes_run().isdisjoint(_BEYOND_A_READ):
            if len(self._answers) >= REMEMBERED_ANSWERS:
                self._answers.clear()
            accounts = {address: state.contents(address) for address in state.consulted}
            self._answers[asked] = _Answer(computation.output, accounts)
        return computation.output

    def decode(self, raw: bytes) -> SignedTransactionAPI:
        """A signed transaction that is fit for this chain."""
        try:
            transaction = FastPragueVM.get_transaction_builder().decode(raw)
            transaction.validate()
            transaction.sender  # noqa: B018 - recovering it is the check
        except Exception:  # rlp, py-evm and eth-keys each have their own errors for bad bytes.
            raise RpcError(REJECTED, "this is not a signed transaction") from None
        if transaction.type_id not in (None, 1, 2):
            raise RpcError(REJECTED, "blob and set-code transactions are not supported")
        if transaction.chain_id != self.chain_id:
            raise RpcError(REJECTED, f"the transaction is not signed for chain {self.chain_id}")
        if transaction.gas > MAX_TRANSACTION_GAS:
            raise RpcError(REJECTED, f"a transaction may use at most {MAX_TRANSACTION_GAS:,} gas")
        return transaction

    def mine_transaction(self, transaction: SignedTransactionAPI) -> tuple[ReceiptAPI, ComputationAPI]:
        """Put the transaction in a new block. If it fails, this raises and the store must roll back."""
        expected = self.state(self.head).get_nonce(transaction.sender)
        if transaction.nonce != expected:
            raise RpcError(REJECTED, f"nonce too {'low' if transaction.nonce < expected else 'high'}")
        self.chain.header = self.next_header()
        try:
            _, receipt, computation = self.chain.apply_transaction(transaction)
        except ValidationError as error:
            raise RpcError(REJECTED, str(error)) from None
        _raise_if_failed(computation)
        self.mine_blocks()
        self.catch_up()
        return receipt, computation

    def mine_empty(self, time_s: int | None) -> None:
        if time_s is not None and time_s <= self.head.timestamp:
            raise RpcError(REJECTED, "chain time cannot go back")
        self.chain.header = self.next_header(time_s)
        self.mine_blocks()


def _raise_if_failed(computation: ComputationAPI) -> None:
    if not computation.is_error:
        return
    if isinstance(computation.error, Revert):
        raise RpcError(EXECUTION_REVERTED, "execution reverted", to_hex(computation.output))
    raise RpcError(REJECTED, f"execution failed: {computation.error}")
