"""py-evm's Prague machine, with the fast instruction loop and a memory of storage reads."""

from typing import Any

from eth.abc import MetaWitnessAPI
from eth.vm.forks.prague import PragueVM
from eth.vm.forks.prague.state import PragueState
from eth_typing import Address

from dronepool.chain.embedded.fast_loop import FastComputation

REMEMBERED_SLOTS = 20_000
REMEMBERED_ROOTS = 256

# A storage root fixes every slot beneath it, so an entry holds for any block of any chain.
_slots: dict[bytes, dict[int, int]] = {}


def _slots_under(root: bytes) -> dict[int, int]:
    if (known := _slots.get(root)) is None or len(known) >= REMEMBERED_SLOTS:
        if len(_slots) >= REMEMBERED_ROOTS:
            _slots.clear()
        known = _slots[root] = {}
    return known


class State(PragueState):
    """Walking the trie for a slot costs as much as a thousand instructions, and py-evm forgets each block.

    ``consulted`` gathers the accounts whose code or storage is read.
    """

    computation_class = FastComputation  # type: ignore[assignment]

    def __init__(self, *args: Any) -> None:
        self.consulted: set[Address] = set()
        self._written: dict[Address, set[int]] = {}
        self._wiped: set[Address] = set()
        super().__init__(*args)

    def contents(self, address: Address) -> bytes:
        """Hashes that fix an account's code and storage, as of the last block."""
        return self._root(address) + self.get_code_hash(address)

    def get_code(self, address: Address) -> bytes:
        self.consulted.add(address)
        return super().get_code(address)

    def get_storage(self, address: Address, slot: int, from_journal: bool = True) -> int:
        self.consulted.add(address)
        if slot in self._written.get(address, ()) or address in self._wiped:
            return super().get_storage(address, slot, from_journal)
        known = _slots_under(self._root(address))
        if (value := known.get(slot)) is None:
            value = known[slot] = super().get_storage(address, slot, from_journal)
        return value

    def set_storage(self, address: Address, slot: int, value: int) -> None:
        self._written.setdefault(address, set()).add(slot)
        super().set_storage(address, slot, value)

    def delete_storage(self, address: Address) -> None:
        self._wiped.add(address)
        super().delete_storage(address)

    def delete_account(self, address: Address) -> None:
        self._wiped.add(address)
        super().delete_account(address)

    def persist(self) -> MetaWitnessAPI:
        """A new root differs from the old one only in the slots that were written, so the rest move over."""
        old_roots = {address: self._root(address) for address in self._written.keys() - self._wiped}
        witness = super().persist()
        for address, root in old_roots.items():
            known = _slots.pop(root, {}).copy()  # Another thread's chain may still be filling it.
            for slot in self._written[address]:
                known.pop(slot, None)
            _slots_under(self._root(address)).update(known)
        return witness

    def _root(self, address: Address) -> bytes:
        return self._account_db._get_storage_root(address)  # type: ignore[attr-defined, no-any-return]


class FastPragueVM(PragueVM):
    _state_class = State
