import pytest

from support.pools import city, lasting_city

__all__ = ["city", "lasting_city"]


@pytest.fixture(scope="session")
def lasting_chain(lasting_embedded_chain):
    return lasting_embedded_chain
