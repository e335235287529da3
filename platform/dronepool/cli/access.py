"""What the commands of a lasting pool share: finding the pool, unlocking a key, and saying what was done."""

import functools
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from droneplan.model.errors import InputError
from dronepool.cli import options
from dronepool.cli.output import print_json, say

if TYPE_CHECKING:
    from dronepool.chain import Signer
    from dronepool.ledger.view import View
    from dronepool.rounds.admin import Admin
    from dronepool.rounds.coordinator import Coordinator
    from dronepool.rounds.operator import Operator
    from dronepool.rounds.pool import Pool

PoolFolder = Annotated[
    Path,
    typer.Option("--pool", metavar="DIR", envvar="DRONEPOOL_POOL", help="The folder that holds pool.toml."),
]
Rpc = Annotated[
    str | None,
    typer.Option(
        "--rpc", metavar="URL", envvar="DRONEPOOL_RPC", help="A node of the pool's chain, or a relay."
    ),
]
Keystore = Annotated[
    Path | None,
    typer.Option(
        "--keystore",
        metavar="FILE",
        help="The key to sign with. By default, DRONEPOOL_KEYSTORE or DRONEPOOL_PRIVATE_KEY.",
    ),
]

_SHARED = {"pool": (PoolFolder, Path()), "rpc": (Rpc, None), "keystore": (Keystore, None)}
_UNITS_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}
_Role = TypeVar("_Role", bound="Coordinator")


class Access:
    """One command's pool and key. Each is opened when first used."""

    def __init__(self, folder: Path, rpc: str | None, keystore: Path | None, as_json: bool) -> None:
        self.folder, self.rpc, self.keystore, self.as_json = folder, rpc, keystore, as_json
        self.stack = ExitStack()
        self._roles: list[Coordinator] = []

    @functools.cached_property
    def pool(self) -> "Pool":
        from dronepool.rounds.pool import Pool

        return self.stack.enter_context(Pool.open(self.folder, rpc=self.rpc))

    @functools.cached_property
    def signer(self) -> "Signer":
        return unlock(self.keystore)

    def admin(self) -> "Admin":
        return self._keep(self.pool.admin(self.signer))

    def coordinator(self) -> "Coordinator":
        return self._keep(self.pool.coordinator(self.signer))

    def operator(self) -> "Operator":
        return self._keep(self.pool.operator(self.signer))

    def view(self, round: int) -> "View":
        """The ledger. Of a sealed round it shows what the command's key may see, if it has been given one."""
        from dronepool.chain.keys import KEY_VARIABLE, KEYSTORE_VARIABLE

        view = self.pool.view()
        has_key = self.keystore or os.environ.get(KEYSTORE_VARIABLE) or os.environ.get(KEY_VARIABLE)
        return view.seen_by(self.signer) if has_key and view.round(round).planner else view

    def name_or_own(self, name: str | None) -> str:
        """A member's name. Reading needs no key, unless it is to say who is asking."""
        return self.pool.view().member(self.signer.address if name is None else name).name

    @contextmanager
    def resuming(self, request: object, mark: Callable[[], int]) -> Iterator[int | None]:
        """Print the result inside this block: a run counts as finished once it has said so."""
        from dronepool.rounds.journal import resumable

        which = (self.pool.config.addresses.registry, request)
        with resumable(self.folder, self.signer.address, which, mark) as earlier:
            yield earlier
            sys.stdout.flush()

    def done(self, text: str, document: Mapping[str, Any]) -> None:
        """The result of a step, with the transactions that it took: none, if it had been done before."""
        sent = [transaction for role in self._roles for transaction in role.sent]
        if self.as_json:
            rows = [{"step": one.step, "hash": one.hash, "block": one.block, "gas": one.gas} for one in sent]
            print_json({**document, "transactions": rows})
        else:
            say(text if sent else f"{text} Nothing had to be sent.")

    def _keep(self, role: _Role) -> _Role:
        self._roles.append(role)
        return role


def with_access(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the shared flags in place of its first parameter, an ``Access``."""

    @functools.wraps(command)
    def run(*, pool: Path, rpc: str | None, keystore: Path | None, as_json: bool, **own: Any) -> None:
        access = Access(pool, rpc, keystore, as_json)
        with access.stack:
            command(access, **own)

    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=default)
        for name, (kind, default) in {**_SHARED, "as_json": (options.Json, False)}.items()
    ]
    parameters = [*list(inspect.signature(command).parameters.values())[1:], *shared]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def unlock(keystore: Path | None) -> "Signer":
    from dronepool.chain.keys import load_signer

    def ask() -> str:
        return str(typer.prompt("Password of the keystore", hide_input=True, err=True))

    return load_signer(keystore, ask if sys.stdin.isatty() else None)


def parse_duration(text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,8}(?:\.[0-9]{1,6})?) ?(s|m|min|h|d)", text.strip().lower())
    if match is None:
        raise InputError(f"{text[:40]!r} is not a length of time, such as 90s, 30m, 12h or 2d.")
    return int(Decimal(match[1]) * _UNITS_S[match[2]])


def iso_time(time_s: int) -> str:
    return datetime.fromtimestamp(time_s, UTC).isoformat()
