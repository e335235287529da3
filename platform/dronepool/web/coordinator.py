"""The coordinator: it opens and closes rounds, proposes, leaves out hold-outs, settles, and ends dead rounds.

As a sealed round's planner it also answers requests for replans.
What it does follows from the ledger and chain time alone, so a restart loses nothing.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from droneplan.model.errors import DroneplanError, PlanningError
from droneplan.model.warnings import collect_warnings, warn
from dronepool.errors import ChainError, DronepoolError
from dronepool.ledger.records import Deal, Round
from dronepool.ledger.view import View
from dronepool.rounds.coordinator import Coordinator
from dronepool.rounds.next_steps import next_steps, unbound_operators, unreadable_operators
from dronepool.rounds.pool import Pool
from dronepool.rounds.replan_requests import ReplanRequest, waiting_requests
from dronepool.web.failures import HttpError, without_secrets
from dronepool.web.jobs.queue import Job, JobQueue
from dronepool.web.jobs.requests import ProposeRequest
from dronepool.web.jobs.tasks import Tasks
from dronepool.web.schedule import SHORTEST_JOINING_S, Day, Schedule
from dronepool.web.settings import Settings

POLL_S = 1.0
FIRST_PAUSE_S, LONGEST_PAUSE_S = 5.0, 600.0
UNHURRIED_S = 240
"""With less time than this left to agree, planning gets a quarter of it."""

_log = logging.getLogger(__name__)


def due_a_proposal(view: View, round: Round, proposer: str, is_overdue: Callable[[Deal], bool]) -> list[str]:
    """The operators to propose a deal to now: none while each willing one has a good offer from us.

    Only our own proposals count, since anybody is right to ignore a bad one from another member. A
    replan is a member's wish, so declining one is not holding out.
    """
    own = [deal for deal in view.deals(round.number) if deal.proposer == proposer and not deal.replaces]
    live = [deal for deal in own if deal.stage == "proposed" and view.obstacle(deal) is None]
    hold_outs = {name for deal in own for name in deal.members if deal.parties[name].declined}
    hold_outs.update(unreadable_operators(view, round.number))
    for deal in own:
        is_overtaken = deal.stage == "proposed" and any(round.entries[name].deal for name in deal.members)
        if deal in live and is_overdue(deal):
            hold_outs.update(_holding_up(view, deal))
        elif is_overtaken and is_overdue(deal):
            # Those who went ahead may now be short of funds for this one, which excuses nobody's silence.
            hold_outs.update(_holding_up(view, deal, heeds_funds=False))
    willing = [name for name in unbound_operators(view, round) if name not in hold_outs]
    served = {name for deal in live if hold_outs.isdisjoint(deal.members) for name in deal.members}
    return [] if served.issuperset(willing) else willing


def _holding_up(view: View, deal: Deal, *, heeds_funds: bool = True) -> list[str]:
    parties = [deal.parties[name] for name in deal.members]
    silent = [party.operator for party in parties if not party.approved]
    if len(silent) == len(parties):
        return []  # Nobody is waiting for anybody.
    short = [p.operator for p in parties if p.approved and view.account(p.operator).free < p.worst_debt]
    # The last approval fails while an earlier approver is short of funds, through no fault of the last.
    return short if heeds_funds and short and len(silent) == 1 else silent


class _JobFailedError(PlanningError):
    """A job's own account of its failure, which names no sealed order."""


@dataclass
class _Setback:
    pause_s: float
    retry_at_s: float


class Coordination:
    """Runs in a thread. It plans in a worker of its own, so members' jobs cannot delay a round."""

    def __init__(self, pool: Pool, role: Coordinator, tasks: Tasks, settings: Settings) -> None:
        self._pool = pool
        self._role = role
        self._tasks = tasks
        self._settings = settings
        self._queue = JobQueue(workers=1, size=settings.queue_size, per_owner=0, niceness=0)
        self._planning: dict[int, Job] = {}
        self._setbacks: dict[str, _Setback] = {}
        self._missed: Day | None = None
        self._has_published = False
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="coordinator", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()
        self._queue.close()

    def step(self) -> None:
        """Do what is due, for the earliest deadline first. Trouble in one round holds up no other."""
        view, now_s, schedule = self._pool.view(), self._pool.chain.now_s(), self._settings.schedule
        if not self._has_published and view.can_seal:
            self._has_published = True  # Once is enough: `pool publish-key` says what stands in the way.
            try:
                self._role.publish_key()
            except DronepoolError as error:
                _log.warning("No round can be sealed to this coordinator. %s", error)
        rounds = sorted(map(view.round, view.unfinished_rounds()), key=lambda one: one.deadlines.approve_by)
        days = list(schedule.due(view, self._role.address, now_s)) if schedule else []
        for number in self._planning.keys() - {round.number for round in rounds}:
            self._queue.cancel(self._planning.pop(number))
        subjects = {*map(_subject, rounds), *map(_subject, days)}
        self._setbacks = {subject: self._setbacks[subject] for subject in self._setbacks.keys() & subjects}
        for round in filter(self._is_ready, rounds):
            with self._attempt(round, round.deadlines.approve_by - now_s):
                self._advance(view, round, now_s)
        for day in filter(self._is_ready, days):
            assert schedule is not None
            with self._attempt(day, day.join_by_s - SHORTEST_JOINING_S - now_s):
                self._open(schedule, day)

    def _run(self) -> None:
        pause_s = 0.0
        while not self._stopping.wait(pause_s):
            try:
                self.step()
                pause_s = POLL_S
            except Exception as error:
                _log.warning(
                    "Cannot read the pool. %s", error, exc_info=not isinstance(error, DronepoolError)
                )
                pause_s = FIRST_PAUSE_S

    def _open(self, schedule: Schedule, day: Day) -> None:
        chain, address = self._pool.chain, self._role.address
        # An earlier attempt that is still on its way would make a second round.
        if chain.nonce(address) > chain.nonce(address, pending=False):
            raise ChainError(
                "A transaction of the coordinator's key is pending. A restart cancels a stuck one."
            )
        view, now_s = self._pool.view(), chain.now_s()
        if day == self._missed or day not in schedule.due(view, address, now_s):
            return
        if day.join_by_s - now_s < SHORTEST_JOINING_S:
            self._missed = day
            _log.warning("%s is not opened, as too little time is left to join it.", _subject(day))
        else:
            number = schedule.open(self._role, view, day, now_s)
            _log.info("Opened round %d, which starts at %s.", number, day.start.isoformat(" ", "minutes"))

    def _advance(self, view: View, round: Round, now_s: int) -> None:
        for step in next_steps(view, round.number, now_s):
            if step.action == "close" and not step.who:
                self._role.close(round.number)
                _log.info("Closed round %d.", round.number)
            elif step.action == "settle" and step.deal is not None:
                self._role.settle(step.deal)
                _log.info("Settled deal %d of round %d.", step.deal, round.number)
            elif step.action == "cancel" and not step.who:
                self._role.cancel(round.number)
                _log.info("Ended round %d: the time to agree is over.", round.number)
        if round.number in self._planning:
            self._collect(round)
        elif round.phase == "closed" and round.planner in (None, view.name_of(self._role.address)):
            if requests := waiting_requests(view, round.number):
                self._replan(round, requests[0])
            elif now_s <= round.deadlines.approve_by:
                self._propose_if_due(view, round, now_s)

    def _replan(self, round: Round, request: ReplanRequest) -> None:
        if task := self._tasks.prepare_replan(request):
            job = ProposeRequest(kind="propose", round=round.number)
            self._planning[round.number] = self._queue.submit(job, None, task)

    def _collect(self, round: Round) -> None:
        """The next step takes a fresh view, which will hold whatever this job proposed."""
        job = self._planning[round.number]
        if job.has_ended:
            del self._planning[round.number]
            warn(*job.warnings)
            if job.result is None:
                raise _JobFailedError(job.error or "Its planning was cancelled.")
            self._setbacks.pop(_subject(round), None)
            if deals := job.result["deals"]:
                _log.info("Proposed deal %s in round %d.", ", ".join(map(str, deals)), round.number)

    def _propose_if_due(self, view: View, round: Round, now_s: int) -> None:
        approve_by, patience_s = round.deadlines.approve_by, self._settings.patience_s

        def is_overdue(deal: Deal) -> bool:
            proposed_s = self._pool.chain.block(deal.proposed_block).time_s
            return now_s - proposed_s > ((approve_by - proposed_s) / 3 if patience_s is None else patience_s)

        if round.planner:
            view = self._role.view()
            round = view.round(round.number)
        if willing := due_a_proposal(view, round, view.name_of(self._role.address), is_overdue):
            left_s = approve_by - now_s
            hurried_s = min(max(1.0, left_s / 4), self._settings.job_time_limit_s)
            request = ProposeRequest.model_validate(
                {
                    "kind": "propose",
                    "round": round.number,
                    "without": [name for name in round.entries if name not in willing],
                    "rule": self._settings.rule,
                    "time_limit_s": hurried_s if left_s < UNHURRIED_S else None,
                }
            )
            task = self._tasks.prepare(request, by_coordinator=True)
            self._planning[round.number] = self._queue.submit(request, None, task)

    def _is_ready(self, task: Round | Day) -> bool:
        setback = self._setbacks.get(_subject(task))
        return setback is None or time.monotonic() >= setback.retry_at_s

    @contextmanager
    def _attempt(self, task: Round | Day, left_s: int) -> Iterator[None]:
        """Log the warnings, and after a failure pause: longer each time, but less as a deadline nears."""
        subject = _subject(task)

        def log(warnings: Sequence[str]) -> None:
            for warning in warnings:
                _log.warning("%s: %s", subject, warning)

        try:
            with collect_warnings(log):
                yield
        except Exception as error:
            last = self._setbacks.get(subject)
            longest_s = min(LONGEST_PAUSE_S, left_s // 4) if left_s > 0 else LONGEST_PAUSE_S
            pause_s = max(FIRST_PAUSE_S, min(2 * last.pause_s if last else 0, longest_s))
            self._setbacks[subject] = _Setback(pause_s, time.monotonic() + pause_s)
            is_a_fault = not isinstance(error, DroneplanError | DronepoolError | HttpError)
            cause = str(error)
            if isinstance(task, Round) and task.planner and not isinstance(error, _JobFailedError):
                cause, is_a_fault = without_secrets(error), False
            _log.warning("%s is tried again in %g s. %s", subject, pause_s, cause, exc_info=is_a_fault)


def _subject(task: Round | Day) -> str:
    return f"Round {task.number}" if isinstance(task, Round) else f"The round for {task.start.date()}"
