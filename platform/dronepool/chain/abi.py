"""Compiled contracts, and the coding of their arguments, results, events and errors.

Structs decode to named tuples, so callers read ``order.weightG`` rather than ``order[3]``.
"""

import json
import keyword
from collections import namedtuple
from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

from eth_abi import abi as eth_abi
from eth_abi.exceptions import DecodingError, EncodingError
from eth_utils.abi import collapse_if_tuple
from eth_utils.address import to_checksum_address
from eth_utils.crypto import keccak

from dronepool.errors import ConfigError, RefusedError

ARTIFACTS = Path(__file__).parent / "artifacts"
SHORT_ANSWER_BYTES = 8_192

Parameter = dict[str, Any]


@lru_cache(maxsize=4096)
def checksummed(address: str) -> str:
    return to_checksum_address(address)


class Fields:
    """An ordered list of ABI parameters."""

    def __init__(self, name: str, parameters: Sequence[Parameter]) -> None:
        self.name = name
        self.parameters = parameters
        self.types = [collapse_if_tuple(parameter) for parameter in parameters]

    @cached_property
    def shape(self) -> Callable[[Sequence[Any]], Any]:
        """Turns raw decoded values into a named tuple."""
        return _struct_shaper(self.name, self.parameters)

    def encode(self, values: Sequence[Any]) -> bytes:
        try:
            return eth_abi.encode(self.types, values)
        except EncodingError as error:
            raise ConfigError(f"A value does not fit the contract's {self.name}: {error}") from None

    def decode(self, data: bytes) -> Any:
        """The result is immutable, so that of a short answer is kept: each new view reads many again."""
        return (_decoded if len(data) <= SHORT_ANSWER_BYTES else _decoded.__wrapped__)(self, data)


@lru_cache(maxsize=512)
def _decoded(fields: Fields, data: bytes) -> Any:
    return fields.shape(eth_abi.decode(_lenient(fields.types), data))


def _lenient(types: Sequence[str]) -> list[str]:
    # A contract stores any bytes as a string. One member's bad UTF-8 must not stop everybody's reads.
    return [name.replace("string", "bytes") for name in types]


def _shaper(parameter: Parameter) -> Callable[[Any], Any] | None:
    """What to apply to a raw value of this type, or None if it is right as it is."""
    kind = parameter["type"]
    if kind.endswith("]"):
        each = _shaper({**parameter, "type": kind[: kind.rindex("[")]})
        return None if each is None else lambda values: tuple(map(each, values))
    if kind == "tuple":
        struct = parameter.get("internalType", "Struct").split("[")[0].split()[-1].split(".")[-1]
        return _struct_shaper(struct, parameter["components"])
    if kind == "string":
        return lambda raw: raw.decode(errors="replace")
    return checksummed if kind == "address" else None


def _struct_shaper(name: str, parameters: Sequence[Parameter]) -> Callable[[Sequence[Any]], Any]:
    names = [parameter["name"].strip("_") for parameter in parameters]
    make = _named_tuple(name, tuple(f"{n}_" if keyword.iskeyword(n) else n for n in names))._make
    shapers = [_shaper(parameter) for parameter in parameters]
    if not any(shapers):
        return make  # type: ignore[no-any-return]
    return lambda values: make(s(v) if s else v for s, v in zip(shapers, values, strict=True))


@cache
def _named_tuple(name: str, fields: tuple[str, ...]) -> Any:
    return namedtuple(f"{name}_" if keyword.iskeyword(name) else name, fields, rename=True)


def _as_logged(parameter: Parameter) -> Parameter:
    kind = parameter["type"]
    is_hashed = parameter.get("indexed") and (kind in ("string", "bytes", "tuple") or kind.endswith("]"))
    return {**parameter, "type": "bytes32"} if is_hashed else parameter


class Entry:
    """One function, event, error or constructor of a contract."""

    def __init__(self, entry: dict[str, Any]) -> None:
        self.name: str = entry.get("name", "constructor")
        self.inputs = Fields(self.name, [_as_logged(parameter) for parameter in entry["inputs"]])
        self.outputs = Fields(self.name, entry.get("outputs", ()))
        self.topic = keccak(text=f"{self.name}({','.join(map(collapse_if_tuple, entry['inputs']))})")
        self.selector = self.topic[:4]

    def decode_log(self, topics: Sequence[bytes], data: bytes) -> Any:
        """An event's arguments in their declared order, indexed or not.

        A log holds only the hash of an indexed string, array or struct, so that is what it gives.
        """
        fields = list(zip(self.inputs.parameters, _lenient(self.inputs.types), strict=True))
        plain = iter(eth_abi.decode([kind for field, kind in fields if not field["indexed"]], data))
        indexed = iter(topics[1:])
        return self.inputs.shape(
            [
                eth_abi.decode([kind], next(indexed))[0] if field["indexed"] else next(plain)
                for field, kind in fields
            ]
        )


class Artifact:
    """A contract's ABI and bytecode, as scripts/build_contracts.py writes them."""

    def __init__(self, name: str, abi: Sequence[dict[str, Any]], bytecode: bytes) -> None:
        def entries(kind: str) -> list[Entry]:
            return [Entry(entry) for entry in abi if entry["type"] == kind]

        self.name = name
        self.abi = abi
        self.bytecode = bytecode
        self.functions = {entry.name: entry for entry in entries("function")}
        self.events = {entry.name: entry for entry in entries("event")}
        self.errors = entries("error")
        self.constructor = next(iter(entries("constructor")), Entry({"inputs": ()}))

    @staticmethod
    @cache
    def named(name: str, version: int = 1) -> "Artifact":
        """A contract that ships with the package. Each version of the contracts has a folder of its own."""
        return Artifact.read(ARTIFACTS / f"v{version}" / f"{name}.json")

    @staticmethod
    def read(path: Path) -> "Artifact":
        compiled = json.loads(path.read_text(encoding="utf-8"))
        return Artifact(path.stem, compiled["abi"], bytes.fromhex(compiled["bytecode"][2:]))


class Reverted(RefusedError):  # noqa: N818 - named for what the EVM does
    """A contract refused a call. ``error`` is the Solidity name, and ``values`` its arguments."""

    def __init__(self, error: str, values: dict[str, Any]) -> None:
        super().__init__(error, values)
        self.error = error
        self.values = values

    def __str__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self.values.items())
        return f"The contract refused: {self.error}({values})."


@cache
def _errors_by_selector() -> dict[bytes, Entry]:
    """One table for all contracts, since an error can come from any that the called one calls."""
    errors = [
        Entry({"name": "Error", "inputs": [{"name": "reason", "type": "string"}]}),
        Entry({"name": "Panic", "inputs": [{"name": "code", "type": "uint256"}]}),
    ]
    for path in sorted(ARTIFACTS.glob("v*/*.json")):
        errors += Artifact.named(path.stem, int(path.parent.name[1:])).errors
    return {error.selector: error for error in errors}


def decode_revert(data: bytes, called: Artifact) -> Reverted:
    """The error that this revert data stands for. The called contract's own names come first."""
    own = {error.selector: error for error in called.errors}
    error = own.get(data[:4]) or _errors_by_selector().get(data[:4])
    if error is not None:
        try:
            return Reverted(error.name, error.inputs.decode(data[4:])._asdict())
        except DecodingError:
            pass
    return Reverted("Unknown", {"data": "0x" + data.hex()})
