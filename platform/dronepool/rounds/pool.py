"""A pool: its chain and contracts, and the way in for each role."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Self

from filelock import FileLock

from droneplan.model.geometry import LatLon
from droneplan.model.problem import Depot, Drone
from dronepool.chain import Chain, Receipt, Signer
from dronepool.chain.keys import parse_address
from dronepool.chain.sending import await_earlier
from dronepool.errors import ConfigError
from dronepool.ledger.deployment import Contracts, deploy
from dronepool.ledger.fleet_writer import transaction_of
from dronepool.ledger.records import Transaction
from dronepool.ledger.view import View
from dronepool.ledger.writer import Writer
from dronepool.rounds.admin import Admin
from dronepool.rounds.config import CHAIN_FILE, CONFIG_FILE, Config, read_config, write_config
from dronepool.rounds.coordinator import Coordinator
from dronepool.rounds.next_steps import NextStep, next_steps
from dronepool.rounds.operator import Operator


class SharedDrones(NamedTuple):
    depots: tuple[Depot, ...]
    drones: tuple[Drone, ...]
    origin: LatLon | None


class Pool:
    """Get one from ``create``, ``open`` or ``deploy``. Leaving a ``with`` block closes its connection."""

    def __init__(self, chain: Chain, config: Config) -> None:
        self.chain = chain
        self.config = config
        self._contracts = Contracts(chain, config.addresses)

    @classmethod
    def deploy(
        cls,
        chain: Chain,
        admin: Signer,
        *,
        token: str | None = None,
        origin: LatLon | None = None,
        on_sent: Callable[[Transaction], None] = lambda _: None,
    ) -> Self:
        """A new pool on this chain, with no folder. Without a token it settles in play money."""
        if origin is not None and not (abs(origin[0]) <= 90 and abs(origin[1]) <= 180):
            raise ConfigError(f"{origin[0]}, {origin[1]} is not a latitude and a longitude.")
        await_earlier(chain, admin)
        address = None if token is None else parse_address(token)
        blocks = {}

        def note(step: str, receipt: Receipt) -> None:
            blocks[receipt.hash] = receipt.block
            on_sent(transaction_of(step, receipt))

        contracts, sent_in = deploy(chain, admin, address, note)
        writer = Writer(contracts, admin)
        if origin is not None:
            writer.set_origin(origin)
        if View.latest(contracts).can_seal:
            writer.publish_own_key()  # So that a sealed dispute can be shown to the admin.
        for sent in writer.sent:
            on_sent(sent)
        return cls(
            chain,
            Config(
                chain_id=chain.chain_id,
                addresses=contracts.addresses,
                deployment=sent_in,
                blocks={name: blocks[sent] for name, sent in sent_in.items()},
                play_money=not token,
            ),
        )

    @classmethod
    def create(
        cls,
        folder: str | Path,
        admin: Signer,
        *,
        rpc: str | None = None,
        token: str | None = None,
        origin: LatLon | None = None,
    ) -> Self:
        """A lasting pool, on the network at ``rpc`` or else on an embedded chain in the folder.

        The config file is written last, so an attempt that was cut short can simply be made again.
        If the folder already holds just such a pool, that one is opened.
        """
        folder = Path(folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ConfigError(f"Cannot make the folder {folder}: {error.strerror}.") from None
        with FileLock(folder / ".init.lock"), ExitStack() as on_failure:
            if (folder / CONFIG_FILE).exists():
                pool = cls.open(folder)
                on_failure.callback(pool.close)
                if not pool._is_as_asked(admin, rpc, token, origin):
                    raise ConfigError(f"{folder} already holds another pool. Choose another folder.")
            else:
                chain = Chain.over_http(rpc) if rpc else Chain.on_disk(folder / CHAIN_FILE, create=True)
                pool = cls.deploy(on_failure.enter_context(chain), admin, token=token, origin=origin)
                pool.config = replace(pool.config, rpc=rpc)
                write_config(folder, pool.config)
            on_failure.pop_all()
        return pool

    @classmethod
    def open(cls, folder: str | Path, *, rpc: str | None = None) -> Self:
        """The pool in a folder. ``rpc`` names another node of its chain, or a relay."""
        return cls._open(Path(folder), rpc, Chain.over_http)

    @classmethod
    def _open(cls, folder: Path, rpc: str | None, connect: Callable[[str], Chain]) -> Self:
        config = read_config(folder)
        url = rpc or config.rpc
        if not url and not (folder / CHAIN_FILE).exists():
            raise ConfigError(
                f"There is no chain at {folder / CHAIN_FILE}, and {CONFIG_FILE} names no node. Give a node "
                "or relay of the pool's chain with --rpc or DRONEPOOL_RPC."
            )
        with ExitStack() as on_failure:
            chain = on_failure.enter_context(connect(url) if url else Chain.on_disk(folder / CHAIN_FILE))
            if chain.chain_id != config.chain_id:
                raise ConfigError(
                    f"The pool in {folder} is on chain {config.chain_id}, but this is chain {chain.chain_id}."
                )
            pool = cls(chain, config)
            pool._contracts.require_wired()
            on_failure.pop_all()
        return pool

    def close(self) -> None:
        self.chain.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def verify(self) -> None:
        """Raise ``RefusedError`` unless the pool's contracts were deployed from a released version's code."""
        self._contracts.require_wired()
        self._contracts.require_released(self.config.deployment, self.config.blocks)

    def view(self, reader: Signer | None = None) -> View:
        """The ledger as it stands. A view does not change; take another to see later steps.

        Of a sealed round it shows what the ``reader``'s key may see, or else what a stranger may.
        """
        view = View.latest(self._contracts)
        return view.seen_by(reader) if reader else view

    def admin(self, signer: Signer) -> Admin:
        return Admin(self._contracts, signer)

    def coordinator(self, signer: Signer) -> Coordinator:
        return Coordinator(self._contracts, signer)

    def operator(self, signer: Signer) -> Operator:
        return Operator(self._contracts, signer, play_money=self.config.play_money)

    def next_steps(self, round: int) -> list[NextStep]:
        """Who must do what next in a round, and by when. Empty once it has ended."""
        return next_steps(self.view(), round, self.chain.now_s())

    def shared_drones(self) -> SharedDrones:
        """The drones that are shared, in service and in no deal, with the depots where they stand."""
        view = self.view()
        drones = tuple(record.drone for record in view.drones() if record.is_free and record.drone.shared)
        stations = {drone.depot for drone in drones}
        hosts = sorted({station.operator for station in stations})
        depots = tuple(depot for host in hosts for depot in view.depots(host) if depot.key in stations)
        return SharedDrones(depots, drones, view.origin)

    def _is_as_asked(self, admin: Signer, rpc: str | None, token: str | None, origin: LatLon | None) -> bool:
        view, config = self.view(), self.config
        same_token = parse_address(token) == config.addresses.token if token else config.play_money
        same_origin = origin is None or view.origin == tuple(round(part, 7) for part in origin)
        return view.admin == admin.address and rpc == config.rpc and same_token and same_origin


def open_through(connect: Callable[[str], Chain], folder: Path, rpc: str | None) -> Pool:
    """As ``Pool.open``, for a caller that reaches a node's URL in a way of its own."""
    return Pool._open(folder, rpc, connect)
