"""What every request passes first: rate, credentials, origin and size."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dronepool.web.access.credentials import Caller, Credentials
from dronepool.web.access.rates import RateLimit
from dronepool.web.failures import HttpError
from dronepool.web.settings import MAX_ANONYMOUS_BODY_BYTES, MAX_BODY_BYTES, Settings, is_loopback
from dronepool.web.views.tiles import Tiles

SESSION_COOKIE = "dronepool_session"
PUBLIC_PATHS = ("/health", "/sign-in", "/sign-out", "/v1/sign-in", "/style.css", "/sign-in.js")
PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-real-ip")
SAFETY_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; "
    "img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Gate(ABC):
    """ASGI middleware that refuses what ``_admit`` does, limits each body, and adds the safety headers."""

    def __init__(
        self, app: ASGIApp, refuse: Callable[[Request, Exception], Response], tiles: Tiles | None
    ) -> None:
        self._app = app
        self._refuse = refuse
        self._headers = dict(SAFETY_HEADERS)
        if tiles is not None:
            policy = self._headers["Content-Security-Policy"]
            self._headers["Content-Security-Policy"] = tiles.allowed_in(policy)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._headers)
            await send(message)

        request = Request(scope)
        try:
            most_bytes = self._admit(request)
        except HttpError as refusal:
            return await self._refuse(request, refusal)(scope, receive, send_safely)
        return await self._app(scope, _limited(receive, most_bytes), send_safely)

    @abstractmethod
    def _admit(self, request: Request) -> int:
        """The size that this request's body may have."""


class Guard(Gate):
    """The service's gate. It leaves the caller, or None, in ``request.state.caller``."""

    def __init__(
        self,
        app: ASGIApp,
        *,
        settings: Settings,
        credentials: Credentials,
        requests: RateLimit,
        sign_ins: RateLimit,
        refuse: Callable[[Request, Exception], Response],
    ) -> None:
        super().__init__(app, refuse, settings.tiles)
        self._settings = settings
        self._credentials = credentials
        self._requests = requests
        self._sign_ins = sign_ins

    def _admit(self, request: Request) -> int:
        self._requests.spend(client_of(request))
        request.state.caller = caller = self._identify(request)
        is_trusted = caller is not None or self._is_local(request)
        if not is_trusted and request.scope["path"] not in PUBLIC_PATHS:
            raise HttpError(401, "Sign in as a member of the pool, or send the access token.")
        origin = request.headers.get("origin")
        if request.method not in ("GET", "HEAD") and origin is not None:
            own = (request.headers.get("host", "").lower(), self._settings.public_domain)
            if origin.lower().partition("://")[2] not in own:
                raise HttpError(403, "Pages of other sites may not send requests to this service.")
        most_bytes = MAX_BODY_BYTES if is_trusted else MAX_ANONYMOUS_BODY_BYTES
        length = request.headers.get("content-length", "")
        if length.isdecimal() and (len(length) > 18 or int(length) > most_bytes):
            raise _too_large(most_bytes)
        return most_bytes

    def _identify(self, request: Request) -> Caller | None:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        is_bearer = scheme.lower() == "bearer"
        token = token.strip() if is_bearer else request.cookies.get(SESSION_COOKIE, "")
        caller = self._credentials.identify(token) if token else None
        if caller is None and is_bearer and not self._is_local(request):
            self._sign_ins.spend(client_of(request))
            raise HttpError(401, "The token is wrong, or its session has ended.")
        return caller

    def _is_local(self, request: Request) -> bool:
        """A proxy, or a web page whose name was rebound to 127.0.0.1, also connects from loopback."""
        return (
            self._settings.is_private
            and is_loopback(host_of(request))
            and not any(header in request.headers for header in PROXY_HEADERS)
        )


def client_of(request: Request) -> str:
    return request.client.host if request.client else ""


def host_of(request: Request) -> str:
    """The name in the Host header, without its port."""
    try:
        return urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
    except ValueError:
        return ""


def _limited(receive: Receive, most_bytes: int) -> Receive:
    """A chunked body states no length, so it is counted as it arrives."""
    received = 0

    async def counting() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > most_bytes:
            raise _too_large(most_bytes)
        return message

    return counting


def _too_large(most_bytes: int) -> HttpError:
    return HttpError(413, f"The request's body is larger than the limit of {most_bytes:,} bytes.")
