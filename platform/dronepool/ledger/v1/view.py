"""Reads of a pool of release 0.1. What it does not record reads as empty."""

from collections.abc import Iterable, Sequence
from typing import Any, get_args

from eth_utils.crypto import keccak

from droneplan.model.airspace import Airspace
from droneplan.model.geometry import Point
from droneplan.model.names import Key
from droneplan.model.problem import Depot, Drone, Order, Problem
from dronepool.errors import ChainError
from dronepool.ledger.packing import orders_hash, unpack_basic_drone, unpack_basic_terms
from dronepool.ledger.plans import Manifest
from dronepool.ledger.records import (
    Deadlines,
    Deal,
    Delivery,
    DroneRecord,
    LeftOut,
    Outcome,
    Party,
    Posting,
    Remark,
    Reports,
    Round,
    Stage,
)
from dronepool.ledger.v1.columns import cannot, require_first_model
from dronepool.ledger.v1.digest import proposal_digest, worst_debts
from dronepool.ledger.v1.packing import unpack_order
from dronepool.ledger.v1.plans import booking, decode_plan, drones_of
from dronepool.ledger.view import View


class FirstView(View):
    can_replan = False
    can_seal = False
    records_basis = False

    def require_holds(self, **parts: Any) -> None:
        require_first_model(**parts)

    def public_key(self, address: str) -> bytes | None:
        return None

    def airspace(self, round: int) -> Airspace | None:
        return None

    def basis(self, deal: Deal) -> bytes:
        return b""

    def remarks(self, deal: Deal) -> list[Remark]:
        return []

    def replan_problem(self, deal: Deal, from_s: int, *, orders: Iterable[Order] | None = None) -> Problem:
        raise cannot("replan a day")

    def drones_of(self, deal: Deal) -> list[int]:
        return drones_of(self._event(deal).flights)

    def is_booked_as_planned(self, deal: Deal) -> bool:
        """Whether settlement has the plan's own drones, dispatchers and owners. Miss fees follow those."""
        manifest, depots = self.manifest(deal), self.numbering(deal.round, deal.members).depots
        drones = {record.drone.key: record.number for record in self.listed_drones(deal.round)}
        return booking(manifest.flights, deal.members, depots, drones) == manifest.named

    def digest(self, deal: Deal) -> bytes:
        round, manifest = self.round(deal.round), self.manifest(deal)
        if {name: party.worst_debt for name, party in deal.parties.items()} != worst_debts(
            deal, round, manifest
        ):
            raise ChainError(
                f"The node gave worst-case debts for deal {deal.number} that do not follow from it."
            )
        numbers = {member.name: member.number for member in self.members}
        return proposal_digest(deal, round, manifest, self.numbering(deal.round, deal.members).words, numbers)

    def reports(self, deal: Deal) -> Reports:
        manifest = self.manifest(deal)
        outcomes, codes = self._call(self._contracts.settlement, "reportsOf", deal.number)
        # A plan keeps its flights by drone, and this sort keeps each drone's in order.
        by_drone = sorted(zip(manifest.flights, outcomes, strict=True), key=lambda pair: pair[0].drone)
        deliveries = {
            key: get_args(Delivery)[code] for key, code in zip(manifest.parcels, codes, strict=True)
        }
        return Reports(
            manifest.plan,
            tuple(get_args(Outcome)[code] for _, code in by_drone),
            deliveries,
            airborne_s=(None,) * len(outcomes),
            flown_by=(None,) * len(outcomes),
            reported={
                key: stands if stands in ("unreported", "missed") else "delivered"
                for key, stands in deliveries.items()
            },
        )

    def _depot(self, key: Key, place: Any) -> Depot:
        return Depot(key, Point(*place))

    def _whereabouts(self, key: Key, row: Any) -> dict[str, Any]:
        drone = unpack_basic_drone(
            key, self.depot_numbered(row.standing.depot), row.spec, row.battery.lifeUsed
        )
        return {"drone": drone, "held_by": row.standing.deal or None}

    def _free_drone(self, record: DroneRecord, round: Round, from_s: int) -> Drone | LeftOut:
        key, deal = record.drone.key, record.held_by
        return (
            LeftOut(key, deal, f"Drone {key} is held by deal {deal} until that settles.")
            if deal
            else record.drone
        )

    def _rules(self, round: int, row: Any) -> dict[str, Any]:
        return {
            "checker": row.checker,
            "terms": unpack_basic_terms(row.terms),
            "deadlines": Deadlines(*row.deadlines),
        }

    def _are_as_hashed(self, postings: Sequence[Posting], entry: Any) -> bool:
        return bool(orders_hash([word for posting in postings for word in posting.words]) == entry.ordersHash)

    def _order(self, word: int, key: Key, depots: Sequence[Key]) -> Order:
        return unpack_order(word, key, depots)

    def _read_deal(self, number: int) -> Deal:
        row, rows = self._rows(number)
        parties = (
            Party(
                operator=self._name(party.operator),
                is_member=position < row.memberCount,
                standalone=party.standalone,
                share=party.share,
                borne=party.borne,
                miss_fees=(party.missesDue - party.missesOwed) * row.missFee,
                worst_debt=party.worstDebt,
                flights_unreported=party.flightsUnreported,
                approved=party.approved,
                declined=party.declined,
                confirmed=party.confirmed,
            )
            for position, party in enumerate(rows)
        )
        return Deal(
            number=number,
            round=row.round,
            stage=get_args(Stage)[row.stage],
            proposer=self._name(row.proposer),
            proposed_block=row.proposedBlock,
            parties={party.operator: party for party in parties},
            flights=row.flightCount,
            open_disputes=row.openDisputes,
            plan_hash=row.planHash,
            digest=row.digest,
            bind_by=self.round(row.round).deadlines.approve_by,
        )

    def _require_bindable(self, deal: Deal) -> None:
        self._call(self._contracts.settlement, "requireBindable", deal.number, self.drones_of(deal))

    def _read_manifest(self, deal: Deal) -> Manifest:
        keys = {record.number: record.drone.key for record in self.drones_numbered(self.drones_of(deal))}
        return decode_plan(self._event(deal), self.numbering(deal.round, deal.members), keys)

    def _event(self, deal: Deal) -> Any:
        event = self._events(self._contracts.settlement, "Proposed", deal.proposed_block, deal=deal.number)[0]
        if keccak(event.plan) != deal.plan_hash:
            raise ChainError(f"The node gave a plan for deal {deal.number} that does not match its hash.")
        return event
