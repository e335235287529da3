"""Fixtures for the whole suite. Each pytest-xdist worker gets chains of its own."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support.anvil import FREE_GAS, running_anvil

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
gc.set_threshold(50_000)  # As the command line does.

# A developer's own key or pool must never reach a test, nor a command that a test starts.
for name in [name for name in os.environ if name.startswith("DRONEPOOL_")]:
    del os.environ[name]


END_TO_END = (
    "platform/desk/",
    "platform/web/",
    "platform/test_docs.py",
    "platform/cli/test_lasting_pool.py",
    "platform/sealed/test_sealed_commands.py",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whole rounds through servers, pages and commands are left to ``make test-all``."""
    for item in items:
        if item.path.relative_to(Path(__file__).parent).as_posix().startswith(END_TO_END):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def anvil_url():
    with running_anvil(*FREE_GAS) as url:
        yield url


@pytest.fixture(scope="session")
def lasting_embedded_chain():
    from dronepool.chain import Chain

    with Chain.in_memory() as chain:
        yield chain


@pytest.fixture(scope="session")
def lasting_anvil_chain(anvil_url):
    from dronepool.chain import Chain

    with Chain.over_http(anvil_url) as chain:
        chain.node._session.trust_env = False  # Looking for a proxy takes a third of each request's time.
        yield chain


@pytest.fixture(scope="session", params=["embedded", pytest.param("anvil", marks=pytest.mark.slow)])
def lasting_chain(request):
    """Each kind of chain in turn, never rolled back. Deploy on it once, in a fixture of wide scope."""
    return request.getfixturevalue(f"lasting_{request.param}_chain")


@pytest.fixture
def chain(lasting_chain):
    """Runs a test on the embedded chain and on anvil over HTTP, and undoes what it did."""
    with lasting_chain.rolled_back():
        yield lasting_chain


@pytest.fixture
def embedded_chain(lasting_embedded_chain):
    with lasting_embedded_chain.rolled_back():
        yield lasting_embedded_chain
