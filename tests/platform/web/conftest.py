import shutil
from types import SimpleNamespace

import pytest

from dronepool.rounds.pool import Pool
from dronepool.rounds.sandbox import Sandbox
from support.browsers import browser
from support.service import ADMIN, COORDINATOR, port, serving, three_operators

__all__ = ["browser", "port"]


@pytest.fixture(scope="session")
def played(tmp_path_factory):
    """A pool's folder, in which round 1 has settled and round 2 is closed, and the split of round 1."""
    folder = tmp_path_factory.mktemp("pool")
    with Pool.create(folder, ADMIN) as pool:
        sandbox = Sandbox(three_operators(), pool=pool, admin=ADMIN)
        sandbox.admin.admit("Desk", COORDINATOR.address, coordinator=True)
        split = sandbox.agree(sandbox.open_round())
        sandbox.finish(1)
        for operator in sandbox.operators.values():
            operator.deposit(100_000_000)
        sandbox.open_round()
    return folder, split


@pytest.fixture(scope="session")
def split(played):
    return played[1]


@pytest.fixture
def folder(played, tmp_path):
    """A copy of that pool, for a test to change."""
    return shutil.copytree(played[0], tmp_path / "pool")


@pytest.fixture
def pool(folder):
    with Pool.open(folder) as pool:
        yield pool


@pytest.fixture(scope="module")
def served(played, tmp_path_factory):
    """A service on loopback, shared by a module's tests."""
    with serving(
        shutil.copytree(played[0], tmp_path_factory.mktemp("served") / "pool"), COORDINATOR
    ) as served:
        yield served


@pytest.fixture
def no_refill(monkeypatch):
    """Stops the clock of the rate limits, which would otherwise let a slow test through."""
    monkeypatch.setattr("dronepool.web.access.rates.time", SimpleNamespace(monotonic=lambda: 0.0))
