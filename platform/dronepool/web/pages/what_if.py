"""What if the operators shared more, or less? Also the page that follows any job."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from markupsafe import Markup

from droneplan.model.errors import InputError
from dronepool.errors import DronepoolError
from dronepool.web.jobs.requests import DEFAULT_LEVELS, SimulateRequest
from dronepool.web.pages.frame import Form, go_to, page
from dronepool.web.service import Running, Service, SignedIn
from dronepool.web.settings import MAX_LEVELS
from dronepool.web.views.simulation import simulation_sections

router = APIRouter()

OFFERED_LEVELS = ("none", "drones", "orders", "20%", "40%", "60%", "80%", "full")
ROUNDS_OFFERED = 20
REFRESH_S = 2


@router.get("/what-if")
def show_form(
    service: Running, request: Request, round: Annotated[int | None, Query(ge=1)] = None
) -> Response:
    return _form_page(service, request, round, list(DEFAULT_LEVELS))


@router.post("/what-if")
def start_simulation(service: Running, request: Request, caller: SignedIn, form: Form) -> Response:
    typed = [line.strip() for line in form.get("more", "").splitlines() if line.strip()]
    levels = list(dict.fromkeys([*form.getlist("level"), *typed]))
    number = form.get("round", "")
    round = int(number) if number.isdecimal() and len(number) < 10 else 0
    try:
        if not round or not 1 <= len(levels) <= MAX_LEVELS or max(map(len, levels)) > 2000:
            raise InputError(f"Choose a round, and from 1 to {MAX_LEVELS} sharing levels.")
        job = service.start_job(SimulateRequest(kind="simulate", round=round, levels=levels), caller)
    except (InputError, DronepoolError) as error:
        response = _form_page(service, request, round, levels, complaint=str(error))
        response.status_code = 422
        return response
    return go_to(f"/jobs/{job.id}")


@router.get("/jobs/{id}")
def show_job(service: Running, request: Request, _: SignedIn, id: str) -> Response:
    job = service.jobs.find(id)
    asked = job.request
    if job.result is None:
        response = page(request, "job.html", f"Planning round {asked.round}", job=job)
        if not job.has_ended:
            response.headers["Refresh"] = str(REFRESH_S)
        return response
    if asked.kind != "simulate":
        return go_to(f"/rounds/{asked.round}#stability")
    result = simulation_sections(job.result)
    return _form_page(service, request, asked.round, asked.levels, result=result, warnings=job.warnings)


@router.post("/jobs/{id}/cancel")
def cancel_job(service: Running, caller: SignedIn, id: str) -> Response:
    return go_to(f"/jobs/{service.cancel_job(id, caller).id}")


def _form_page(
    service: Service,
    request: Request,
    round: int | None,
    levels: list[str],
    *,
    complaint: str | None = None,
    result: Mapping[str, Markup] | None = None,
    warnings: Sequence[str] = (),
) -> Response:
    reading = service.reader.latest()
    count = reading.view.round_count
    numbers = {*range(max(1, count - ROUNDS_OFFERED + 1), count + 1), min(round or count, count)} - {0}
    return page(
        request,
        "what_if.html",
        f"What if: round {round}" if result else "What if",
        rounds=[
            found
            for found in map(reading.overview, sorted(numbers, reverse=True))
            if found.round.entries and not found.round.planner
        ],
        round=round,
        offered={level: level in levels for level in OFFERED_LEVELS},
        more="\n".join(level for level in levels if level not in OFFERED_LEVELS),
        complaint=complaint,
        result=result,
        warnings=warnings,
    )
