import pytest

from support.commands import by
from support.pools import funded_city
from support.sealed import MARKED, SealedDay

__all__ = ["by"]


@pytest.fixture(scope="session")
def lasting_city(lasting_embedded_chain):
    city = funded_city(lasting_embedded_chain, MARKED)
    city.sandbox.planner.publish_key()
    return city


@pytest.fixture
def city(lasting_city, embedded_chain):
    return lasting_city


@pytest.fixture
def day(city):
    return SealedDay(city)
