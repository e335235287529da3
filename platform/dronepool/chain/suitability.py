"""Whether a network can hold a pool, found with reads alone, before anything is paid for."""

from collections.abc import Sequence

from droneplan.model.warnings import warn
from dronepool.chain.abi import Artifact
from dronepool.chain.client import Chain
from dronepool.chain.fees import COIN, gas_price
from dronepool.chain.keys import Signer
from dronepool.chain.rpc import MAX_TRANSACTION_GAS, RpcError
from dronepool.chain.sending import require_fit_key
from dronepool.errors import ChainError, ConfigError

# Both return block.number. The second uses PUSH0, TLOAD and MCOPY on the way.
_PLAIN_PROBE = bytes.fromhex("43 6000 52 6020 6000 f3")
_CANCUN_PROBE = bytes.fromhex("5f 5c 50 43 5f 52 6020 5f 6020 5e 6020 6020 f3")


def require_suitable(chain: Chain, payer: Signer, contracts: Sequence[Artifact]) -> None:
    """Refuse a network on which these contracts would not run, or on which ``payer`` cannot deploy them."""
    if chain.is_embedded:
        return
    require_fit_key(chain, payer)
    head, name = chain.head(), f"Chain {chain.chain_id}"
    gas = [deployment_gas(contract) for contract in contracts]
    if head.gas_limit < max(gas):
        raise ConfigError(
            f"{name} has blocks of {head.gas_limit:,} gas, and deploying a pool needs {max(gas):,}. "
            f"The largest rounds need {MAX_TRANSACTION_GAS:,}. Nothing was sent."
        )
    # The first probe's failure is the node's own, and so is passed on as it is.
    seen = int.from_bytes(chain.call(None, _PLAIN_PROBE, block=head.number))
    if seen - head.number not in (0, 1):  # Some nodes run a call as part of the next block.
        raise ConfigError(
            f"{name} is at block {head.number:,}, but its contracts see block.number as {seen:,}, as on "
            "Arbitrum. A pool finds its orders and plans by that number. Nothing was sent."
        )
    try:
        chain.call(None, _CANCUN_PROBE, block=head.number)
    except RpcError as error:
        raise ConfigError(
            f"{name} does not follow the Cancun rules, which the contracts need "
            f"({error.message.rstrip('.')}). Nothing was sent."
        ) from None
    needed, held = sum(gas) * gas_price(chain), chain.balance(payer.address)
    if held < needed:
        raise ChainError(
            f"{payer.address} has too little of the network's coin to pay for gas: it holds "
            f"{held / COIN:.6g}, and deploying may cost {needed / COIN:.6g}. Nothing was sent."
        )
    if head.gas_limit < MAX_TRANSACTION_GAS:
        warn(
            f"This network's blocks hold {head.gas_limit:,} gas, and the largest rounds need "
            f"{MAX_TRANSACTION_GAS:,}. A step that does not fit is refused before it is sent."
        )


def deployment_gas(contract: Artifact) -> int:
    """An upper estimate: 200 gas to store a byte, 16 to send it, and an allowance for the constructor."""
    return 216 * len(contract.bytecode) + 250_000
