"""Failures as RFC 9457 problem details."""

import traceback
from collections.abc import Mapping
from http import HTTPStatus
from pathlib import Path

from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import Response

from droneplan.model.errors import InputError, PlanningError
from dronepool.errors import ChainError, ConfigError, DronepoolError, RefusedError, SealedError

MEDIA_TYPE = "application/problem+json"
MOST_COMPLAINTS = 5


class ProblemDetails(BaseModel):
    """RFC 9457. `detail` is a sentence that names the cause."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str


class HttpError(HTTPException):
    """A failure whose status the raiser knows."""

    def __init__(self, status: int, detail: str, *, retry_after_s: int | None = None) -> None:
        headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
        if retry_after_s is not None:
            headers["Retry-After"] = str(retry_after_s)
        super().__init__(status, detail, headers)


# The ledger raises ConfigError for what it does not have, and InputError for a value that makes no sense.
STATUSES: Mapping[type[Exception], int] = {
    ClientDisconnect: 400,  # Nobody reads this answer, but without one the log would show a crash.
    InputError: 422,
    ConfigError: 404,
    SealedError: 403,
    RefusedError: 409,
    PlanningError: 409,
    ChainError: 503,
}


def describe(error: Exception) -> ProblemDetails:
    if isinstance(error, HTTPException):
        status, detail = error.status_code, error.detail
        if detail == HTTPStatus(status).phrase:
            detail = f"{HTTPStatus(status).description}."
    elif isinstance(error, RequestValidationError):
        complaints = list(error.errors())[:MOST_COMPLAINTS]
        status = 422
        detail = " ".join(
            f"{'.'.join(map(str, each['loc']))[:200]}: {each['msg'][:300]}." for each in complaints
        )
    else:
        status = next((status for kind, status in STATUSES.items() if isinstance(error, kind)), 500)
        detail = "The service failed. Its log has the cause." if status == 500 else str(error)
    # A lone surrogate in echoed input cannot be encoded.
    detail = detail.encode(errors="replace").decode()
    return ProblemDetails(title=HTTPStatus(status).phrase, status=status, detail=detail)


def without_secrets(error: Exception) -> str:
    """For the log, where work on a sealed round fails. The ledger's own errors name no sealed order."""
    if isinstance(error, DronepoolError | HttpError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"It met a {type(error).__name__} in {Path(frame.filename).name}, line {frame.lineno}. The cause may "
        "name sealed orders, so it is not logged: `dronepool round propose` with this key shows it."
    )


def problem_response(error: Exception) -> Response:
    problem = describe(error)
    return Response(problem.model_dump_json(), problem.status, getattr(error, "headers", None), MEDIA_TYPE)
