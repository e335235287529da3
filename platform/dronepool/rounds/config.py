"""pool.toml: which chain a pool is on, and where its contracts are. It holds no secret key."""

import json
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from droneplan.files.folders import write_files
from dronepool.chain.keys import parse_address
from dronepool.errors import ConfigError
from dronepool.ledger.deployment import Addresses

FORMAT = 1
CONFIG_FILE = "pool.toml"
CHAIN_FILE = "chain.sqlite"


@dataclass(frozen=True, slots=True, kw_only=True)
class Config:
    """Without ``rpc``, the chain is the embedded one in the pool's folder."""

    chain_id: int
    addresses: Addresses
    deployment: Mapping[str, str]
    """The hash of the transaction that created each contract."""
    play_money: bool
    rpc: str | None = None


def config_text(config: Config) -> str:
    lines = [
        f"format = {FORMAT}",
        f"chain_id = {config.chain_id}",
        *([f"rpc = {json.dumps(config.rpc, ensure_ascii=False)}"] if config.rpc else []),
        f"play_money = {json.dumps(config.play_money)}",
        "",
        "[contracts]",
        *(f'{name} = "{address}"' for name, address in config.addresses._asdict().items()),
        "",
        "[deployment]",
        *(f"{name} = {json.dumps(sent)}" for name, sent in config.deployment.items()),
    ]
    return "\n".join(lines) + "\n"


def write_config(folder: Path, config: Config) -> None:
    write_files(folder, {CONFIG_FILE: config_text(config)})


def read_config(folder: Path) -> Config:
    path = folder / CONFIG_FILE
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError):
        raise ConfigError(
            f"There is no pool in {folder}: it has no {CONFIG_FILE}. Name the pool's folder, or make "
            "one with "
            "`dronepool pool init`."
        ) from None
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path} is not valid TOML: {error}.") from None

    def field(table: dict[str, Any], key: str, kind: type) -> Any:
        if type(table.get(key)) is not kind:
            raise ConfigError(f"{path}: the key {key} is missing, or its value is of the wrong kind.")
        return table[key]

    if (written := field(document, "format", int)) > FORMAT:
        raise ConfigError(
            f"{path} is in format {written}, and this Dronepool reads up to format {FORMAT}. Upgrade "
            "Dronepool."
        )
    contracts, deployment = (field(document, table, dict) for table in ("contracts", "deployment"))
    return Config(
        chain_id=field(document, "chain_id", int),
        addresses=Addresses(*(parse_address(field(contracts, name, str)) for name in Addresses._fields)),
        deployment={name: field(deployment, name, str) for name in Addresses._fields if name in deployment},
        play_money=field(document, "play_money", bool),
        rpc=field(document, "rpc", str) if "rpc" in document else None,
    )
