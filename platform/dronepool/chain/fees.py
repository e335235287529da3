"""What a transaction offers for its gas, at first and when it is sent again."""

import os
import re
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from dronepool.chain.client import Chain
from dronepool.chain.rpc import RpcError
from dronepool.errors import ChainError, ConfigError

CAP_VARIABLE = "DRONEPOOL_MAX_FEE"
COIN = 10**18  # In wei.
MOST_TIMES_THE_MARKET = 16


class Fees(NamedTuple):
    """In wei for a unit of gas. ``tip`` is None on a network from before EIP-1559."""

    most: int
    tip: int | None

    def fields(self) -> dict[str, int]:
        if self.tip is None:
            return {"gasPrice": self.most}
        return {"maxFeePerGas": self.most, "maxPriorityFeePerGas": self.tip}

    def at_most(self, ceiling: int) -> "Fees":
        return Fees(min(self.most, ceiling), None if self.tip is None else min(self.tip, self.most, ceiling))


def first_fees(chain: Chain, gas: int) -> Fees:
    """The market's fees. They and the gas are the node's word, so the user caps what they come to."""
    price, fees = _market(chain)
    if price * gas > (cap := _cap()):
        raise ChainError(
            f"At the node's prices this step could cost {price * gas / COIN:.6g} of the network's coin, "
            f"and {CAP_VARIABLE} allows {cap / COIN:.6g}. It was not sent."
        )
    return fees.at_most(cap // gas)


def raised_fees(chain: Chain, gas: int, offered: Fees) -> Fees:
    """Fees that replace a waiting transaction: half as much again, and no less than the market's.

    Nodes want both parts a tenth higher. Where the limits leave no room for that, the offer stands.
    """
    _, market = _market(chain)
    most = max(market.most, (3 * offered.most + 1) // 2)
    tip = None if offered.tip is None else max(market.tip or 0, (3 * offered.tip + 1) // 2, most // 10, 1)
    higher = Fees(most, tip).at_most(min(MOST_TIMES_THE_MARKET * market.most, _cap() // gas))
    return higher if 10 * higher.most > 11 * offered.most else offered


def gas_price(chain: Chain) -> int:
    """What a unit of gas in the next block should cost."""
    return _market(chain)[0]


def _market(chain: Chain) -> tuple[int, Fees]:
    """The price of gas, and the fees that should get a transaction into one of the next blocks."""
    if chain.is_embedded:
        return 0, Fees(0, None)
    base_fee, price = chain.head().base_fee_wei, chain.number("eth_gasPrice")
    if base_fee is None:
        return price, Fees(price, None)
    if base_fee == price == 0:
        return 0, Fees(0, 0)  # A consortium's free network.
    # Besu suggests no tip, but its validators want the price that it quotes.
    tip = max(0, price - base_fee)
    with suppress(RpcError):
        tip = max(tip, chain.number("eth_maxPriorityFeePerGas"))
    # Twice the base fee outlasts five full blocks. What is not needed is not charged.
    return base_fee + tip, Fees(2 * base_fee + tip, tip)


def _cap() -> int:
    text = os.environ.get(CAP_VARIABLE, "").strip() or "1"
    if not re.fullmatch(r"[0-9]{1,10}(\.[0-9]{1,18})?", text):
        raise ConfigError(f"{CAP_VARIABLE} must be an amount of the network's coin, such as 0.05 or 20.")
    return int(Decimal(text) * COIN)
