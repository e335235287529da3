"""Reads of rounds and deals, all at one block. None costs more as the pool's history grows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count, repeat
from typing import Any, get_args

from eth_utils.crypto import keccak

from droneplan.model.names import Key
from droneplan.model.plan import Plan
from droneplan.model.problem import Depot, Drone, Order, Problem
from dronepool.chain import Contract, Reverted
from dronepool.errors import ChainError, ConfigError, RefusedError
from dronepool.ledger.columns import require_first_model
from dronepool.ledger.deployment import Contracts
from dronepool.ledger.digest import proposal_digest, worst_debts
from dronepool.ledger.fleet_view import PAGE, FleetView
from dronepool.ledger.packing import label, orders_hash, unpack_order, unpack_terms
from dronepool.ledger.plans import Manifest, Numbering, booking, decode_plan, drones_of
from dronepool.ledger.records import (
    Deadlines,
    Deal,
    Delivery,
    DroneRecord,
    Entry,
    Member,
    Outcome,
    Party,
    Phase,
    Reports,
    Round,
    Stage,
    Transaction,
)
from dronepool.ledger.refusals import sentence


class View(FleetView):
    """The whole ledger as one block left it. Rounds and deals are numbered from 1."""

    def __init__(self, contracts: Contracts, block: int) -> None:
        super().__init__(contracts, block)
        self._orders: dict[tuple[int, int], list[tuple[Order, int]]] = {}
        self._proposals: dict[int, Any] = {}

    @property
    def round_count(self) -> int:
        return int(self._call(self._contracts.rounds, "roundCount"))

    @property
    def deal_count(self) -> int:
        return int(self._call(self._contracts.settlement, "dealCount"))

    @property
    def total_saved(self) -> int:
        """Stated stand-alone costs less shares, over all settled deals."""
        return int(self._call(self._contracts.settlement, "totalSaved"))

    def unfinished_rounds(self) -> list[int]:
        return sorted(self._pages(self._contracts.rounds, "unfinished"))

    def round(self, number: int) -> Round:
        if not 1 <= number <= self.round_count:
            raise ConfigError(f"The pool has no round {number}.")
        row = self._call(self._contracts.rounds, "round", number)
        operators, rows = self._call(self._contracts.rounds, "entries", number)
        entries = {
            self._name(operator): Entry(
                operator=self._name(operator),
                drones_shared=entry.dronesShared,
                depots=entry.depotCount,
                orders=entry.orderCount,
                orders_posted=entry.ordersPosted,
                deal=entry.deal or None,
            )
            for operator, entry in sorted(zip(operators, rows, strict=True))
        }
        return Round(
            number=number,
            phase=get_args(Phase)[row.phase],
            opener=row.opener,
            opened_s=row.openedAt,
            guests_only=row.guestsOnly,
            checker=row.checker,
            terms=unpack_terms(row.terms),
            deadlines=Deadlines(*row.deadlines),
            entries=entries,
        )

    def may_join(self, round: Round, operator: str) -> bool:
        member = self.member(operator)
        if member.role != "operator" or member.suspended:
            return False
        rounds = self._contracts.rounds
        return not round.guests_only or self._call(rounds, "entry", round.number, member.number).invited

    def orders(self, round: int, operator: str) -> list[Order]:
        """In the order posted."""
        return [order for order, _ in self._posted(round, self.member(operator))]

    def listed_drones(self, round: int) -> list[DroneRecord]:
        """The drones that the operators brought to a round, free or not."""
        return self.drones_numbered(self._call(self._contracts.rounds, "dronesOf", round))

    def problem(self, round: int, members: Iterable[str] | None = None) -> Problem:
        """What these operators, or all who joined, could plan now: their orders, and the free drones.

        A visiting drone whose owner is suspended is left out, because its owner could void each proposal.
        """
        record = self.round(round)
        names = list(record.entries if members is None else members)
        depots = self._round_depots(record, names)
        inside = {depot.key for depot in depots}
        barred = {member.name for member in self.members if member.suspended} - set(names)
        drones = [
            _as_entered(listed.drone, record)
            for listed in self.listed_drones(round)
            if listed.is_free and listed.drone.depot in inside and listed.drone.key.operator not in barred
        ]
        orders = [order for name in names for order in self.orders(round, name)]
        return Problem(tuple(depots), tuple(drones), tuple(orders), record.terms, self.origin)

    def numbering(self, round: int, members: Iterable[str]) -> Numbering:
        ranked = sorted(map(self.member, members), key=lambda member: member.number)
        depots = self._round_depots(self.round(round), [member.name for member in ranked])
        posted = [row for member in ranked for row in self._posted(round, member)]
        return Numbering(
            [depot.key for depot in depots], [order.key for order, _ in posted], [word for _, word in posted]
        )

    def deals(self, round: int) -> list[Deal]:
        """Every proposal of a round, oldest first."""
        return [self.deal(number) for number in self._pages(self._contracts.settlement, "dealsOf", round)]

    def deal(self, number: int) -> Deal:
        if not 1 <= number <= self.deal_count:
            raise ConfigError(f"The pool has no deal {number}.")
        row, rows = self._call(self._contracts.settlement, "deal", number)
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
        )

    def obstacle(self, deal: Deal) -> str | None:
        """Why a proposal could not bind at this block, funds aside."""
        try:
            self._call(self._contracts.settlement, "requireBindable", deal.number, self.drones_of(deal))
        except Reverted as refusal:
            return sentence(refusal, self)
        return None

    def drones_of(self, deal: Deal) -> list[int]:
        """The numbers of the drones that fly, rising."""
        return drones_of(self._proposed(deal).flights)

    def plan(self, deal: Deal) -> Plan:
        return self.manifest(deal).plan

    def manifest(self, deal: Deal) -> Manifest:
        checker = self.round(deal.round).checker
        if checker != self._contracts.addresses.checker:
            raise RefusedError(
                f"Round {deal.round} names the plan checker {checker}, which is not this pool's."
            )
        event = self._proposed(deal)
        keys = {record.number: record.drone.key for record in self.drones_numbered(drones_of(event.flights))}
        return decode_plan(event, self.numbering(deal.round, deal.members), keys)

    def is_booked_as_planned(self, deal: Deal) -> bool:
        """Whether settlement has the plan's own drones, dispatchers and owners. Miss fees follow those."""
        manifest = self.manifest(deal)
        depots = {
            depot.key: self.member(name).number << 8 | index
            for name in deal.members
            for index, depot in enumerate(self.depots(name))
        }
        drones = {record.drone.key: record.number for record in self.listed_drones(deal.round)}
        return booking(manifest.flights, deal.members, depots, drones) == (manifest.words, manifest.handlers)

    def digest(self, deal: Deal) -> bytes:
        """The digest of a proposal with these figures, this view's terms and orders, and that plan."""
        round, manifest = self.round(deal.round), self.manifest(deal)
        stated = {name: party.worst_debt for name, party in deal.parties.items()}
        if stated != worst_debts(deal, round, manifest):
            raise ChainError(
                f"The node gave worst-case debts for deal {deal.number} that do not follow from it."
            )
        numbers = {member.name: member.number for member in self.members}
        return proposal_digest(deal, round, manifest, self.numbering(deal.round, deal.members).words, numbers)

    def require_holds(self, **parts: Any) -> None:
        """Refuse by name what the pool cannot hold of these depots, drones, orders, terms or airspace."""
        require_first_model(**parts)

    def deal_problem(self, deal: Deal) -> Problem:
        """The problem that a deal's plan was checked against.

        Where the node has pruned that block's state, the depots and drones have today's records.
        """
        try:
            view = self.at(deal.proposed_block)
            problem = view.problem(deal.round, deal.members)
        except ChainError:
            view, problem = self, self.problem(deal.round, deal.members)
        record, duties = view.round(deal.round), self.plan(deal).duties()
        flying = {
            listed.drone.key: _as_entered(
                replace(listed.drone, depot=duties[listed.drone.key][0].origin), record
            )
            for listed in view.listed_drones(deal.round)
            if listed.drone.key in duties
        }
        return replace(problem, drones=tuple({**problem.drone, **flying}.values()))

    def reports(self, deal: Deal) -> Reports:
        manifest = self.manifest(deal)
        outcomes, deliveries = self._call(self._contracts.settlement, "reportsOf", deal.number)
        # A plan keeps its flights by drone, and this sort keeps each drone's in order.
        by_drone = sorted(zip(manifest.flights, outcomes, strict=True), key=lambda pair: pair[0].drone)
        return Reports(
            manifest.plan,
            tuple(get_args(Outcome)[code] for _, code in by_drone),
            {key: get_args(Delivery)[code] for key, code in zip(manifest.parcels, deliveries, strict=True)},
        )

    def last_step_block(self, round: int) -> int:
        """The block of a round's latest transaction. Nothing in the round or its deals has changed since."""
        contracts = self._contracts.settlement, self._contracts.rounds
        return int(max(self._call(contract, "lastBlockOf", round) for contract in contracts))

    def transactions(self, round: int) -> list[Transaction]:
        """Every transaction of a round, oldest first."""
        found = [
            transaction
            for contract in (self._contracts.settlement, self._contracts.rounds)
            for transaction in self._trail(contract, round)
        ]
        found.reverse()
        return sorted(found, key=lambda transaction: transaction.block)

    def _proposed(self, deal: Deal) -> Any:
        if deal.number not in self._proposals:
            event = self._events(
                self._contracts.settlement, "Proposed", deal.proposed_block, deal=deal.number
            )[0]
            if keccak(event.plan) != deal.plan_hash:
                raise ChainError(f"The node gave a plan for deal {deal.number} that does not match its hash.")
            self._proposals[deal.number] = event
        return self._proposals[deal.number]

    def _posted(self, round: int, member: Member) -> list[tuple[Order, int]]:
        """An operator's orders, each with its word."""
        if (round, member.number) in self._orders:
            return self._orders[round, member.number]
        entry = self._call(self._contracts.rounds, "entry", round, member.number)
        rows: list[tuple[int, str]] = []
        block = entry.postedBlock
        while len(rows) < entry.ordersPosted:
            # Batches from before the operator joined again come earlier, and are never reached.
            batches = self._events(
                self._contracts.rounds, "OrdersPosted", block, round=round, operator=member.number
            )
            while batches and len(rows) < entry.ordersPosted:
                batch = batches.pop()
                texts = chain(batch.ids.decode(errors="replace").split("\n"), repeat(""))
                rows[:0], block = zip(batch.orders, texts, strict=False), batch.previousBlock
        if orders_hash([word for word, _ in rows]) != entry.ordersHash:
            raise ChainError(f"The node gave orders of {member.name} that do not match their hash.")
        depots = [depot.key for depot in self._depots_of(member.number)]
        posted: dict[str, tuple[Order, int]] = {}
        for index, (word, text) in enumerate(rows):
            name = label("" if text in posted else text, index)
            posted[name] = unpack_order(word, Key(member.name, name), depots), word
        return self._orders.setdefault((round, member.number), list(posted.values()))

    def _trail(self, contract: Contract, round: int) -> Iterator[Transaction]:
        steps = {entry.selector: name for name, entry in contract.artifact.functions.items()}
        block = self._call(contract, "lastBlockOf", round)
        while block and (events := contract.events("Acted", block=block, round=round)):
            for event in reversed(events):
                receipt = self._contracts.chain.receipt(event.transaction)
                yield Transaction(
                    step=steps[event.args.selector],
                    sender=event.args.account,
                    hash=event.transaction,
                    block=block,
                    gas=receipt.gas_used if receipt else 0,
                )
            block = events[0].args.previousBlock

    def _round_depots(self, round: Round, names: Sequence[str]) -> list[Depot]:
        if absent := [name for name in names if name not in round.entries]:
            raise RefusedError(f"{absent[0]} has not joined round {round.number}.")
        return [depot for name in names for depot in self.depots(name)[: round.entries[name].depots]]

    def _pages(self, contract: Contract, function: str, *args: Any) -> Iterator[int]:
        for first in count(0, PAGE):
            page = self._call(contract, function, *args, first, PAGE)
            yield from page
            if len(page) < PAGE:
                return

    def _events(self, contract: Contract, name: str, block: int, **indexed: int) -> list[Any]:
        if events := contract.events(name, block=block, **indexed):
            return [event.args for event in events]
        raise ChainError(f"The node no longer has the logs of block {block}. Use one that keeps them.")


def _as_entered(drone: Drone, round: Round) -> Drone:
    entry = round.entries.get(drone.key.operator)
    return replace(drone, shared=False) if entry and not entry.drones_shared else drone
