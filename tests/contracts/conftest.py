from support.ledger import ledger
from support.pools import city, lasting_city

__all__ = ["city", "lasting_city", "ledger"]
