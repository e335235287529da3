"""Run a pool of drone operators on a ledger. docs/pool.md describes these names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dronepool.errors import ChainError, ConfigError, DronepoolError, RefusedError, SealedError

if TYPE_CHECKING:
    from dronepool.chain import Signer
    from dronepool.chain.keys import load_signer
    from dronepool.ledger.records import FlightReport
    from dronepool.rounds.admin import Admin
    from dronepool.rounds.coordinator import Coordinator
    from dronepool.rounds.operator import Operator
    from dronepool.rounds.pool import Pool
    from dronepool.rounds.windows import Windows

__all__ = [
    "Admin",
    "ChainError",
    "ConfigError",
    "Coordinator",
    "DronepoolError",
    "FlightReport",
    "Operator",
    "Pool",
    "RefusedError",
    "SealedError",
    "Signer",
    "Windows",
    "load_signer",
]

# Loaded on first use, so that commands which need no chain do not wait for its libraries.
_HOMES = {
    "Admin": "rounds.admin",
    "Coordinator": "rounds.coordinator",
    "FlightReport": "ledger.records",
    "Operator": "rounds.operator",
    "Pool": "rounds.pool",
    "Signer": "chain",
    "Windows": "rounds.windows",
    "load_signer": "chain.keys",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
