import pytest

from support.browsers import browser
from support.pools import city, lasting_city, old_city

__all__ = ["browser", "city", "lasting_city", "old_city"]


@pytest.fixture(scope="session")
def lasting_chain(lasting_embedded_chain):
    return lasting_embedded_chain
