"""Listen on a socket, and serve until told to stop."""

import gc
import socket
import sys

import uvicorn
from starlette.types import ASGIApp

from dronepool.errors import ConfigError
from dronepool.web.app import create_app
from dronepool.web.service import Service

MOST_CONNECTIONS = 500
SHUTDOWN_S = 10
EVM_RECURSION_LIMIT = 12 * 1024


def listen(host: str, port: int) -> socket.socket:
    """Bound early, so that a port in use is reported before any slow work. Port 0 takes a free one."""
    try:
        family = (
            socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0] if ":" in host else socket.AF_INET
        )
        listener = socket.create_server((host, port), family=family, backlog=MOST_CONNECTIONS)
    except (OSError, TypeError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise ConfigError(f"Cannot listen on {host} port {port}: {cause}.") from None
    # Connections inherit this. Without it, each answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def make_server(service: Service) -> uvicorn.Server:
    return server_of(create_app(service))


def server_of(app: ASGIApp) -> uvicorn.Server:
    # Importing py_ecc raises the limit to 100,000. Deeply nested JSON would then overflow the C stack and
    # end the process. This is what py-evm asks for, to reach the EVM's 1,024 nested calls.
    sys.setrecursionlimit(EVM_RECURSION_LIMIT)
    return uvicorn.Server(
        uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            limit_concurrency=MOST_CONNECTIONS,
            timeout_graceful_shutdown=SHUTDOWN_S,
        )
    )


def tune_for_latency() -> None:
    """For a process that does nothing but serve."""
    # A full collection would walk every object that the imports made, and stall every reader.
    gc.freeze()
    # The event loop waits this long for the GIL after each socket call while another thread computes.
    sys.setswitchinterval(0.001)
