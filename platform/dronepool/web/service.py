"""The parts of a running service, and how a route gets at them."""

from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPBearer

from dronepool.chain import Signer
from dronepool.errors import ConfigError
from dronepool.rounds.coordinator import Coordinator
from dronepool.rounds.pool import Pool
from dronepool.web import settings as limits
from dronepool.web.access.credentials import Caller, Credentials
from dronepool.web.access.rates import RateLimit
from dronepool.web.coordinator import Coordination
from dronepool.web.failures import HttpError
from dronepool.web.jobs.queue import Job, JobQueue
from dronepool.web.jobs.requests import JobRequest
from dronepool.web.jobs.tasks import Tasks
from dronepool.web.reading import Reader


class Service:
    """``pool`` is for reads. ``writing_pool`` is a second connection, so that no read waits for a block."""

    def __init__(self, pool: Pool, writing_pool: Pool, settings: limits.Settings, key: Signer | None) -> None:
        self.pool = pool
        self.settings = settings
        self.reader = Reader(pool)
        self.relayed = writing_pool.chain if pool.chain.is_embedded else None
        self.credentials = Credentials(
            settings.access_token, pool.config.chain_id, pool.config.addresses.registry
        )
        self.requests = RateLimit("requests", settings.requests_per_minute)
        self.sign_ins = RateLimit("attempts to sign in", limits.SIGN_INS_PER_MINUTE)
        self.transactions = RateLimit(
            "transactions", limits.TRANSACTIONS_PER_MINUTE, limits.TRANSACTION_BURST
        )
        proposer = None if key is None else _coordinator(writing_pool, key)
        self.tasks = Tasks(self.reader, proposer, settings.job_time_limit_s)
        self.jobs = JobQueue(
            workers=settings.workers, size=settings.queue_size, per_owner=settings.jobs_per_caller
        )
        self.coordination = None
        if settings.coordinate:
            if proposer is None:
                raise ConfigError("Coordinating needs the key of a member admitted as a coordinator.")
            if settings.schedule is not None:
                settings.schedule.check(pool.view(), pool.chain.now_s())
            self.coordination = Coordination(writing_pool, proposer, self.tasks, settings)

    def start_job(self, request: JobRequest, caller: Caller) -> Job:
        if caller.address is not None:
            view = self.reader.latest().view
            if caller.address != view.admin and (
                (m := view.find_member(caller.address)) is None or m.suspended
            ):
                raise HttpError(403, "Only a member in good standing may start a job.")
        return self.jobs.submit(request, caller.address, self.tasks.prepare(request))

    def cancel_job(self, id: str, caller: Caller) -> Job:
        job = self.jobs.find(id)
        if caller.address not in (None, job.owner):
            raise HttpError(403, "Only the member who started a job, or the access token, may cancel it.")
        self.jobs.cancel(job)
        return job

    def close(self) -> None:
        if self.coordination is not None:
            self.coordination.stop()
        self.jobs.close()


def _coordinator(pool: Pool, key: Signer) -> Coordinator:
    """A coordinator's key can move no money and approve no deal, so its theft costs nobody any."""
    view = pool.view()
    member = view.find_member(key.address)
    if key.address == view.admin or (member is not None and member.role == "operator"):
        raise ConfigError(
            f"{key.address} is the key of {view.name_of(key.address)}. The service holds no operator's key "
            "and not the admin's: give it one that the admin admitted as a coordinator."
        )
    if member is None:
        raise ConfigError(f"{key.address} is not a member. The admin must admit it as a coordinator first.")
    return pool.coordinator(key)


# These are coroutines only because FastAPI would hand a plain function to another thread.


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


_BEARER = HTTPBearer(auto_error=False, description="The access token, or a session's from /v1/sign-in.")


async def _caller(request: Request, _: Annotated[object, Depends(_BEARER)]) -> Caller:
    caller: Caller | None = request.state.caller
    if caller is None:
        raise HttpError(401, "Jobs need a member's sign-in, or the access token.")
    return caller


Running = Annotated[Service, Depends(_service)]
SignedIn = Annotated[Caller, Depends(_caller)]
