"""A node somewhere else, over HTTP."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlsplit

import requests
from web3 import HTTPProvider
from web3.types import RPCEndpoint

from droneplan.files.text import untrusted_json
from dronepool.chain import waiting
from dronepool.chain.redaction import Redactor
from dronepool.chain.rpc import LIMIT_EXCEEDED, REJECTED, RpcError
from dronepool.errors import AccessError, ChainError, ConfigError

TOKEN_VARIABLE = "DRONEPOOL_ACCESS_TOKEN"
RETRY_PAUSES_S = (0.1, 0.4, 1.0, 2.0, 4.0)
RATE_LIMIT_TIMEOUT_S = 120
BUSY_STATUSES = (408, 502, 503, 504)
TIMEOUTS_S = (5, 120)  # To connect, and to answer. A relay runs a transaction before it answers.
LONGEST_REASON = 300

# Error -32005 stands for any limit. Waiting cures a limit on the rate, but not one on the size.
RATE_WORDS = re.compile(r"\brate.?limit|request rate|too many requests|per.second|throughput", re.IGNORECASE)
SIZE_WORDS = re.compile(r"range|result|\blogs\b|size|\bgas\b", re.IGNORECASE)


class _Provider(HTTPProvider):
    @staticmethod
    def decode_rpc_response(raw_response: bytes) -> Any:
        return untrusted_json(raw_response)


class _UnavailableError(Exception):
    """A failure that asking again may cure. ``pause_s`` is how long the node asked to be left alone."""

    def __init__(self, cause: str, *, rate_limited: bool = False, pause_s: float = 0) -> None:
        self.cause, self.rate_limited, self.pause_s = cause, rate_limited, pause_s


class HttpNode:
    """Asks again when the connection drops, or the node limits its rate.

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
        self._name = f"{host}:{port}" if port else host
        headers = {"Content-Type": "application/json"}
        if access_token:
            if not (access_token.isascii() and access_token.isprintable()):
                raise ConfigError("An access token may hold only printable ASCII characters.")
            headers["Authorization"] = f"Bearer {access_token}"
        self._redactor = Redactor(url, access_token)
        self._redactor.guard_logs()
        self._session = requests.Session()
        self._provider = _Provider(
            url,
            request_kwargs={"headers": headers, "timeout": TIMEOUTS_S},
            session=self._session,
            exception_retry_configuration=None,
        )

    def request(self, method: str, params: Sequence[Any]) -> Any:
        retries, backoff_s, waited_s = iter(RETRY_PAUSES_S), 0.25, 0.0
        while True:
            try:
                return self._ask(method, params)
            except _UnavailableError as failure:
                cause, asked_s = failure.cause, failure.pause_s
                if failure.rate_limited:
                    pause_s, backoff_s = backoff_s, min(2 * backoff_s, 8)
                else:
                    pause_s = next(retries, float("inf"))
            pause_s = max(pause_s, asked_s)
            if (waited_s := waited_s + pause_s) > RATE_LIMIT_TIMEOUT_S:
                raise self._unreachable(
                    cause + (f", and asks for {asked_s:,.0f} s of rest" if asked_s else "")
                )
            waiting.sleep(pause_s)

    def close(self) -> None:
        self._session.close()
        self._redactor.release_logs()

    def _ask(self, method: str, params: Sequence[Any]) -> Any:
        answer = self._post(method, params)
        if error := self._error_in(answer):
            if _is_rate_limit(error, method, params):
                cause = f"it limits the rate of requests ({error.message})"
                raise _UnavailableError(cause, rate_limited=True, pause_s=_backoff_s(error.data))
            raise error
        if not isinstance(answer, dict) or "result" not in answer:
            raise self._not_a_node()
        return answer["result"]

    def _post(self, method: str, params: Sequence[Any]) -> Any:
        """The answer's JSON. The libraries' own errors quote the URL, so none is chained to ours."""
        failure: Exception
        try:
            return self._provider.make_request(RPCEndpoint(method), list(params))
        except requests.HTTPError as error:
            response, failure = error.response, self._not_a_node()
        except requests.exceptions.SSLError:
            response, failure = None, self._unreachable("its TLS certificate or handshake failed")
        except requests.Timeout:
            response, failure = None, _UnavailableError("it did not answer in time")
        except requests.RequestException:
            response, failure = None, _UnavailableError("the connection failed")
        except ValueError:
            response, failure = None, self._not_a_node()
        if response is None:
            raise failure
        return self._answer_in_refusal(response)

    def _answer_in_refusal(self, response: requests.Response) -> Any:
        """Some nodes send a JSON-RPC error under an HTTP error's status. Others give a reason as text."""
        status, body = response.status_code, None
        with suppress(ValueError):
            body = untrusted_json(response.content)
        error = self._error_in(body)
        detail = body.get("detail") or body.get("message") if isinstance(body, dict) else None
        reason = error.message if error else self._tidy(str(detail or re.sub("<[^<>]*>", " ", response.text)))
        said = f"HTTP {status}" + (f" ({reason.rstrip('.')})" if reason else "")
        if status in (401, 403):
            raise AccessError(
                f"The node at {self._name} refused access: {said}. Check the key in its URL, or set "
                f"{TOKEN_VARIABLE} to its access token."
            )
        if status == 429 or status in BUSY_STATUSES:
            pause_s = _retry_after_s(response.headers.get("Retry-After", ""))
            raise _UnavailableError(f"it answered {said}", rate_limited=status == 429, pause_s=pause_s)
        if error:
            return body
        if status in (400, 413):
            raise RpcError(REJECTED, said)
        raise self._unreachable(f"it answered {said}")

    def _error_in(self, answer: Any) -> RpcError | None:
        error = answer.get("error") if isinstance(answer, dict) else None
        if not error:
            return None
        fields = error if isinstance(error, dict) else {"message": error}
        code, data = fields.get("code"), fields.get("data")
        return RpcError(
            code if isinstance(code, int) else REJECTED,
            self._tidy(str(fields.get("message"))),
            self._redactor.redact(data) if isinstance(data, str) else data,
        )

    def _tidy(self, reason: str) -> str:
        """A node may quote the request's URL, and a proxy may send a whole page."""
        return " ".join(self._redactor.redact(reason).split())[:LONGEST_REASON]

    def _unreachable(self, cause: str) -> ChainError:
        return ChainError(f"Cannot reach the node at {self._name}: {cause}.")

    def _not_a_node(self) -> ChainError:
        return ChainError(f"{self._name} answers, but not with JSON-RPC. Check the URL.")


def _is_rate_limit(error: RpcError, method: str, params: Sequence[Any]) -> bool:
    if error.is_revert:
        return False
    if error.code == 429 or RATE_WORDS.search(error.message):
        return True
    # Where the limit is not named and a range of logs was asked for, a narrower range comes first.
    is_range = method == "eth_getLogs" and params[0].get("fromBlock") != params[0].get("toBlock")
    return error.code == LIMIT_EXCEEDED and not is_range and not SIZE_WORDS.search(error.message)


def _backoff_s(data: Any) -> float:
    """The pause that a rate limit's data asks for, in Infura's form."""
    rate = data.get("rate", data) if isinstance(data, dict) else None
    pause_s = rate.get("backoff_seconds") if isinstance(rate, dict) else None
    return pause_s if isinstance(pause_s, int | float) and pause_s > 0 else 0


def _retry_after_s(header: str) -> float:
    """HTTP gives it as seconds or as a date."""
    if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", header.strip()):
        return float(header)
    with suppress(TypeError, ValueError):
        return max(0, (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds())
    return 0
