"""The FastAPI application: its routes, its errors and its OpenAPI document."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any, Literal

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from dronepool.web.access.guard import Guard
from dronepool.web.api import deals, fleet, jobs, relay, rounds, sign_in
from dronepool.web.failures import MEDIA_TYPE, STATUSES, ProblemDetails, problem_response
from dronepool.web.pages import routers as page_routers
from dronepool.web.pages.frame import failure_page
from dronepool.web.repeats import Repeats
from dronepool.web.service import Running, Service

DESCRIPTION = """\
Reads of a pool's ledger, planning jobs, and a JSON-RPC relay.

Jobs need `Authorization: Bearer TOKEN`, with the access token or a session from `/v1/sign-in`. Off loopback,
so does everything but `/health` and signing in. Errors are RFC 9457 problem details."""
API_PATHS = ("/v1", "/rpc", "/health", "/openapi.json")


class Health(BaseModel):
    status: Literal["ok"]
    block: int
    coordinating: bool


def read_health(service: Running) -> Health:
    """503 while the pool's node cannot be reached."""
    block = service.pool.chain.head().number
    return Health(status="ok", block=block, coordinating=service.coordination is not None)


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """FastAPI would describe its own form of validation error, which this service never sends."""
        document = super().openapi()
        schemas = document["components"]["schemas"]
        for unused in ("HTTPValidationError", "ValidationError"):
            schemas.pop(unused, None)
        schemas["ProblemDetails"] = ProblemDetails.model_json_schema()
        problem = {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}
        for operations in document["paths"].values():
            for operation in operations.values():
                operation["responses"].pop("422", None)
                operation["responses"]["default"] = {
                    "description": "A failure.",
                    "content": {MEDIA_TYPE: problem},
                }
        document["security"] = [{}, {"HTTPBearer": []}]
        return document


def create_app(service: Service) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        if service.coordination is not None:
            service.coordination.start()
        try:
            yield
        finally:
            await run_in_threadpool(service.close)

    app = _App(
        title="Dronepool",
        version=version("dronepool"),
        description=DESCRIPTION,
        lifespan=lifespan,
        # FastAPI's own pages of documentation load scripts from the internet.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.get("/health", tags=["access"])(read_health)
    for room in (fleet, rounds, deals, jobs, sign_in):
        app.include_router(room.router, prefix="/v1")
    app.include_router(relay.router)
    for router in page_routers:
        app.include_router(router, include_in_schema=False)
    for kind in (*STATUSES, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(Repeats, state=lambda: (service.pool.chain.head().hash, service.tasks.splits_seen))
    # Added last, so that it comes first.
    app.add_middleware(
        Guard,
        settings=service.settings,
        credentials=service.credentials,
        requests=service.requests,
        sign_ins=service.sign_ins,
        refuse=_refuse,
    )
    return app


def _refuse(request: Request, error: Exception) -> Response:
    wants_page = "text/html" in request.headers.get("accept", "") and not request.scope["path"].startswith(
        API_PATHS
    )
    return failure_page(request, error) if wants_page else problem_response(error)
