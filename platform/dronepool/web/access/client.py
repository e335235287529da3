"""A member's side of signing in."""

from datetime import UTC, datetime
from typing import Any
from urllib.parse import urlsplit

import requests

from droneplan.files.text import untrusted_json
from dronepool.chain import Signer
from dronepool.errors import ChainError, ConfigError, RefusedError
from dronepool.web.access.eip4361 import SignInMessage

TIMEOUT_S = 30


def sign_in(url: str, signer: Signer) -> dict[str, Any]:
    """The session that the service at this URL gives.

    The message is written here and names the host that was asked, so the signature is of no use elsewhere.
    """
    try:
        parts = urlsplit(url)
    except ValueError:
        parts = urlsplit("")
    if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc:
        raise ConfigError("The service's URL must look like http://HOST:PORT or https://HOST.")
    site = f"{parts.scheme}://{parts.netloc}"
    try:
        challenge = _ask("GET", site)
        message = SignInMessage(
            domain=parts.netloc.lower(),
            address=signer.address,
            uri=site,
            chain_id=challenge["chain_id"],
            nonce=challenge["nonce"],
            issued_at=datetime.now(UTC),
        )
        text = str(SignInMessage.parse(str(message)))  # The service gets no other words signed.
        session = _ask("POST", site, {"message": text, "signature": signer.sign_text(text)})
        return {key: session[key] for key in ("token", "member", "expires_at")}
    except (KeyError, TypeError, ValueError):
        raise ChainError(f"{site} answers, but not like a Dronepool service.") from None
    except requests.RequestException:
        raise ChainError(f"Cannot reach the service at {site}.") from None


def _ask(method: str, site: str, body: dict[str, str] | None = None) -> Any:
    response = requests.request(
        method, f"{site}/v1/sign-in", json=body, timeout=TIMEOUT_S, allow_redirects=False
    )
    if not response.ok:
        raise RefusedError(str(untrusted_json(response.content)["detail"]))
    return untrusted_json(response.content)
