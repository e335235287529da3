"""An operator's steps on the day, once a deal binds it.

Each takes the number of the deal, or of any that a replan has replaced, and acts on the one that stands.
"""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from droneplan.model.errors import InputError
from droneplan.model.names import Key, Names
from dronepool.errors import ChainError, RefusedError
from dronepool.ledger.records import Deal, FlightReport, Party
from dronepool.ledger.view import View
from dronepool.rounds.evidence import evidence_hash
from dronepool.rounds.fleet import FleetOwner
from dronepool.rounds.outcome_table import read_outcomes
from dronepool.rounds.outcomes import own_flights, unsent_reports
from dronepool.rounds.verification import checked_manifest

_Name = TypeVar("_Name", bound=Key | str)


class Dispatcher(FleetOwner):
    def planned_flights(self, deal: int) -> list[FlightReport]:
        """The flights that this operator dispatches in a deal, each as if flown to plan."""
        view = self._view()
        return own_flights(view, view.standing(deal), self.name)

    def receive(self, deal: int, ids: Iterable[Key | str] | None = None) -> tuple[Key, ...]:
        """Record that others' parcels have reached this operator's depot: by default, all that it is to fly.

        It can then no longer report them as not received. Returns those parcels.
        """
        view = self._view()
        record = self._binding(view, deal)
        reports = view.reports(record)
        own = (flight for flight in reports.plan.flights if flight.origin.operator == self.name)
        due = [key for flight in own for key in flight.orders if key.operator != self.name]
        if ids is None:
            keys = [
                key for key in due if key not in reports.cancelled and reports.reported[key] != "not_received"
            ]
        else:
            keys = find_orders(
                due, ids, f"another operator that {self.name} dispatches in deal {record.number}"
            )
        if fresh := [key for key in keys if key not in reports.received]:
            self._writer.receive(record.number, checked_manifest(view, record), fresh)
        return tuple(keys)

    def cancel_orders(self, deal: int, ids: Iterable[Key | str]) -> None:
        """Call off orders of this operator's, or waive their miss fees. Its share stands."""
        view = self._view()
        record = self._binding(view, deal)
        cancelled = view.reports(record).cancelled
        if fresh := [key for key in self._own_orders(view, record, ids) if key not in cancelled]:
            self._writer.cancel_orders(record.number, checked_manifest(view, record), fresh)

    def report(
        self, deal: int, reports: Iterable[FlightReport] | str | Path = (), *, only: bool = False
    ) -> None:
        """Report this operator's flights. A report is final.

        ``reports`` may be a table of outcomes. With ``only``, the other flights stay unreported. Otherwise
        they went as planned, except that one whose drone broke down or never came is grounded, and that
        while the day is under way, one that is not due yet is left for later.
        """
        view = self._view()
        record = self._binding(view, deal)
        if isinstance(reports, str | Path):
            reports = read_outcomes(Path(reports), view, record, self.name)
        unsent = unsent_reports(view, record, self.name, reports, only=only, now_s=self._now_s())
        self._writer.report(record.number, checked_manifest(view, record), unsent)

    def confirm(self, deal: int) -> None:
        """Accept the reports, and give up further disputes."""

        def is_done(view: View) -> bool:
            record = view.standing(deal)
            return self._party(view, record).confirmed or record.stage == "settled"

        with self._unless(is_done) as needed:
            if needed:
                view = self._view()
                self._writer.confirm(view, view.standing(deal))

    def dispute(
        self, deal: int, orders: Iterable[str], *, reason: str = "", evidence: str | Path | None = None
    ) -> None:
        """Deny the report that these orders of this operator's, given by id, were delivered or not received.

        The ledger takes the reason, and the SHA-256 hash of the file ``evidence``.
        """
        view, proof = self._view(), evidence_hash(evidence)
        record = view.standing(deal)
        deliveries = view.reports(record).deliveries
        keys = [Key(self.name, order) for order in _listed(orders)]
        if fresh := [key for key in keys if deliveries.get(key) not in ("disputed", "upheld")]:
            self._writer.dispute(
                record.number, checked_manifest(view, record), fresh, reason=reason, evidence=proof
            )

    def _binding(self, view: View, deal: int) -> Deal:
        record = view.standing(deal)
        self._party(view, record)
        if record.stage not in ("binding", "settled"):
            raise RefusedError(f"Deal {deal} is {record.stage}, and only a binding deal is flown.")
        return record

    def _party(self, view: View, deal: Deal) -> Party:
        shown = view.find_member(self.address)
        if shown is None or replace(shown, suspended=self._member.suspended) != self._member:
            raise ChainError(
                f"The node has changed its record of who {self.name} is. No member's can change."
            )
        party = deal.parties.get(self.name)
        if party is None or not party.is_member:
            raise RefusedError(f"Deal {deal.number} does not have {self.name} as a member.")
        return party

    def _own_orders(self, view: View, deal: Deal, ids: Iterable[Key | str]) -> list[Key]:
        posted = [order.key for order in view.visible_orders(deal.round, [self.name])]
        return find_orders(posted, ids, f"{self.name} in round {deal.round}")


def find_orders(among: Iterable[Key], names: Iterable[Key | str], whose: str) -> list[Key]:
    """Each name is a key, an id, or ``operator/id``."""
    known = set(among)
    by_name, keys = Names(known), []
    for name in _listed(names):
        key = name if isinstance(name, Key) else by_name.find(name)
        if isinstance(name, str) and key is None and by_name.is_ambiguous(name):
            raise InputError(f"Several operators have an order {name}. Write operator/id.")
        if key is None or key not in known:
            raise InputError(f"{name} is not an order of {whose}.")
        keys.append(key)
    return list(dict.fromkeys(keys))


def _listed(names: Iterable[_Name]) -> Iterable[_Name]:
    if isinstance(names, str | Key):
        raise InputError(f"Give a list of orders, not just {names!r}.")
    return names
