"""The demo's own buttons: sample orders, the clock, and the next day."""

from fastapi import APIRouter, Response

from dronepool.desk.console.orders import keep_draft
from dronepool.desk.console.signing import CATCH_UP_S
from dronepool.desk.console.state import Open, Posted
from dronepool.web.pages.frame import go_to

router = APIRouter(prefix="/demo")


@router.get("/orders.csv")
def read_sample(console: Open) -> Response:
    assert console.demo is not None
    headers = {"Content-Disposition": "attachment"}
    return Response(console.demo.orders_of(console.name), headers=headers, media_type="text/csv")


@router.post("/{move}")
def play(console: Open, _: Posted, move: str) -> Response:
    demo = console.demo
    assert demo is not None
    if move == "sample":
        keep_draft(console.turn(demo.round), "orders.csv", demo.orders_of(console.name).encode())
    elif move in ("next-flight", "evening"):
        demo.skip(to_evening=move == "evening")
    elif move in ("open-day", "sealed-day"):
        demo.open_day(sealed=move == "sealed-day")
    console.agent.catch_up(CATCH_UP_S)
    return go_to(f"/rounds/{demo.round}")
