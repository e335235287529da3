"""A node somewhere else, over HTTP."""

import time
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlsplit

import requests
from web3 import HTTPProvider
from web3.types import RPCEndpoint

from dronepool.chain.rpc import REJECTED, RpcError
from dronepool.errors import ChainError, ConfigError

TOKEN_VARIABLE = "DRONEPOOL_ACCESS_TOKEN"
RETRY_PAUSES_S = (0.1, 0.4, 1.0, 2.0, 4.0)
BUSY_STATUSES = (429, 502, 503, 504)
TIMEOUTS_S = (5, 120)  # To connect, and to answer. A relay runs a transaction before it answers.


class HttpNode:
    """Asks again when the connection drops.

    That is safe for every request. Reads change nothing, and a signed transaction runs at most once.
    """

    def __init__(self, url: str, access_token: str | None = None) -> None:
        try:
            parts = urlsplit(url)
            host, port = parts.hostname, parts.port
        except ValueError:
            host = None
        if not host or parts.scheme not in ("http", "https"):
            raise ConfigError("The node's URL must look like http://HOST:PORT or https://HOST/PATH.")
        # Hosted nodes carry an API key in the path, so messages name the host alone.
        self._name = f"{host}:{port}" if port else host
        headers = {"Content-Type": "application/json"}
        if access_token:
            if not (access_token.isascii() and access_token.isprintable()):
                raise ConfigError("An access token may hold only printable ASCII characters.")
            headers["Authorization"] = f"Bearer {access_token}"
        self._session = requests.Session()
        self._provider = HTTPProvider(
            url,
            request_kwargs={"headers": headers, "timeout": TIMEOUTS_S},
            session=self._session,
            exception_retry_configuration=None,
        )

    def request(self, method: str, params: Sequence[Any]) -> Any:
        answer = self._ask(method, params)
        if isinstance(answer, dict) and isinstance(error := answer.get("error"), dict):
            raise RpcError(error.get("code", REJECTED), str(error.get("message")), error.get("data"))
        if not isinstance(answer, dict) or "result" not in answer:
            raise self._not_a_node()
        return answer["result"]

    def close(self) -> None:
        self._session.close()

    def _ask(self, method: str, params: Sequence[Any]) -> Any:
        for pause_s in (0, *RETRY_PAUSES_S):
            time.sleep(pause_s)
            try:
                return self._provider.make_request(RPCEndpoint(method), list(params))
            except requests.HTTPError as error:
                status = getattr(error.response, "status_code", None)
                if status in (401, 403):
                    raise ChainError(
                        f"The node at {self._name} refused access. Set {TOKEN_VARIABLE} to its access token."
                    ) from None
                cause = f"it answered HTTP {status}"
                if status not in BUSY_STATUSES:
                    break
            except requests.exceptions.SSLError:
                cause = "its TLS certificate or handshake failed"
                break
            except requests.Timeout:
                cause = "it did not answer in time"
            except requests.RequestException:
                cause = "the connection failed"
            except ValueError:
                raise self._not_a_node() from None
        raise ChainError(f"Cannot reach the node at {self._name}: {cause}.")

    def _not_a_node(self) -> ChainError:
        return ChainError(f"{self._name} answers, but not with JSON-RPC. Check the URL.")
