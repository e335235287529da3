"""The stylesheet and the scripts."""

from functools import cache
from importlib.resources import files

from fastapi import APIRouter, Response

from dronepool.web.views import map_script, stylesheet

router = APIRouter()


@router.get("/style.css")
async def read_stylesheet() -> Response:
    return Response(dashboard_styles(), media_type="text/css")


@router.get("/sign-in.js")
async def read_script() -> Response:
    return Response(_static("sign-in.js"), media_type="text/javascript")


@router.get("/map.js")
async def read_map_script() -> Response:
    return Response(str(map_script()), media_type="text/javascript")


def dashboard_styles() -> str:
    return str(stylesheet()) + _static("dashboard.css")


@cache
def _static(name: str) -> str:
    return files("dronepool.web.pages").joinpath("static", name).read_text(encoding="utf-8")
