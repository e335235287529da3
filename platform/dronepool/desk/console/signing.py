"""Every step that signs goes through one page, which says what will be signed.

The page's form carries a hash of those sentences. If they would read otherwise by the time that it is sent,
nothing is signed and the page is shown afresh.
"""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fastapi import APIRouter, Request, Response
from starlette.datastructures import QueryParams, UploadFile

from droneplan.model.errors import InputError
from droneplan.model.warnings import collect_warnings
from dronepool.desk.console.frame import page
from dronepool.desk.console.state import Console, Open, Posted
from dronepool.desk.notices import short_hash
from dronepool.web.failures import HttpError
from dronepool.web.pages.frame import go_to

CATCH_UP_S = 3.0

router = APIRouter()


@dataclass(frozen=True, slots=True, kw_only=True)
class Signing:
    """``act`` is given the file of evidence, where the step takes one. ``then`` is the next page."""

    title: str
    says: Sequence[str]
    act: Callable[[Path | None], object]
    done: str
    back: str
    then: str | None = None
    items: Sequence[str] = ()
    warnings: Sequence[str] = ()
    takes_evidence: bool = False

    @property
    def seal(self) -> str:
        return short_hash(self.title, *self.says, *self.items, *self.warnings)


Step = Callable[[Console, QueryParams], Signing]
_STEPS: dict[str, Step] = {}


def signs(name: str) -> Callable[[Step], Step]:
    """Offer a step at ``/sign/NAME``. The function only reads."""
    return lambda step: _STEPS.setdefault(name, step)


@router.get("/sign/{name}")
def show_signing(console: Open, request: Request, name: str) -> Response:
    return _page(request, _signing(console, request, name), has_changed=False)


@router.post("/sign/{name}")
def sign(console: Open, request: Request, form: Posted, name: str) -> Response:
    signing = _signing(console, request, name)
    if form.get("seal") != signing.seal:
        return _page(request, signing, has_changed=True)
    with tempfile.TemporaryDirectory() as folder, collect_warnings() as warnings:
        evidence = None
        if isinstance(upload := form.get("evidence"), UploadFile) and upload.filename:
            with (evidence := Path(folder, "evidence")).open("wb") as copy:
                shutil.copyfileobj(upload.file, copy)
        signing.act(evidence)
    console.agent.catch_up(CATCH_UP_S)
    console.done = " ".join((signing.done, *warnings))
    return go_to(signing.then or signing.back)


def whole_number(asked: QueryParams, name: str) -> int:
    text = asked.get(name, "")
    if not (text.isascii() and text.isdecimal() and len(text) < 10):
        raise InputError(f"The {name} must be a whole number.")
    return int(text)


def ticked(asked: QueryParams, name: str) -> list[str]:
    if values := list(dict.fromkeys(asked.getlist(name))):
        return values
    raise InputError(f"Tick at least one {name} first.")


def _signing(console: Console, request: Request, name: str) -> Signing:
    if name not in _STEPS:
        raise HttpError(404, "There is no such step.")
    return _STEPS[name](console, request.query_params)


def _page(request: Request, signing: Signing, *, has_changed: bool) -> Response:
    response = page(
        request, "signing.html", signing.title, signing=signing, has_changed=has_changed, notices=[]
    )
    response.status_code = 409 if has_changed else 200
    return response
