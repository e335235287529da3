"""The access token, and the sessions of members who signed in.

A session is a signed statement, not a stored one. It outlives a restart unless the access token changes.
"""

import hashlib
import hmac
import re
import secrets
import threading
import time
from datetime import UTC, datetime
from typing import NamedTuple
from urllib.parse import urlsplit

from eth_account import Account
from eth_account.messages import encode_defunct

from dronepool.web.access.eip4361 import SignInMessage
from dronepool.web.failures import HttpError

SESSION_S = 12 * 3600
NONCE_S = 300


class Caller(NamedTuple):
    """``address`` is None for a holder of the access token."""

    address: str | None


class Credentials:
    def __init__(self, access_token: str, chain_id: int, pool_address: str) -> None:
        self._access_token = access_token.encode()
        self._chain_id = chain_id
        # Stretched, because a member could otherwise test guesses at the token against its own session.
        salt = f"{chain_id} {pool_address}".encode()
        self._session_key = hashlib.scrypt(self._access_token, salt=salt, n=2**14, r=8, p=1)
        # Used nonces are forgotten on a restart, so all nonces must end with this process.
        self._nonce_key = secrets.token_bytes(32)
        self._used_nonces: dict[str, int] = {}
        self._lock = threading.Lock()

    def identify(self, token: str) -> Caller | None:
        if hmac.compare_digest(token.encode(errors="replace"), self._access_token):
            return Caller(None)
        match = re.fullmatch(r"((token|0x[0-9a-fA-F]{40})\.([0-9]{1,12}))\.([0-9a-f]{32})", token)
        if not match or not hmac.compare_digest(match[4], _seal(self._session_key, match[1])):
            return None
        return Caller(None if match[2] == "token" else match[2]) if time.time() < int(match[3]) else None

    def open_session(self, caller: Caller, until: datetime | None = None) -> tuple[str, datetime]:
        """Its token, and when it ends."""
        end_s = int(min(time.time() + SESSION_S, until.timestamp() if until else float("inf")))
        claim = f"{caller.address or 'token'}.{end_s}"
        return f"{claim}.{_seal(self._session_key, claim)}", datetime.fromtimestamp(end_s, UTC)

    def session_for(self, token: str) -> str:
        """What a browser keeps: never the access token itself, and never a session that outlasts this one."""
        return self.open_session(Caller(None))[0] if token.encode() == self._access_token else token

    def new_nonce(self) -> str:
        """Sealed rather than stored, so that strangers who ask for many cannot crowd out a member's."""
        claim = f"{int(time.time()) + NONCE_S:010x}{secrets.token_hex(8)}"
        return claim + _seal(self._nonce_key, claim)

    def verify(self, text: str, signature: str, site: str) -> SignInMessage:
        """A message that its own address signed just now for ``site``, a scheme and a domain.

        That uses up its nonce.
        """
        try:
            message = SignInMessage.parse(text)
        except ValueError:
            raise HttpError(401, "The message is not an EIP-4361 sign-in message.") from None
        scheme, _, domain = site.partition("://")
        if message.domain != domain:
            raise HttpError(401, f"The message is for {message.domain}, and this service is {domain}.")
        # A service that speaks plain HTTP may have a TLS proxy in front. The reverse is never so.
        schemes = {scheme, "https"}
        if (message.scheme or scheme) not in schemes:
            raise HttpError(
                401, f"The message is for {message.scheme}://{domain}, and this service is {site}."
            )
        if _origin(message.uri) not in {_origin(f"{each}://{domain}") for each in schemes} - {None}:
            raise HttpError(401, f"The message's URI is {message.uri}, which is not on this service, {site}.")
        if message.chain_id != self._chain_id:
            raise HttpError(401, f"The message is for chain {message.chain_id}, not {self._chain_id}.")
        now = datetime.now(UTC)
        if (message.not_before or now) > now or (message.expires_at or now) < now:
            raise HttpError(401, "The message is not valid at this time.")
        if _signer_of(text, signature) != message.address:
            raise HttpError(401, f"The signature is not that of {message.address}.")
        self._use(message.nonce)
        return message

    def _use(self, nonce: str) -> None:
        claim, seal = nonce[:-32], nonce[-32:]
        if not hmac.compare_digest(seal, _seal(self._nonce_key, claim)):
            raise HttpError(401, "The nonce is not one that this service gave. Ask for a new one.")
        with self._lock:
            now_s, end_s = time.time(), int(claim[:10], 16)
            self._used_nonces = {used: until for used, until in self._used_nonces.items() if until > now_s}
            if end_s <= now_s or nonce in self._used_nonces:
                raise HttpError(401, "The nonce has been used, or has expired. Ask for a new one.")
            self._used_nonces[nonce] = end_s


def _origin(url: str) -> tuple[str, str | None, int] | None:
    try:
        parts = urlsplit(url)
        port = parts.port or (443 if parts.scheme == "https" else 80)
    except ValueError:
        return None
    return None if "@" in parts.netloc else (parts.scheme, parts.hostname, port)


def _seal(key: bytes, claim: str) -> str:
    return hmac.digest(key, claim.encode(), "sha256")[:16].hex()


def _signer_of(text: str, signature: str) -> str | None:
    try:
        return str(Account.recover_message(encode_defunct(text=text), signature=signature))
    except Exception:  # eth-account, eth-keys and coincurve each have their own errors for bad bytes.
        return None
