"""A proposal's digest, worked out as release 0.1's contracts do.

An approval names the digest, and the contract refuses any but the deal's own. So a client that computes it
from the figures that it has checked approves those figures or nothing, whatever its node says.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import get_args

from eth_utils.crypto import keccak

from dronepool.ledger.plans import Manifest
from dronepool.ledger.records import Deal, Round, Stage
from dronepool.ledger.schedule import hash_words
from dronepool.ledger.v1.plans import drones_of


def worst_debts(deal: Deal, round: Round, manifest: Manifest) -> dict[str, int]:
    """At worst a member misses every parcel that it carries for others, and all of its own arrive."""
    owed, _ = _parcels_at_stake(manifest)
    return {
        name: max(0, party.share - party.borne + owed[name] * round.terms.fee_per_miss)
        for name, party in deal.parties.items()
    }


def proposal_digest(
    deal: Deal, round: Round, manifest: Manifest, orders: Sequence[int], numbers: Mapping[str, int]
) -> bytes:
    """``orders`` are the members' as posted, and ``numbers`` has each member of the pool by name."""
    words, handlers = manifest.named
    by, flights = round.deadlines, len(words)
    record = (
        *(get_args(Stage).index("proposed"), round.number, numbers[deal.proposer], deal.proposed_block),
        *(len(deal.members), 0, 0, flights, flights, len(handlers), 0),
        *(round.terms.fee_per_miss, by.report_by, by.dispute_by, by.rule_by),
        *(deal.plan_hash, hash_words(words), keccak(handlers), hash_words(drones_of(words))),
        0,
    )
    owed, due = _parcels_at_stake(manifest)
    dispatched = Counter(flight.origin.operator for flight in manifest.flights)
    parties = [
        field
        for name, party in deal.parties.items()
        for field in (
            *(numbers[name], party.share, party.standalone, party.borne),
            *(owed[name], due[name], party.worst_debt, dispatched[name], 0, 0, 0),
        )
    ]
    # In the ABI's encoding, the list of parties comes last, and its offset stands in its place.
    offset = 32 * (len(record) + 2)
    return hash_words([*record, offset, hash_words(orders), len(deal.parties), *parties])


def _parcels_at_stake(manifest: Manifest) -> tuple[Counter[str], Counter[str]]:
    """How many of others' parcels each member dispatches, and how many of its own others dispatch."""
    pairs = [
        (flight.origin.operator, order.operator)
        for flight in manifest.flights
        for order in flight.orders
        if order.operator != flight.origin.operator
    ]
    return Counter(dispatcher for dispatcher, _ in pairs), Counter(owner for _, owner in pairs)
