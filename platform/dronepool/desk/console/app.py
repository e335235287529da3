"""The console's routes, its sign-in, and its static files."""

from functools import cache
from importlib.resources import files

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from dronepool.desk.console import account, board, closing, deal, orders, reporting, signing, today  # noqa: F401
from dronepool.desk.console.frame import page
from dronepool.desk.console.gate import SIGN_IN_AGAIN, DeskGate
from dronepool.desk.console.state import Console, Open, Posted
from dronepool.web.failures import STATUSES, describe
from dronepool.web.pages.assets import dashboard_styles, read_map_script
from dronepool.web.pages.frame import go_to

router = APIRouter()
router.get("/map.js")(read_map_script)


def create_console(console: Console) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.console = console
    for room in (today, orders, deal, board, closing, account, signing):
        app.include_router(room.router)
    app.include_router(router)
    if console.demo is not None:
        from dronepool.desk.console import demo

        app.include_router(demo.router)
    for kind in (*STATUSES, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(DeskGate, access=console.access, refuse=_refuse, tiles=console.tiles)
    return app


@router.get("/sign-in")
def show_sign_in(request: Request) -> Response:
    return page(request, "refusal.html", "Sign in", lines=[SIGN_IN_AGAIN], notices=[], can_go_back=False)


@router.post("/sign-in")
def sign_in(console: Open, _: Posted) -> Response:
    response = go_to("/")
    response.set_cookie(console.access.cookie, console.access.session, httponly=True, samesite="strict")
    return response


@router.post("/sign-out")
def sign_out(console: Open, _: Posted) -> Response:
    console.access.end_sessions()
    return go_to("/sign-in")


@router.get("/version")
async def read_version(console: Open) -> Response:
    return Response(console.version, media_type="text/plain")


@router.get("/style.css")
async def read_stylesheet() -> Response:
    return Response(dashboard_styles() + _static("desk.css"), media_type="text/css")


@router.get("/desk.js")
async def read_script() -> Response:
    return Response(_static("desk.js"), media_type="text/javascript")


@cache
def _static(name: str) -> str:
    return files("dronepool.desk.console").joinpath("static", name).read_text(encoding="utf-8")


def _refuse(request: Request, error: Exception) -> Response:
    problem = describe(error)
    title = "Sign in" if problem.status == 401 else "That did not work"
    lines = problem.detail.replace("The service", "The desk").splitlines()
    response = page(
        request, "refusal.html", title, lines=lines, notices=[], can_go_back=problem.status != 401
    )
    response.status_code = problem.status
    return response
