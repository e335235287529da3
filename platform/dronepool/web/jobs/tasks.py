"""From a request to a task: read the round from the ledger, and refuse at once what could only fail later."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from droneplan.model.errors import InputError
from droneplan.model.problem import Problem
from droneplan.model.sharing import narrow
from droneplan.model.solution import Solution
from droneplan.model.warnings import collect_warnings, warn
from dronepool.errors import RefusedError, SealedError
from dronepool.rounds.coordinator import Coordinator
from dronepool.rounds.next_steps import held_drone_notes, unreadable_operators
from dronepool.rounds.replan_requests import ReplanRequest
from dronepool.rounds.replanning import Replan, solve_day
from dronepool.web.jobs import work
from dronepool.web.jobs.queue import Task
from dronepool.web.jobs.requests import JobRequest, ProposeRequest
from dronepool.web.reading import Reader

GRACE_S = 90
"""Beyond its time limit, for a worker to start and, on a new installation, to compile."""
DEFAULT_LIMIT_S = 60
"""Planning with no time limit stops by itself within this."""
MEMBERS_PROPOSALS = 32
"""The contract takes 64 proposals a round from one key. Half are kept for the coordinator's own."""
KEPT_SPLITS = 64


class Tasks:
    def __init__(self, reader: Reader, proposer: Coordinator | None, longest_s: float) -> None:
        self._reader = reader
        self._proposer = proposer
        self._longest_s = longest_s
        self._proposing = threading.Lock()
        self._splits: deque[work.Coalitions] = deque(maxlen=KEPT_SPLITS)
        self.splits_seen = 0

    def prepare(self, request: JobRequest, *, by_coordinator: bool = False) -> Task:
        with collect_warnings() as warnings:
            return replace(self._prepare(request, by_coordinator), warnings=tuple(warnings))

    def prepare_replan(self, request: ReplanRequest) -> Task | None:
        """The planner's answer to a request in a sealed round. None, with a warning, if it is refused."""
        assert self._proposer is not None
        planner, day = self._proposer, self._proposer.day_to_replan(request)
        if isinstance(day, Replan):
            warn(*day.notes)
            return None

        def offer(solution: Solution) -> dict[str, Any]:
            offered = planner.offer_replan(request, day, solution)
            warn(*offered.notes)
            return {"deals": [offered.deal] if offered.deal else []}

        return Task(
            solve_day, (day, request.operator, None, 0), offer, DEFAULT_LIMIT_S + GRACE_S, is_sealed=True
        )

    def _prepare(self, request: JobRequest, by_coordinator: bool) -> Task:
        if (request.time_limit_s or 0) > self._longest_s:
            raise InputError(f"A job's time limit may be at most {self._longest_s:g} s.")
        if request.time_limit_s is None and self._longest_s < DEFAULT_LIMIT_S:
            request = request.model_copy(update={"time_limit_s": self._longest_s})

        planner = self._reader.latest().view.round(request.round).planner
        if planner and not by_coordinator:
            raise SealedError(f"Round {request.round} is sealed, so only {planner} can plan it.")

        def task(run: Callable[..., Any], problem: Problem, finish: Callable[[Any], dict[str, Any]]) -> Task:
            kill_after_s = (request.time_limit_s or self._longest_s) + GRACE_S
            return Task(run, (problem, request), finish, kill_after_s, is_sealed=bool(planner))

        if request.kind == "propose":
            problem = narrow(self._problem_to_propose(request, by_coordinator), request.sharing)
            return task(
                work.split,
                problem,
                lambda outcome: self._propose(request.round, outcome, is_sealed=bool(planner)),
            )
        problem = self._reader.latest().snapshot(request.round).problem
        if not problem.operators:
            raise RefusedError(f"Nobody has joined round {request.round}, so there is nothing to plan.")
        if request.kind == "simulate":
            for level in request.levels:
                narrow(problem, level)
            return task(work.simulate, problem, dict)
        if request.kind == "split":
            return task(work.split, narrow(problem, request.sharing), self._keep)
        return task(work.plan, narrow(problem, request.sharing), dict)

    def remember(self, coalitions: work.Coalitions) -> None:
        self._splits.append(coalitions)
        self.splits_seen += 1

    def coalitions_of(self, problem: Problem) -> work.Coalitions | None:
        """From the latest split that covered just this problem. The ledger has only a proposer's word."""
        for found in reversed(self._splits.copy()):
            if found.problem.terms == problem.terms and found.problem.coalition(problem.operators) == problem:
                return found
        return None

    def _problem_to_propose(self, request: ProposeRequest, by_coordinator: bool) -> Problem:
        reading = self._reader.latest()
        deals = reading.deals(request.round)
        if self._proposer is None:
            raise RefusedError("This service has no coordinator's key, so it cannot propose. See --keystore.")
        name = reading.view.name_of(self._proposer.address)
        if not by_coordinator and sum(deal.proposer == name for deal in deals) >= MEMBERS_PROPOSALS:
            raise RefusedError(
                f"The service has made {MEMBERS_PROPOSALS} proposals in round {request.round}, and takes no "
                "more requests for one. Propose with your own key."
            )
        problem = self._proposer.problem_to_propose(request.round, request.without)
        view = self._proposer.view()
        warn(*unreadable_operators(view, request.round).values())
        warn(*held_drone_notes(view, request.round, problem.operators))
        return problem

    def _keep(self, outcome: work.SplitOutcome) -> dict[str, Any]:
        self.remember(outcome.coalitions)
        return outcome.document

    def _propose(self, round: int, outcome: work.SplitOutcome, *, is_sealed: bool) -> dict[str, Any]:
        assert self._proposer is not None
        document = {} if is_sealed else self._keep(outcome)
        with self._proposing:  # One at a time, so that two jobs with one answer make one proposal.
            deals = list(self._proposer.propose_split(round, outcome.split))
        return {**document, "deals": deals}
