"""What every page shares: the frame around it, forms, links and wording."""

from datetime import UTC, datetime
from typing import Annotated
from urllib.parse import quote

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from starlette.datastructures import QueryParams

from droneplan.model.units import money_text
from dronepool.web.failures import HttpError, describe
from dronepool.web.settings import MAX_ANONYMOUS_BODY_BYTES
from dronepool.web.views import facts, table

TEMPLATES = Environment(
    loader=PackageLoader("dronepool.web.pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
TEMPLATES.globals.update(facts=facts, table=table)


def page(request: Request, template: str, title: str, **values: object) -> HTMLResponse:
    path, query = request.scope["path"], request.scope["query_string"].decode(errors="replace")
    here = quote(path) + (f"?{query}" if query else "")
    text = TEMPLATES.get_template(template).render(
        values,
        title=title,
        path=path,
        here=here if request.method == "GET" else "/",
        is_signed_in=getattr(request.state, "caller", None) is not None,
    )
    return HTMLResponse(text.encode(errors="replace"))


def failure_page(request: Request, error: Exception) -> Response:
    problem = describe(error)
    if problem.status == 401:
        back = quote(request.scope["path"]) if request.method == "GET" else "/"
        response = page(request, "sign_in.html", "Sign in", complaint=problem.detail, back=back)
    else:
        response = page(request, "failure.html", problem.title, detail=problem.detail)
    response.status_code = problem.status
    response.headers.update(getattr(error, "headers", None) or {})
    return response


def go_to(path: str) -> RedirectResponse:
    return RedirectResponse(path, 303)


def link(path: str, text: object) -> Markup:
    return Markup('<a href="{}">{}</a>').format(path, text)


def money(amount: int | None) -> str:
    return "–" if amount is None else money_text(amount)


def when(time_s: int, start: datetime | None = None) -> str:
    """On the clock of a round with that start."""
    return f"{datetime.fromtimestamp(time_s, (start and start.tzinfo) or UTC):%Y-%m-%d %H:%M %Z}"


def short_hex(text: str) -> Markup:
    """An address or hash, whole in its tooltip."""
    return Markup('<code title="{}">{}…{}</code>').format(text, text[:8], text[-4:])


async def _form(request: Request) -> QueryParams:
    body = await request.body()
    if len(body) > MAX_ANONYMOUS_BODY_BYTES:
        raise HttpError(413, f"A form may hold at most {MAX_ANONYMOUS_BODY_BYTES:,} bytes.")
    return QueryParams(body)


Form = Annotated[QueryParams, Depends(_form)]
