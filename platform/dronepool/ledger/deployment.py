"""The contracts of one pool: putting them on a chain, and finding them again."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from dronepool.chain import Artifact, Chain, Contract, Receipt, Reverted, Signer
from dronepool.chain.provenance import creation_blocks, creation_code, newest_log_block
from dronepool.chain.rpc import to_hex
from dronepool.chain.suitability import require_suitable
from dronepool.errors import ChainError, ConfigError, RefusedError

TOKEN_DECIMALS = 6
DEPLOYMENT_BLOCKS = 2_000  # Three transactions that each wait two minutes, at four blocks a second, and more.


class Addresses(NamedTuple):
    registry: str
    rounds: str
    settlement: str
    checker: str
    vault: str
    token: str


class Contracts:
    def __init__(self, chain: Chain, addresses: Addresses, version: int = 1) -> None:
        self.chain = chain
        self.addresses = addresses
        self.version = version
        self.registry = Contract(chain, Artifact.named("Registry", version), addresses.registry)
        self.rounds = Contract(chain, Artifact.named("Rounds", version), addresses.rounds)
        self.settlement = Contract(chain, Artifact.named("Settlement", version), addresses.settlement)
        self.checker = Contract(chain, Artifact.named("FleetChecker", version), addresses.checker)
        self.vault = Contract(chain, Artifact.named("Vault", version), addresses.vault)
        # Its ABI is any ERC-20's, with ``mint`` added.
        self.token = Contract(chain, Artifact.named("SandboxToken", version), addresses.token)

    def require_wired(self) -> None:
        """Refuse addresses that are not one pool's, so that no deposit goes to another pool's vault."""
        links = (
            (self.registry, "settlement", "settlement"),
            (self.settlement, "REGISTRY", "registry"),
            (self.settlement, "ROUNDS", "rounds"),
            (self.settlement, "VAULT", "vault"),
            (self.vault, "TOKEN", "token"),
        )
        for contract, getter, name in links:
            if not self.chain.code(contract.address):
                raise ConfigError(f"Chain {self.chain.chain_id} has no contract at {contract.address}.")
            try:
                linked = contract.call(getter)
            except Reverted:
                raise ConfigError(f"{contract.address} is not a {contract.artifact.name} contract.") from None
            if linked != getattr(self.addresses, name):
                raise ConfigError(f"The pool's {name} is at {linked}, not where its config file says.")

    def require_released(self, deployment: Mapping[str, str], blocks: Mapping[str, int]) -> None:
        """Refuse contracts that these transactions did not create from their version's released code.

        Comparing the code on the chain would not do: another constructor could have written itself a balance.
        ``blocks`` says where to find a transaction that has left the node's index.
        """
        registry, rounds, token = self.addresses.registry, self.addresses.rounds, self.addresses.token
        # The settlement contract creates the vault.
        arguments = {
            "registry": (),
            "rounds": (registry,),
            "settlement": (registry, rounds, token),
            "checker": (registry, rounds),
        }
        for name, values in arguments.items():
            contract: Contract = getattr(self, name)
            if name not in deployment:
                raise RefusedError(
                    f"The pool's config file does not say which transaction deployed its {name}."
                )
            code = creation_code(self.chain, contract.address, deployment[name], blocks.get(name))
            if code is None and name not in blocks:
                blocks = {**self._search_blocks(arguments), **blocks}
                code = creation_code(self.chain, contract.address, deployment[name], blocks.get(name))
            if code is None:
                raise RefusedError(
                    f"The node has no transaction {deployment[name]}, which should have deployed the {name}."
                )
            if code != contract.artifact.bytecode + contract.artifact.constructor.inputs.encode(values):
                raise RefusedError(
                    f"The pool's {name} at {contract.address} was not deployed from this release's code."
                )

    def _search_blocks(self, names: Iterable[str]) -> dict[str, int]:
        """Where these contracts were created, for a config file that does not say, as release 0.1's do not.

        The registry comes first, and its constructor logs the first owner. The others follow closely.
        """
        first_owner = [to_hex(self.registry.artifact.events["OwnershipTransferred"].topic), to_hex(bytes(32))]
        first = newest_log_block(self.chain, self.registry.address, first_owner)
        if first is None:
            return {}
        addresses = {getattr(self.addresses, name): name for name in names}
        last = min(self.chain.head().number, first + DEPLOYMENT_BLOCKS)
        found = creation_blocks(self.chain, addresses, first, last)
        return {addresses[address]: block for address, block in found.items()}


def deploy(
    chain: Chain, admin: Signer, token: str | None, on_sent: Callable[[str, Receipt], None]
) -> tuple[Contracts, dict[str, str]]:
    """A new pool, and the transaction that created each contract. Without a token, it gets play money."""
    created = {}

    def create(name: str, *args: Any) -> Contract:
        contract, receipt = Contract.deploy(chain, Artifact.named(name), admin, *args)
        on_sent("deploy", receipt)
        created[contract.address] = receipt.hash
        return contract

    names = ["Registry", "Rounds", "Settlement", "FleetChecker", *(["SandboxToken"] if token is None else [])]
    require_suitable(chain, admin, [Artifact.named(name) for name in names])
    if token is None:
        token = create("SandboxToken").address
    else:
        _require_token(chain, token)
    registry = create("Registry")
    rounds = create("Rounds", registry.address)
    settlement = create("Settlement", registry.address, rounds.address, token)
    checker = create("FleetChecker", registry.address, rounds.address)
    on_sent("deploy", registry.send(admin, "setSettlement", settlement.address))
    on_sent("deploy", rounds.send(admin, "setChecker", checker.address, True))
    vault = settlement.call("VAULT")
    addresses = Addresses(registry.address, rounds.address, settlement.address, checker.address, vault, token)
    hashes = {name: created[address] for name, address in addresses._asdict().items() if address in created}
    return Contracts(chain, addresses), hashes


def _require_token(chain: Chain, address: str) -> None:
    if not chain.code(address):
        raise ConfigError(f"Chain {chain.chain_id} has no contract at {address}, so that is not a token.")
    try:
        decimals = Contract(chain, Artifact.named("SandboxToken"), address).call("decimals")
    except (Reverted, ChainError):
        raise ConfigError(f"The contract at {address} is not an ERC-20 token.") from None
    if decimals != TOKEN_DECIMALS:
        raise ConfigError(
            f"The token at {address} has {decimals} decimals, and a pool needs {TOKEN_DECIMALS}."
        )
