"""Reads of deals, and of what each one commits to, all at one block.

An approval names a digest, which is worked out here from the answers that the view has kept. All else of a
deal is checked against the hashes under that digest. So a member signs what it was shown or nothing,
whatever its node says.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, get_args

from eth_utils.crypto import keccak

from dronepool.errors import ChainError, ConfigError, RefusedError
from dronepool.ledger.annex import Annex
from dronepool.ledger.deployment import Contracts
from dronepool.ledger.journal import Journal, Layout
from dronepool.ledger.reckoning import Change, Figures, reckon, worst_debts
from dronepool.ledger.records import Deal, Party, Stage
from dronepool.ledger.round_view import RoundView, postings_hash
from dronepool.ledger.schedule import Schedule, hash_words


class Proposed(NamedTuple):
    """What a proposal's event holds. The annex is still wrapped."""

    schedule: Schedule
    legs: bytes
    annex: bytes


class DealView(RoundView):
    def __init__(self, contracts: Contracts, block: int) -> None:
        super().__init__(contracts, block)
        self._deals: dict[int, Deal] = {}
        self._proposals: dict[int, Proposed] = {}
        self._journals: dict[int, tuple[Journal, Any]] = {}

    @property
    def deal_count(self) -> int:
        return int(self._call(self._contracts.deals, "dealCount"))

    @property
    def total_saved(self) -> int:
        """Stated stand-alone costs less shares, over all settled deals."""
        return int(self._call(self._contracts.settlement, "totalSaved"))

    def deals(self, round: int) -> list[Deal]:
        """Every proposal of a round, oldest first."""
        self.round(round)  # Refuses a round that does not exist.
        return [self.deal(number) for number in self._pages(self._contracts.deals, "dealsOf", round)]

    def deal(self, number: int) -> Deal:
        if number not in self._deals:
            if not 1 <= number <= self.deal_count:
                raise ConfigError(f"The pool has no deal {number}.")
            self._deals[number] = self._read_deal(number)
        return self._deals[number]

    def standing(self, number: int) -> Deal:
        """The deal, or the replan that has taken its place."""
        deal = self.deal(number)
        while deal.replaced_by is not None and deal.replaced_by > deal.number:
            deal = self.deal(deal.replaced_by)
        return deal

    def lineage(self, deal: Deal) -> list[Deal]:
        """The deal and those that it replaces, back to the one that bound first."""
        deals = [deal]
        while deal.replaces is not None and deal.replaces < deal.number:
            deals.append(deal := self.deal(deal.replaces))
        return deals

    def digest(self, deal: Deal) -> bytes:
        """The digest of a deal with this view's figures, terms, orders and plan."""
        row, rows = self._rows(deal.number)
        self._require_orders_as_hashed(deal.number)
        fee = self.round(deal.round).terms.fee_per_miss
        debts = worst_debts(self.schedule(deal), _figures(rows), len(deal.members), fee)
        if debts != [party.worstDebt for party in rows]:
            raise ChainError(
                f"The node gave worst-case debts for deal {deal.number} that do not follow from it."
            )
        if self._digest(deal.number) != row.digest:
            raise ChainError(
                f"The digest that the node gave for deal {deal.number} is not that of the deal it showed. "
                "Use another node."
            )
        return bytes(row.digest)

    def schedule(self, deal: Deal) -> Schedule:
        return self._proposed(deal.number).schedule

    def annex(self, deal: Deal) -> Annex:
        try:
            return Annex.from_bytes(self._unwrap(self._proposed(deal.number).annex))
        except ValueError:
            raise RefusedError(
                f"The paths and workings of deal {deal.number} cannot be read. Either its proposer did not "
                "post them soundly, or the node lacks their logs."
            ) from None

    def journal(self, deal: Deal) -> Journal:
        """What has been recorded of the deal's flights and parcels, by their numbers."""
        return self._journal(deal.number)[0]

    def named(self, deal: Deal) -> tuple[Any, ...]:
        """How a step names the deal to the contracts."""
        return (deal.number, deal.digest, self.schedule(deal).packed)

    def _rows(self, deal: int) -> Any:
        return self._call(self._contracts.deals, "deal", deal)

    def _read_deal(self, number: int) -> Deal:
        row, rows = self._rows(number)
        stage = get_args(Stage)[row.stage]
        if stage == "settled":
            state = self._call(self._contracts.settlement, "stateOf", number, row.pact.root, [])
            changes, open_disputes = [Change(*result) for result in state.results], 0
        else:
            journal, state = self._journal(number)
            fee = self.round(row.pact.round).terms.fee_per_miss
            changes, open_disputes = reckon(journal, _figures(rows), fee), journal.open_disputes
        parties = (
            Party(
                operator=self._name(party.operator),
                is_member=(is_member := position < row.pact.memberCount),
                standalone=party.standalone,
                share=party.share,
                borne=party.borne,
                miss_fees=change.miss_fees,
                worst_debt=party.worstDebt,
                flights_unreported=change.flights_unreported,
                approved=party.approved,
                declined=party.declined,
                confirmed=bool(state and state.confirmed >> position & 1),
                unspent=change.unspent,
                share_cut=change.share_cut,
                affected=not party.unaffected,
                ground_from_s=_second(state.stopped.votes[position]) if state and is_member else None,
            )
            for position, (party, change) in enumerate(zip(rows, changes, strict=True))
        )
        return Deal(
            number=number,
            round=row.pact.round,
            stage=stage,
            proposer=self._name(row.proposer),
            proposed_block=row.proposedBlock,
            parties={party.operator: party for party in parties},
            flights=row.flightCount,
            open_disputes=open_disputes,
            plan_hash=row.scheduleHash,
            digest=self._digest(number),
            bind_by=row.bindBy,
            replaces=row.replaces or None,
            from_s=row.fromS,
            replaced_by=row.replacedBy or None,
            grounded_from_s=_second(state.stopped.from_) if state else None,
        )

    def _journal(self, deal: int) -> tuple[Journal, Any]:
        """With the settlement contract's state, of which a first deal has none until it binds."""
        if deal not in self._journals:
            row, rows = self._rows(deal)
            counts = [party.orderCount for party in rows[: row.pact.memberCount]]
            layout = Layout(self._proposed(deal).schedule, row.pact.root, counts)
            if get_args(Stage)[row.stage] in ("proposed", "declined") and not row.replaces:
                self._journals[deal] = layout.read(b"", None), None
            else:
                state = self._call(self._contracts.settlement, "stateOf", deal, row.pact.root, layout.keys)
                self._journals[deal] = layout.read(state.words, _second(state.stopped.from_)), state
        return self._journals[deal]

    def _proposed(self, deal: int) -> Proposed:
        if deal not in self._proposals:
            row, _ = self._rows(deal)
            event = self._events(self._contracts.deals, "Proposed", row.proposedBlock, deal=deal)[0]
            found = Proposed(Schedule.unpack(*event.schedule), event.workings, event.annex)
            if (found.schedule.hash, keccak(keccak(found.legs) + found.annex)) != (
                row.scheduleHash,
                row.annexHash,
            ):
                raise ChainError(f"The node gave a plan for deal {deal} that does not match its hash.")
            self._proposals[deal] = found
        return self._proposals[deal]

    def _digest(self, deal: int) -> bytes:
        """As in contracts/Deals.sol."""
        row, rows = self._rows(deal)
        figures = bytes(32)
        for party in rows:
            figures = hash_words(
                (figures, party.operator, party.share, party.standalone, party.borne, party.worstDebt)
            )
        accounts = (
            int(self.members[party.operator - 1].address, 16) for party in rows[: row.pact.memberCount]
        )
        return hash_words(
            (
                *(self._contracts.chain.chain_id, int(self._contracts.deals.address, 16), deal),
                *(row.pact.round, row.replaces, row.fromS, self._rules_hash(row.pact.round)),
                *(row.ordersHash, row.scheduleHash, row.annexHash, figures, *accounts),
            )
        )

    def _require_orders_as_hashed(self, deal: int) -> None:
        """Late orders may have followed those that the deal covers."""
        row, rows = self._rows(deal)
        found = bytes(32)
        for party in rows[: row.pact.memberCount]:
            postings = self.postings(row.pact.round, self._name(party.operator))
            found = keccak(found + postings_hash(one for one in postings if one.first < party.orderCount))
        if found != row.ordersHash:
            raise ChainError(f"The node gave orders for deal {deal} that are not those under its digest.")


def _figures(rows: Sequence[Any]) -> list[Figures]:
    return [Figures(party.share, party.firstShare, party.borne, party.worstDebt) for party in rows]


def _second(field: int) -> int | None:
    return field - 1 if field else None
