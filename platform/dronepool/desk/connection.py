"""The desk's way to its pool. It signs in to a relay by itself, and waits for a node that is down."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

from dronepool.chain import Chain, Signer
from dronepool.chain.rpc import Node
from dronepool.errors import AccessError, ChainError, ConfigError, RefusedError
from dronepool.rounds.pool import Pool, open_through
from dronepool.web.access.client import sign_in

RETRY_S = 3.0
RELAY_PATH = "/rpc"
_TOKEN_VARIABLE = "DRONEPOOL_ACCESS_TOKEN"
_Started = TypeVar("_Started")


@dataclass(frozen=True)
class Connection:
    """All that it takes to open the pool as one member, here or in a worker."""

    folder: Path
    rpc: str | None = field(repr=False)
    signer: Signer
    token: str | None = field(default_factory=lambda: os.environ.get(_TOKEN_VARIABLE), repr=False)

    def open(self) -> Pool:
        return open_through(self._connect, self.folder, self.rpc)

    def _connect(self, url: str) -> Chain:
        chain = Chain.over_http(url, self.token)
        if urlsplit(url).path == RELAY_PATH:
            chain.node = _Relay(chain.node, url, self.signer)
        return chain


class _Relay:
    """Gets a new session whenever the relay refuses the one that it has, or has none."""

    def __init__(self, node: Node, url: str, signer: Signer) -> None:
        self._node, self._url, self._signer = node, url, signer
        self._renewing = threading.Lock()

    def request(self, method: str, params: Sequence[Any]) -> Any:
        node = self._node
        try:
            return node.request(method, params)
        except AccessError as refusal:
            with self._renewing:
                if self._node is node:
                    self._node = Chain.over_http(self._url, self._sign_in(refusal)).node
                    node.close()
        return self._node.request(method, params)

    def close(self) -> None:
        self._node.close()

    def _sign_in(self, refusal: AccessError) -> str:
        """A failure is never a ``RefusedError``, which the agent would take for the ledger's last word."""
        try:
            return str(sign_in(self._url, self._signer)["token"])
        except (RefusedError, ConfigError) as error:
            raise AccessError(f"{refusal} Signing in failed too. {error}") from None


def once_reachable(start: Callable[[], _Started], tell: Callable[[str], None]) -> _Started:
    """Call ``start`` until the node answers, and tell each new cause. Waiting cures no wrong key."""
    told = ""
    while True:
        try:
            return start()
        except AccessError:
            raise
        except ChainError as error:
            if str(error) != told:
                tell(f"{(told := str(error))} The desk keeps trying.")
        time.sleep(RETRY_S)
