"""JSON-RPC to the embedded chain, for operators on other machines: reads and signed transactions only."""

import json
from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from dronepool.chain import Chain, rpc
from dronepool.errors import ChainError
from dronepool.web.access.guard import client_of
from dronepool.web.failures import HttpError
from dronepool.web.service import Running, Service
from dronepool.web.settings import MAX_BATCH

router = APIRouter(tags=["relay"])

SEND = "eth_sendRawTransaction"
METHODS = frozenset(
    (
        SEND,
        "eth_blockNumber",
        "eth_call",
        "eth_chainId",
        "eth_estimateGas",
        "eth_gasPrice",
        "eth_getBalance",
        "eth_getBlockByNumber",
        "eth_getCode",
        "eth_getLogs",
        "eth_getTransactionByHash",
        "eth_getTransactionCount",
        "eth_getTransactionReceipt",
        "eth_maxPriorityFeePerGas",
        "net_version",
        "web3_clientVersion",
    )
)

_CALL = {
    "type": "object",
    "required": ["jsonrpc", "method"],
    "properties": {
        "jsonrpc": {"const": "2.0"},
        "id": {"type": ["integer", "string", "null"]},
        "method": {"enum": sorted(METHODS)},
        "params": {"type": "array"},
    },
}
_BODY = {"oneOf": [_CALL, {"type": "array", "items": _CALL, "minItems": 1, "maxItems": MAX_BATCH}]}


@router.post(
    "/rpc",
    openapi_extra={"requestBody": {"required": True, "content": {"application/json": {"schema": _BODY}}}},
    responses={204: {"description": "Every call was a notification."}},
)
async def relay(service: Running, request: Request) -> Response:
    """JSON-RPC 2.0. A call's error is in its answer. Errors of access and limits are problem details."""
    if service.relayed is None:
        raise HttpError(404, "This pool is on a network of its own. Use one of that network's nodes.")
    answer = await run_in_threadpool(_answer_body, service, service.relayed, request, await request.body())
    return (
        Response(json.dumps(answer), media_type="application/json") if answer else Response(status_code=204)
    )


def _answer_body(service: Service, chain: Chain, request: Request, body: bytes) -> Any:
    try:
        parsed = json.loads(body, parse_constant=_refuse_constant)
    except (ValueError, RecursionError):
        return _error(None, rpc.RpcError(rpc.PARSE_ERROR, "the body is not JSON"))
    is_batch = isinstance(parsed, list) and bool(parsed)
    calls = parsed if is_batch else [parsed]
    if len(calls) > MAX_BATCH:
        raise HttpError(413, f"A batch may hold at most {MAX_BATCH} calls.")
    service.requests.spend(client_of(request), len(calls) - 1)
    caller = request.state.caller
    sends = sum(isinstance(call, dict) and call.get("method") == SEND for call in calls)
    service.transactions.spend((caller and caller.address) or client_of(request), sends)
    answers = [answer for call in calls if (answer := _answer(chain, call))]
    return answers if is_batch else next(iter(answers), None)


def _answer(chain: Chain, call: Any) -> dict[str, Any] | None:
    """None for a notification."""
    if (
        not isinstance(call, dict)
        or call.get("jsonrpc") != "2.0"
        or not isinstance(call.get("method"), str)
        or type(call.get("id")) not in (int, str, type(None))
    ):
        return _error(None, rpc.RpcError(rpc.INVALID_REQUEST, "this is not a JSON-RPC 2.0 call"))
    params = [] if call.get("params") is None else call["params"]
    try:
        if call["method"] not in METHODS:
            raise rpc.RpcError(rpc.METHOD_NOT_FOUND, "the relay takes only reads and signed transactions")
        if not isinstance(params, list):
            raise rpc.RpcError(rpc.INVALID_PARAMS, "params must be a list")
        answer = {
            "jsonrpc": "2.0",
            "id": call.get("id"),
            "result": chain.node.request(call["method"], params),
        }
    except rpc.RpcError as error:
        answer = _error(call.get("id"), error)
    except ChainError as error:
        answer = _error(call.get("id"), rpc.RpcError(rpc.REJECTED, str(error)))
    return answer if "id" in call else None


def _refuse_constant(name: str) -> None:
    raise ValueError(f"Python reads {name}, but it is not JSON.")


def _error(id: object, error: rpc.RpcError) -> dict[str, Any]:
    data = {} if error.data is None else {"data": error.data}
    return {"jsonrpc": "2.0", "id": id, "error": {"code": error.code, "message": error.message, **data}}
