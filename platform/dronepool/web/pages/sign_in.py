"""Sign a browser in and out. The session lives in a cookie that scripts and other sites cannot use."""

import re

from fastapi import APIRouter, Request, Response

from dronepool.web.access.credentials import SESSION_S
from dronepool.web.access.guard import SESSION_COOKIE, client_of
from dronepool.web.pages.frame import Form, go_to, page
from dronepool.web.service import Running

router = APIRouter()


@router.get("/sign-in")
def show_sign_in(request: Request, back: str = "/") -> Response:
    return page(request, "sign_in.html", "Sign in", complaint=None, back=back)


@router.post("/sign-in")
def sign_in(service: Running, request: Request, form: Form) -> Response:
    service.sign_ins.spend(client_of(request))
    token, back = form.get("token", "").strip(), form.get("back", "/")
    caller = service.credentials.identify(token)
    if caller is None:
        complaint = "That token is wrong, or its session has ended."
        refusal = page(request, "sign_in.html", "Sign in", complaint=complaint, back=back)
        refusal.status_code = 403
        return refusal
    # Only a path of this site, so that a link to this page cannot lead anybody elsewhere.
    response = go_to(back if re.fullmatch(r"/(\w[\w/?=&%.-]*)?", back, re.ASCII) else "/")
    response.set_cookie(
        SESSION_COOKIE,
        service.credentials.session_for(token),
        max_age=SESSION_S,
        httponly=True,
        samesite="strict",
        secure=(service.settings.public_url or "").startswith("https:"),
    )
    return response


@router.post("/sign-out")
def sign_out() -> Response:
    response = go_to("/")
    response.delete_cookie(SESSION_COOKIE)
    return response
