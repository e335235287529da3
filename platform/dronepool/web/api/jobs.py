"""Start, follow and cancel jobs."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Body, Response
from pydantic import BaseModel, Field

from dronepool.web.api.paging import PAGE_SIZE, Cursor, Limit, Page, page_of
from dronepool.web.api.values import Address
from dronepool.web.jobs.queue import State
from dronepool.web.jobs.requests import JobRequest
from dronepool.web.service import Running, SignedIn

router = APIRouter(prefix="/jobs", tags=["jobs"])


class Progress(BaseModel, from_attributes=True):
    message: str
    done: int | None
    total: int | None


class JobSummary(BaseModel, from_attributes=True):
    id: str
    request: JobRequest = Field(discriminator="kind")
    owner: Address | None = Field(description="Null if it was started with the access token.")
    state: State
    progress: Progress | None
    error: str | None
    warnings: list[str]
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None


class Job(JobSummary):
    result: dict[str, Any] | None = Field(description="Once done. Each kind of request describes its own.")


@router.post("", status_code=202)
def start_job(
    service: Running,
    caller: SignedIn,
    request: Annotated[JobRequest, Body(discriminator="kind")],
    reply: Response,
) -> Job:
    """Queue a job on a round as it stands now. Poll the `Location` for its progress and result."""
    job = service.start_job(request, caller)
    reply.headers["Location"] = f"/v1/jobs/{job.id}"
    return Job.model_validate(job)


@router.get("")
def list_jobs(
    service: Running, _: SignedIn, cursor: Cursor = 0, limit: Limit = PAGE_SIZE
) -> Page[JobSummary]:
    """Newest first, without their results."""
    return page_of(service.jobs.newest_first(), cursor, limit, JobSummary.model_validate)


@router.get("/{job}")
def read_job(service: Running, _: SignedIn, job: str) -> Job:
    """A job's state and progress, and once it is done, its result."""
    return Job.model_validate(service.jobs.find(job))


@router.delete("/{job}")
def cancel_job(service: Running, caller: SignedIn, job: str) -> Job:
    """Stop a job. One that has ended, or is already sending its proposal, is left as it is."""
    return Job.model_validate(service.cancel_job(job, caller))
