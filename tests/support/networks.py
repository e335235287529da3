"""anvil behind a loopback proxy that imitates what real networks do, and a clock that needs no waiting."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import pytest
import requests

from dronepool.chain import Chain, Signer, waiting

API_KEY = "secret-api-key"
DROP = object()


class Http(NamedTuple):
    """An answer with a status of its own. A body that is not text is sent as JSON."""

    status: int
    body: object = ""
    headers: tuple = ()


def refusal(message, code=-32000, **more):
    return {"error": {"code": code, "message": message, **more}}


@contextmanager
def proxy(url, meddle):
    """Yields its URL. ``meddle(method, params, forward)`` gives an answer, an ``Http``, or DROP.

    ``forward()`` passes the request on, and ``forward(method, *params)`` asks something else.
    """
    upstream, failures = requests.Session(), []
    upstream.trust_env = False

    class Proxy(BaseHTTPRequestHandler):
        def do_POST(self):
            request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))

            def forward(method=None, *params):
                asked = request | ({"method": method, "params": params} if method else {})
                return upstream.post(url, json=asked, timeout=30).json()

            try:
                answer = meddle(request["method"], request["params"], forward)
            except Exception as failure:
                failures.append(failure)
                raise
            if answer is DROP:
                return
            status, body, headers = answer if isinstance(answer, Http) else Http(200, answer)
            self.send_response(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

        def log_message(self, *_):
            pass

    with upstream, ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/v3/{API_KEY}"
        finally:
            server.shutdown()
    assert failures == []


@contextmanager
def meddling(url, meddle):
    with proxy(url, meddle) as proxied, Chain.over_http(proxied) as chain:
        yield chain


def funded(chain):
    signer = Signer.generate()
    chain.request("anvil_setBalance", signer.address, hex(10**20))
    return signer


@pytest.fixture
def anvil(lasting_anvil_chain):
    with lasting_anvil_chain.rolled_back():
        yield lasting_anvil_chain


@pytest.fixture
def pauses(monkeypatch):
    """The client's pauses, in seconds. They move its clock on, and take no time."""
    taken = []
    monkeypatch.setattr(waiting, "sleep", taken.append)
    monkeypatch.setattr(waiting, "monotonic", lambda: sum(taken))
    return taken
