"""The admin's steps. It decides who is a member and rules on disputes, and has no way to anybody's money."""

from dronepool.chain.keys import parse_address
from dronepool.ledger.packing import require_label
from dronepool.ledger.records import Role
from dronepool.rounds.coordinator import Coordinator


class Admin(Coordinator):
    def admit(self, name: str, address: str, *, coordinator: bool = False) -> None:
        """An operator's name must be the one in the ``operator`` column of its depots table."""
        require_label(name)
        address = parse_address(address)
        role: Role = "coordinator" if coordinator else "operator"
        known = self._view().find_member(address)
        if known is None or (known.name, known.address, known.role) != (name, address, role):
            self._writer.admit(address, role, name)

    def suspend(self, name: str) -> None:
        """It can start nothing new, but it still finishes its deals and withdraws its money."""
        self._set_suspended(name, True)

    def reinstate(self, name: str) -> None:
        self._set_suspended(name, False)

    def _set_suspended(self, name: str, suspended: bool) -> None:
        view = self._view()
        member = view.member(name)
        if member.suspended != suspended or self.address != view.admin:
            self._writer.set_suspended(member.address, suspended)
