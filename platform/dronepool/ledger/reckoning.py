"""A deal's payments as things stand. contracts/libraries/Reckoning.sol gives the same when it settles."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

from dronepool.ledger.journal import FlightRecord, Journal
from dronepool.ledger.schedule import Schedule, ScheduledFlight, owner_of


class Figures(NamedTuple):
    """What a party agreed to. ``first_share`` is its share in the deal that bound first."""

    share: int
    first_share: int
    borne: int
    worst_debt: int


@dataclass(slots=True)
class Change:
    unspent: int = 0
    share_cut: int = 0
    miss_fees: int = 0
    flights_unreported: int = 0


def worst_debts(schedule: Schedule, parties: Sequence[Figures], members: int, miss_fee: int) -> list[int]:
    """Each flight can cost a party miss fees, or its pay if it is grounded, while its share stands."""
    at_risk = [0] * len(parties)
    for flight in schedule.flights:
        fees = miss_fee * sum(owner_of(parcel) != flight.dispatcher for parcel in flight.parcels)
        own_wear = flight.wear if flight.owner == flight.dispatcher else 0
        at_risk[flight.dispatcher] += max(fees, flight.travel + own_wear)
        at_risk[flight.owner] += flight.wear - own_wear + flight.fixed
    debts = [party.share - party.borne for party in parties]
    for position, party in enumerate(parties[: members if members > 1 else 0]):
        debts[position] += at_risk[position] - min(0, party.share, party.first_share)
    return [max(0, debt) for debt in debts]


def reckon(journal: Journal, parties: Sequence[Figures], miss_fee: int) -> list[Change]:
    changes = [Change() for _ in parties]
    passed_on: Counter[tuple[int, int]] = Counter()

    def pay(payer: int, payee: int, amount: int) -> None:
        changes[payer].miss_fees -= amount
        changes[payee].miss_fees += amount

    for positions in journal.schedule.duties():
        duty = [(journal.schedule.flights[i], journal.records[i]) for i in positions]
        _add_unspent(journal, duty, changes)
        due = [(flight, record) for flight, record in duty if not journal.is_excused(flight, record)]
        for (flight, record), blamed in zip(due, _blamed(due), strict=True):
            changes[flight.dispatcher].flights_unreported += record.outcome == "unreported"
            for owner in _owners_of_missed(flight, record, journal.cancelled):
                if blamed is None or blamed == flight.dispatcher or record.outcome != "grounded":
                    pay(flight.dispatcher, owner, miss_fee)
                else:
                    passed_on[blamed, owner] += miss_fee
    for change, cut in zip(changes, _cuts(parties, sum(change.unspent for change in changes)), strict=True):
        change.share_cut = cut
    for (payer, payee), amount in sorted(passed_on.items()):
        party, change = parties[payer], changes[payer]
        net = party.borne - change.unspent - party.share + change.share_cut + change.miss_fees
        pay(payer, payee, min(amount, party.worst_debt + net))
    return changes


def _add_unspent(
    journal: Journal, duty: Sequence[tuple[ScheduledFlight, FlightRecord]], changes: Sequence[Change]
) -> None:
    excused = [flight for flight, record in duty if journal.is_excused(flight, record)]
    for flight in excused:
        changes[flight.dispatcher].unspent += flight.travel
        changes[flight.owner].unspent += flight.wear
    if excused and not any(told.has_flown and not journal.is_excused(flight, told) for flight, told in duty):
        for flight, _ in duty:
            changes[flight.owner].unspent += flight.fixed


def _blamed(duty: Sequence[tuple[ScheduledFlight, FlightRecord]]) -> list[int | None]:
    """For each flight whose drone is broken or elsewhere, the dispatcher of the flight that left it so."""
    found: list[int | None] = []
    blamed, depot = None, duty[0][0].origin if duty else 0
    for flight, record in duty:
        found.append(blamed)
        if record.has_flown and not record.spare:
            blamed, depot = None, flight.destination if record.outcome == "flown" else 0
        if depot == flight.destination:
            blamed = None
        elif blamed is None:
            blamed = flight.dispatcher
    return found


def _owners_of_missed(flight: ScheduledFlight, record: FlightRecord, cancelled: Collection[int]) -> list[int]:
    return [
        owner_of(parcel)
        for parcel, reported, dispute in zip(flight.parcels, record.reported, record.disputes, strict=True)
        if (reported in ("missed", "unreported") or dispute == "upheld") and parcel not in cancelled
    ]


def _cuts(parties: Sequence[Figures], unspent: int) -> list[int]:
    """All shares shrink in one proportion. What replans added to the cost is the last to be given back."""
    if not unspent:
        return [0] * len(parties)
    shares = list(accumulate((party.share for party in parties), initial=0))
    firsts = list(accumulate((party.first_share for party in parties), initial=0))
    cost, first_cost = shares[-1], firsts[-1]
    if cost <= first_cost:
        sums = [share * unspent // cost for share in shares]
    elif unspent <= first_cost:
        sums = [first * unspent // first_cost for first in firsts]
    else:
        sums = [
            first + (share - first) * (unspent - first_cost) // (cost - first_cost)
            for share, first in zip(shares, firsts, strict=True)
        ]
    return [after - before for before, after in pairwise(sums)]
