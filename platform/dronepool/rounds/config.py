"""pool.toml: which chain a pool is on, and where its contracts are.

Members copy it to each other, so it holds no secret. A node's URL that may hold an API key goes in a
private file beside it.
"""

import json
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from droneplan.files.folders import write_files
from dronepool.chain.keys import parse_address
from dronepool.chain.redaction import may_hold_a_key
from dronepool.errors import ConfigError
from dronepool.ledger.deployment import DEPLOYED, Addresses

FORMAT = 2
"""The second has a deals contract, which release 0.1 does not know."""
CONFIG_FILE = "pool.toml"
CHAIN_FILE = "chain.sqlite"
PRIVATE_RPC_FILE = ".rpc-url"


@dataclass(frozen=True, slots=True, kw_only=True)
class Config:
    """Without ``rpc``, the chain is the embedded one in the pool's folder."""

    chain_id: int
    addresses: Addresses
    deployment: Mapping[str, str]
    """The hash of the transaction that created each contract."""
    play_money: bool
    rpc: str | None = field(default=None, repr=False)
    blocks: Mapping[str, int] = field(default_factory=dict)
    """The block of each of those transactions. Release 0.1 did not record them."""


def config_text(config: Config) -> str:
    """The text of pool.toml, which is safe to hand to anybody."""
    rpc = None if config.rpc is None or may_hold_a_key(config.rpc) else config.rpc
    lines = [
        f"format = {FORMAT if 'deals' in config.deployment else 1}",
        f"chain_id = {config.chain_id}",
        *([f"rpc = {json.dumps(rpc, ensure_ascii=False)}"] if rpc else []),
        f"play_money = {json.dumps(config.play_money)}",
        "",
        "[contracts]",
        *(f'{name} = "{address}"' for name, address in config.addresses._asdict().items()),
        "",
        "[deployment]",
        *(f"{name} = {json.dumps(sent)}" for name, sent in config.deployment.items()),
        *(["", "[blocks]"] if config.blocks else []),
        *(f"{name} = {block}" for name, block in config.blocks.items()),
    ]
    return "\n".join(lines) + "\n"


def write_config(folder: Path, config: Config) -> None:
    private = folder / PRIVATE_RPC_FILE
    try:
        private.unlink(missing_ok=True)
        if config.rpc and may_hold_a_key(config.rpc):
            folder.mkdir(parents=True, exist_ok=True)
            with open(
                private, "x", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, 0o600)
            ) as file:
                file.write(config.rpc + "\n")
    except OSError as error:
        raise ConfigError(f"Cannot write {private}: {error.strerror}.") from None
    write_files(folder, {CONFIG_FILE: config_text(config)})


def exposed_key_note(folder: Path) -> str | None:
    """Release 0.1 wrote any URL into pool.toml."""
    rpc = _read_document(folder).get("rpc")
    if not (isinstance(rpc, str) and may_hold_a_key(rpc)):
        return None
    return (
        f"The rpc in {folder / CONFIG_FILE} may hold an API key. Before you hand that file on, move the URL "
        f"to {folder / PRIVATE_RPC_FILE}."
    )


def read_config(folder: Path) -> Config:
    path = folder / CONFIG_FILE
    document = _read_document(folder)

    def value(table: dict[str, Any], key: str, kind: type) -> Any:
        if type(table.get(key)) is not kind:
            raise ConfigError(f"{path}: the key {key} is missing, or its value is of the wrong kind.")
        return table[key]

    if (written := value(document, "format", int)) > FORMAT:
        raise ConfigError(
            f"{path} is in format {written}, and this Dronepool reads up to format {FORMAT}. Upgrade "
            "Dronepool."
        )
    contracts, deployment = (value(document, table, dict) for table in ("contracts", "deployment"))
    blocks = value(document, "blocks", dict) if "blocks" in document else {}
    return Config(
        chain_id=value(document, "chain_id", int),
        addresses=Addresses(*(parse_address(value(contracts, name, str)) for name in Addresses._fields)),
        deployment={name: value(deployment, name, str) for name in DEPLOYED if name in deployment},
        play_money=value(document, "play_money", bool),
        rpc=_private_rpc(folder) or (value(document, "rpc", str) if "rpc" in document else None),
        blocks={name: value(blocks, name, int) for name in DEPLOYED if name in blocks},
    )


def _read_document(folder: Path) -> dict[str, Any]:
    path = folder / CONFIG_FILE
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError):
        raise ConfigError(
            f"There is no pool in {folder}: it has no {CONFIG_FILE}. Name the pool's folder, or make "
            "one with `dronepool pool init`."
        ) from None
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path} is not valid TOML: {error}.") from None


def _private_rpc(folder: Path) -> str | None:
    path = folder / PRIVATE_RPC_FILE
    try:
        return path.read_text(encoding="utf-8-sig").strip()
    except (FileNotFoundError, PermissionError):
        return None  # Another user of a shared folder names a node of its own.
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError:
        raise ConfigError(f"{path} must hold a node's URL, as UTF-8 text.") from None
