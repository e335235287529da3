"""The guards on the desk's key.

A browser sends a host's cookies to every port on it, so another program on this machine could be sent the
session's. The cookie therefore only reads. A step also needs the link's token, which the browser keeps in
storage that belongs to this one port.
"""

import secrets
from collections.abc import Callable

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp

from dronepool.web.access.guard import PROXY_HEADERS, Gate, client_of
from dronepool.web.failures import HttpError
from dronepool.web.settings import MAX_ANONYMOUS_BODY_BYTES, MAX_BODY_BYTES, is_loopback
from dronepool.web.views import Tiles

PUBLIC_PATHS = ("/sign-in", "/style.css", "/desk.js")
SIGN_IN_AGAIN = "Open the link that the desk printed when it started."


class Access:
    """Both secrets last until the desk stops. The cookie's name lets several desks share a browser."""

    def __init__(self, port: int) -> None:
        self.hosts = (f"127.0.0.1:{port}", f"localhost:{port}")
        self.cookie = f"dronepool_desk_{port}"
        self.token = secrets.token_urlsafe(24)
        self.session = secrets.token_urlsafe(24)

    @property
    def link(self) -> str:
        return f"http://{self.hosts[0]}/sign-in#token={self.token}"

    def is_token(self, given: object) -> bool:
        return _is_same(given, self.token)

    def has_session(self, request: Request) -> bool:
        return _is_same(request.cookies.get(self.cookie), self.session)

    def end_sessions(self) -> None:
        self.session = secrets.token_urlsafe(24)


class DeskGate(Gate):
    def __init__(
        self,
        app: ASGIApp,
        *,
        access: Access,
        refuse: Callable[[Request, Exception], Response],
        tiles: Tiles | None,
    ) -> None:
        super().__init__(app, refuse, tiles)
        self._access = access

    def _admit(self, request: Request) -> int:
        headers, host = request.headers, request.headers.get("host", "").lower()
        is_proxied = any(header in headers for header in PROXY_HEADERS)
        if host not in self._access.hosts or is_proxied or not is_loopback(client_of(request)):
            raise HttpError(403, f"The desk answers only on this machine, at http://{self._access.hosts[0]}.")
        if request.method not in ("GET", "HEAD") and headers.get("origin") != f"http://{host}":
            raise HttpError(403, "Only the desk's own pages may send it a form.")
        request.state.is_signed_in = self._access.has_session(request)
        if not request.state.is_signed_in and request.scope["path"] not in PUBLIC_PATHS:
            raise HttpError(401, SIGN_IN_AGAIN)
        return MAX_BODY_BYTES if request.state.is_signed_in else MAX_ANONYMOUS_BODY_BYTES


def _is_same(given: object, secret: str) -> bool:
    return isinstance(given, str) and secrets.compare_digest(given.encode(errors="replace"), secret.encode())
