"""Which transaction created a contract, found without old state, and without the node's index if need be."""

from collections.abc import Iterable, Sequence

from dronepool.chain.client import LOG_PAGE_BLOCKS, Chain
from dronepool.chain.contract import contract_address
from dronepool.chain.records import Sent


def creation_code(chain: Chain, address: str, transaction: str, block: int | None) -> bytes | None:
    """The code and arguments that created ``address``. ``block`` is where ``transaction`` is thought to be.

    The result is empty if that transaction did not create it, and None if the node cannot find it.
    """
    sent = chain.mined(transaction)
    if sent is None and block is not None and 0 <= block <= chain.head().number:
        sent = next((found for found in chain.creations(block) if found.hash == transaction), None)
    if sent is None:
        return None
    # A sender uses each nonce once, so no other transaction can have put code at this address.
    return sent.data if _created(sent) == address and chain.code(address) else b""


def creation_blocks(chain: Chain, addresses: Iterable[str], first: int, last: int) -> dict[str, int]:
    """The block that created each of these contracts, for those created from ``first`` to ``last``."""
    wanted, found = set(addresses), {}
    for block in range(first, last + 1):
        found.update({made: block for made in map(_created, chain.creations(block)) if made in wanted})
        if len(found) == len(wanted):
            break
    return found


def newest_log_block(chain: Chain, address: str, topics: Sequence[str]) -> int | None:
    """The block of the latest matching log. This reads back from the head, a page at a time."""
    for last in range(chain.head().number, -1, -LOG_PAGE_BLOCKS):
        if logs := chain.logs(address, topics, max(0, last - LOG_PAGE_BLOCKS + 1), last):
            return logs[-1].block
    return None


def _created(sent: Sent) -> str:
    return "" if sent.to else contract_address(sent.sender, sent.nonce)
