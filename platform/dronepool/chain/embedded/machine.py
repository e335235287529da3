"""py-evm's Prague machine, with the fast instruction loop and a memory of storage reads."""

from typing import Any

from eth.vm.forks.prague import PragueVM
from eth.vm.forks.prague.state import PragueState
from eth_typing import Address

from dronepool.chain.embedded.fast_loop import FastComputation

REMEMBERED_SLOTS = 100_000

# A storage root fixes every slot beneath it, so an entry holds for any block of any chain.
_slots: dict[tuple[bytes, int], int] = {}


class _State(PragueState):
    """Walking the trie for a slot costs as much as a thousand instructions, and py-evm forgets each block."""

    computation_class = FastComputation  # type: ignore[assignment]

    def __init__(self, *args: Any) -> None:
        self._written: set[tuple[Address, int]] = set()
        self._wiped: set[Address] = set()
        super().__init__(*args)

    def get_storage(self, address: Address, slot: int, from_journal: bool = True) -> int:
        if (address, slot) in self._written or address in self._wiped:
            return super().get_storage(address, slot, from_journal)
        key = self._account_db._get_storage_root(address), slot  # type: ignore[attr-defined]
        value = _slots.get(key)
        if value is None:
            if len(_slots) >= REMEMBERED_SLOTS:
                _slots.clear()
            value = _slots[key] = super().get_storage(address, slot, from_journal)
        return value

    def set_storage(self, address: Address, slot: int, value: int) -> None:
        self._written.add((address, slot))
        super().set_storage(address, slot, value)

    def delete_storage(self, address: Address) -> None:
        self._wiped.add(address)
        super().delete_storage(address)

    def delete_account(self, address: Address) -> None:
        self._wiped.add(address)
        super().delete_account(address)


class FastPragueVM(PragueVM):
    _state_class = _State
