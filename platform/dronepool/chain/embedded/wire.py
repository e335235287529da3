"""py-evm's objects as JSON-RPC results, and JSON-RPC parameters as Python values."""

import re
from typing import Any

from eth.abc import BlockHeaderAPI, ComputationAPI, ReceiptAPI, SignedTransactionAPI

from dronepool.chain.rpc import INVALID_PARAMS, RpcError, to_hex

Json = dict[str, Any]


def parse_bytes(value: Any, size: int | None = None) -> bytes:
    try:
        data = bytes.fromhex(value[2:]) if value[:2] == "0x" else None
    except (TypeError, ValueError, KeyError):
        data = None
    # fromhex passes over spaces, so the length is checked too.
    if data is None or 2 * len(data) + 2 != len(value) or size not in (None, len(data)):
        raise RpcError(INVALID_PARAMS, f"expected {size or 'some'} bytes as 0x and hexadecimal digits")
    return data


def parse_number(value: Any) -> int:
    if type(value) is int and 0 <= value < 2**60:
        return value
    if isinstance(value, str) and re.fullmatch("0x[0-9a-fA-F]{1,15}", value):
        return int(value, 16)
    raise RpcError(INVALID_PARAMS, "expected a number as 0x and hexadecimal digits")


def parse_object(value: Any) -> Json:
    if not isinstance(value, dict):
        raise RpcError(INVALID_PARAMS, "expected an object")
    return value


def parse_choices(value: Any, size: int) -> list[str]:
    """One position of a log filter: null, a value, or a list of values."""
    values = [] if value is None else value if isinstance(value, list) else [value]
    if len(values) > 100:
        raise RpcError(INVALID_PARAMS, "a filter may list at most 100 alternatives")
    return [to_hex(parse_bytes(each, size)) for each in values]


def block_json(header: BlockHeaderAPI, transactions: list[Any]) -> Json:
    return {
        "number": hex(header.block_number),
        "hash": to_hex(header.hash),
        "parentHash": to_hex(header.parent_hash),
        "timestamp": hex(header.timestamp),
        "gasLimit": hex(header.gas_limit),
        "gasUsed": hex(header.gas_used),
        "baseFeePerGas": "0x0",
        "miner": to_hex(header.coinbase),
        "difficulty": "0x0",
        "nonce": to_hex(header.nonce),
        "extraData": to_hex(header.extra_data),
        "stateRoot": to_hex(header.state_root),
        "transactionsRoot": to_hex(header.transaction_root),
        "receiptsRoot": to_hex(header.receipt_root),
        "transactions": transactions,
        "uncles": [],
    }


def transaction_json(transaction: SignedTransactionAPI, header: BlockHeaderAPI) -> Json:
    return {
        **_placement(transaction, header),
        "hash": to_hex(transaction.hash),
        "nonce": hex(transaction.nonce),
        "gas": hex(transaction.gas),
        "gasPrice": "0x0",
        "value": hex(transaction.value),
        "input": to_hex(transaction.data),
    }


def receipt_json(
    transaction: SignedTransactionAPI,
    header: BlockHeaderAPI,
    receipt: ReceiptAPI,
    computation: ComputationAPI,
) -> Json:
    placement = {**_placement(transaction, header), "transactionHash": to_hex(transaction.hash)}
    shared = {
        key: placement[key] for key in ("blockNumber", "blockHash", "transactionIndex", "transactionHash")
    }
    return {
        **placement,
        "status": "0x1",
        "gasUsed": hex(receipt.gas_used),
        "cumulativeGasUsed": hex(receipt.gas_used),
        "effectiveGasPrice": "0x0",
        "contractAddress": None if transaction.to else to_hex(computation.msg.storage_address),
        "logsBloom": to_hex(receipt.bloom.to_bytes(256)),
        "logs": [
            {
                **shared,
                "logIndex": hex(position),
                "address": to_hex(log.address),
                "topics": [to_hex(topic.to_bytes(32)) for topic in log.topics],
                "data": to_hex(log.data),
                "removed": False,
            }
            for position, log in enumerate(receipt.logs)
        ],
    }


def _placement(transaction: SignedTransactionAPI, header: BlockHeaderAPI) -> Json:
    return {
        "blockNumber": hex(header.block_number),
        "blockHash": to_hex(header.hash),
        "transactionIndex": "0x0",
        "type": hex(transaction.type_id or 0),
        "from": to_hex(transaction.sender),
        "to": to_hex(transaction.to) if transaction.to else None,
    }
