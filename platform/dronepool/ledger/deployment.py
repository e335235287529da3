"""The contracts of one pool: putting them on a chain, and finding them again."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from dronepool.chain import Artifact, Chain, Contract, Receipt, Reverted, Signer
from dronepool.chain.provenance import creation_blocks, creation_code, newest_log_block
from dronepool.chain.rpc import to_hex
from dronepool.chain.suitability import require_suitable
from dronepool.errors import ChainError, ConfigError, RefusedError

VERSION = 2
"""Of the contracts that a new pool gets."""
TOKEN_DECIMALS = 6
DEPLOYMENT_BLOCKS = 2_000  # Three transactions that each wait two minutes, at four blocks a second, and more.


class Addresses(NamedTuple):
    registry: str
    rounds: str
    settlement: str
    checker: str
    vault: str
    token: str


DEPLOYED = (*Addresses._fields, "deals")
"""The names under which a config file keeps the transactions that created a pool's contracts."""


class Contracts:
    """The registry says which version they are. In the first, ``deals`` is ``settlement``."""

    def __init__(self, chain: Chain, addresses: Addresses) -> None:
        self.chain = chain
        self.addresses = addresses
        self.version = version = _version_of(chain, addresses.registry)
        self.registry = Contract(chain, Artifact.named("Registry", version), addresses.registry)
        self.rounds = Contract(chain, Artifact.named("Rounds", version), addresses.rounds)
        self.settlement = Contract(chain, Artifact.named("Settlement", version), addresses.settlement)
        self.checker = Contract(chain, Artifact.named("FleetChecker", version), addresses.checker)
        self.vault = Contract(chain, Artifact.named("Vault", version), addresses.vault)
        # Its ABI is any ERC-20's, with ``mint`` added.
        self.token = Contract(chain, Artifact.named("SandboxToken", version), addresses.token)
        self.deals = self.settlement
        if version > 1:
            self.deals = Contract(chain, Artifact.named("Deals", version), self.registry.call("deals"))

    def require_wired(self) -> None:
        """Refuse addresses that are not one pool's, so that no deposit goes to another pool's vault."""
        links = (
            (self.registry, "settlement", "settlement"),
            (self.settlement, "REGISTRY", "registry"),
            (self.deals, "ROUNDS", "rounds"),
            (self.deals, "VAULT", "vault"),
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
        # The deals contract creates the vault.
        arguments: dict[str, tuple[str, ...]] = {
            "registry": (),
            "rounds": (registry,),
            "checker": (registry, rounds),
        }
        if self.deals is self.settlement:
            arguments["settlement"] = (registry, rounds, token)
        else:
            arguments |= {"deals": (registry, rounds, token), "settlement": (registry, self.deals.address)}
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
        addresses = {getattr(self, name).address: name for name in names}
        last = min(self.chain.head().number, first + DEPLOYMENT_BLOCKS)
        found = creation_blocks(self.chain, addresses, first, last)
        return {addresses[address]: block for address, block in found.items()}


def deploy(
    chain: Chain,
    admin: Signer,
    token: str | None,
    on_sent: Callable[[str, Receipt], None],
    version: int = VERSION,
) -> tuple[Contracts, dict[str, str]]:
    """A new pool, and the transaction that created each contract. Without a token, it gets play money."""
    created = {}

    def create(name: str, *args: Any) -> Contract:
        contract, receipt = Contract.deploy(chain, Artifact.named(name, version), admin, *args)
        on_sent("deploy", receipt)
        created[contract.address] = receipt.hash
        return contract

    names = ["Registry", "Rounds", *(["Deals"] if version > 1 else []), "Settlement", "FleetChecker"]
    names += ["SandboxToken"] if token is None else []
    require_suitable(chain, admin, [Artifact.named(name, version) for name in names])
    if token is None:
        token = create("SandboxToken").address
    else:
        _require_token(chain, token)
    registry = create("Registry")
    rounds = create("Rounds", registry.address)
    if version > 1:
        deals = create("Deals", registry.address, rounds.address, token)
        settlement = create("Settlement", registry.address, deals.address)
        wiring: tuple[str, ...] = ("wire", deals.address, settlement.address)
    else:
        deals = settlement = create("Settlement", registry.address, rounds.address, token)
        wiring = ("setSettlement", settlement.address)
    checker = create("FleetChecker", registry.address, rounds.address)
    on_sent("deploy", registry.send(admin, *wiring))
    on_sent("deploy", rounds.send(admin, "setChecker", checker.address, True))
    vault = deals.call("VAULT")
    addresses = Addresses(registry.address, rounds.address, settlement.address, checker.address, vault, token)
    named = {**addresses._asdict(), **({"deals": deals.address} if deals is not settlement else {})}
    return Contracts(chain, addresses), {name: created[at] for name, at in named.items() if at in created}


def _version_of(chain: Chain, registry: str) -> int:
    """What is no registry at all counts as the first version, and fails the check of the wiring."""
    try:
        version: int = Contract(chain, Artifact.named("Registry", VERSION), registry).call("VERSION")
    except Reverted:
        return 1
    except ChainError:
        if chain.code(registry):
            raise
        return 1
    if not 1 < version <= VERSION:
        raise ConfigError(
            f"The pool has contracts of version {version}, and this Dronepool knows up to {VERSION}. "
            "Upgrade Dronepool."
        )
    return version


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
