"""The client's own coding, against web3.py's, on the shapes that are hardest to get right."""

import pytest
from eth_abi import encode
from eth_utils import keccak
from web3 import Web3

from dronepool.chain import Artifact
from support.probe import ALICE


def field(name, kind, *components, **more):
    return {"name": name, "type": kind, **({"components": list(components)} if components else {}), **more}


STOP = field(
    "stops", "tuple[]", field("label", "string"), field("turns", "int32[2][]"), field("sealed", "bytes")
)
DUTY = field("duties", "tuple[]", field("owner", "address"), STOP)
DUTY_TYPE = "(address,(string,int32[2][],bytes)[])[]"
ABI = [
    {"type": "function", "name": "put", "inputs": [DUTY], "outputs": [DUTY], "stateMutability": "view"},
    {
        "type": "event",
        "name": "Put",
        "anonymous": False,
        "inputs": [field("by", "string", indexed=True), DUTY | {"indexed": False}],
    },
]
NESTED = Artifact("Nested", ABI, b"")


@pytest.mark.parametrize("size", [0, 33, 120_000])
def test_nested_structs_and_long_bytes_are_coded_as_web3_codes_them(size):
    duties = ((ALICE.address, (("Gràcia", ((-1, 2), (3, 4)), b"\xfe" * size), ("", (), b""))),)
    put = NESTED.functions["put"]
    theirs = bytes.fromhex(Web3().eth.contract(abi=ABI).encode_abi("put", [duties])[2:])
    assert put.selector + put.inputs.encode([duties]) == theirs
    decoded = put.outputs.decode(theirs[4:]).duties
    assert (decoded, decoded[0].stops[0].label) == (duties, "Gràcia")


def test_an_indexed_string_is_read_as_its_hash_beside_a_large_payload():
    duties = ((ALICE.address, (("a", (), b"\x01" * 120_000),)),)
    event = NESTED.events["Put"]
    assert event.topic == keccak(text=f"Put(string,{DUTY_TYPE})")
    args = event.decode_log([event.topic, keccak(text="Heron")], encode([DUTY_TYPE], [duties]))
    assert args == (keccak(text="Heron"), duties)
