"""A real service on a loopback port, in a thread of the test's own process."""

import socket
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import httpx
import pytest

from droneplan.model.names import Key
from droneplan.model.problem import Problem, Terms
from dronepool.chain import Signer
from dronepool.rounds.pool import Pool
from dronepool.web.access.client import sign_in
from dronepool.web.server import listen, make_server, url_of
from dronepool.web.service import Service
from dronepool.web.settings import Settings
from support.problems import depot, drone, order

PATIENCE_S = 400
"""It only keeps a broken test from hanging."""
TOKEN = "a-token-for-the-tests"
WITH_TOKEN = {"Authorization": f"Bearer {TOKEN}"}
ADMIN, COORDINATOR = Signer.sandbox("admin"), Signer.sandbox("coordinator")
SCRIPT = "<script>alert(1)</script>"
"""The name of the third operator. Its drone and one order are named as badly."""
IMAGE = '"><img src=x onerror=alert(2)>'


def key_of(operator):
    return Signer.sandbox(f"operator {operator}")


def three_operators():
    """Each has an order beside the next one's depot, so pooling pays. One order is too heavy to fly."""
    home = Key(SCRIPT, SCRIPT)
    return Problem(
        (depot("A", -3000, 0), depot("B", 3000, 0), replace(depot("C", 0, 4000), key=home)),
        (drone("A-d"), drone("B-d"), replace(drone("C-d"), key=Key(SCRIPT, IMAGE), depot=home)),
        (
            order("A-1", 2500, 300),
            order("A-2", -2500, 400),
            order("B-1", 200, 3500),
            order("B-2", 2600, -500),
            replace(order("C-1", -2700, -300), key=Key(SCRIPT, "C-1"), depot=home),
            replace(order("C-2", 500, 500, 50_000), key=Key(SCRIPT, IMAGE), depot=home),
        ),
        Terms(flights_per_drone=1),
    )


class Served(NamedTuple):
    url: str
    http: httpx.Client
    service: Service

    def session_of(self, signer):
        return {"Authorization": f"Bearer {sign_in(self.url, signer)['token']}"}

    def get(self, path, **query):
        return self.http.get(path, params=query).raise_for_status().json()

    def run_job(self, **request):
        started = self.http.post("/v1/jobs", json=request, headers=WITH_TOKEN)
        assert started.status_code == 202, started.text
        location = started.headers["Location"]
        return wait_for(
            lambda: (job := self.http.get(location, headers=WITH_TOKEN).json())["ended_at"] and job
        )


@contextmanager
def serving(folder, key=None, port=0, **settings):
    """It always listens on 127.0.0.1, whatever ``host`` the settings claim."""
    with Pool.open(folder) as pool, Pool.open(folder) as writing_pool, listen("127.0.0.1", port) as listener:
        service = Service(pool, writing_pool, Settings(**{"access_token": TOKEN, **settings}), key)
        server = make_server(service)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            with httpx.Client(
                base_url=url_of(listener), timeout=PATIENCE_S, trust_env=False, verify=False
            ) as http:
                yield Served(url_of(listener), http, service)
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture
def port():
    """Bound but not listening. So a service can take it, and no other test while that service is down."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


def wait_for(condition):
    """Its first true value."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value
