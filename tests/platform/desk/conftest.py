import pytest

from support.browsers import browser
from support.days import Day
from support.pools import city, lasting_city, old_city
from support.service import port

__all__ = ["browser", "city", "lasting_city", "old_city", "port"]


@pytest.fixture(scope="session")
def lasting_chain(lasting_embedded_chain):
    return lasting_embedded_chain


@pytest.fixture(scope="module")
def bound(lasting_city):
    with lasting_city.chain.rolled_back():
        yield Day(lasting_city).bind()


@pytest.fixture
def day(bound, city):
    """A day whose deal binds. What a test does to it is undone."""
    return bound
