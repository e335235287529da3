"""A member proves that it holds its key (EIP-4361), and gets a session."""

import socket
from datetime import UTC, datetime
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field

from dronepool.chain.abi import checksummed
from dronepool.web.access.credentials import Caller
from dronepool.web.access.eip4361 import SignInMessage
from dronepool.web.access.guard import client_of, host_of
from dronepool.web.api.values import Address
from dronepool.web.failures import HttpError
from dronepool.web.service import Running
from dronepool.web.settings import Settings, is_loopback

router = APIRouter(prefix="/sign-in", tags=["access"])


class Challenge(BaseModel):
    """Sign `message`, or one of your own making with this domain, chain id and nonce, within five minutes.

    Its URI must be on this service.
    """

    domain: str
    chain_id: int
    nonce: str
    message: str | None = Field(description="Ready to sign, if you gave an address.")


class Proof(BaseModel):
    message: str = Field(max_length=4000, description="An EIP-4361 message.")
    signature: str = Field(pattern="^0x[0-9a-fA-F]{130}$", description="Its EIP-191 signature.")


class Session(BaseModel):
    token: str = Field(description="Send it as `Authorization: Bearer TOKEN`.")
    member: str
    expires_at: datetime


@router.get("")
def start_sign_in(
    service: Running, request: Request, address: Annotated[Address | None, Query()] = None
) -> Challenge:
    """A nonce to sign."""
    settings, chain_id = service.settings, service.pool.config.chain_id
    domain, nonce = _own_domain(settings, request), service.credentials.new_nonce()
    message = address and SignInMessage(
        domain=domain,
        address=checksummed(address),
        uri=settings.public_url or _own_site(settings, request),
        chain_id=chain_id,
        nonce=nonce,
        issued_at=datetime.now(UTC),
    )
    return Challenge(domain=domain, chain_id=chain_id, nonce=nonce, message=str(message) if message else None)


@router.post("")
def finish_sign_in(service: Running, request: Request, proof: Proof) -> Session:
    """Trade a signed message for a session. A suspended member gets one too, to finish its deals."""
    service.sign_ins.spend(client_of(request))
    message = service.credentials.verify(proof.message, proof.signature, _own_site(service.settings, request))
    view = service.reader.latest().view
    if message.address not in (view.admin, *(member.address for member in view.members)):
        raise HttpError(403, f"{message.address} is not a member of the pool.")
    token, expires_at = service.credentials.open_session(Caller(message.address), message.expires_at)
    return Session(token=token, member=view.name_of(message.address), expires_at=expires_at)


def _own_site(settings: Settings, request: Request) -> str:
    scheme = urlsplit(settings.public_url).scheme if settings.public_url else request.scope["scheme"]
    return f"{scheme}://{_own_domain(settings, request)}"


def _own_domain(settings: Settings, request: Request) -> str:
    """Were any Host header believed, another site could pass on a signature that a member had given to it."""
    if settings.public_domain is not None:
        return settings.public_domain
    host, reached_at = host_of(request), (request.scope.get("server") or ("",))[0]
    if host and (
        is_loopback(host) or host in (settings.host.lower(), reached_at, socket.gethostname().lower())
    ):
        return request.headers["host"].lower()
    raise HttpError(403, "The service does not know itself by that name. Start it with --public-url.")
