"""What to show as a party's payment while a deal's reports are still coming in."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dronepool.ledger.records import Deal, Party


def are_fees_known(deal: "Deal") -> bool:
    """Until then, the ledger counts each parcel that is not reported yet as missed."""
    return deal.stage == "settled" or not any(party.flights_unreported for party in deal.parties.values())


def net_payment(deal: "Deal", party: "Party") -> int:
    """Until all flights are reported, the payment if no parcel is missed."""
    return party.net if are_fees_known(deal) else party.net - party.miss_fees
