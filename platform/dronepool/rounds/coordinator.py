"""The steps that move a round along and need no fleet. Operators and the admin can take them too.

Here and in the other roles, a step that the ledger already shows as done is skipped, so that a script can be
run again after a crash.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from droneplan.model.airspace import Airspace
from droneplan.model.audit import audit
from droneplan.model.errors import InputError
from droneplan.model.limits import require_range
from droneplan.model.names import Key
from droneplan.model.plan import Plan
from droneplan.model.problem import Problem, Terms
from droneplan.model.progress import Progress, Step, silent
from droneplan.model.sharing import narrow
from droneplan.model.solution import Solution
from droneplan.model.warnings import warn
from dronepool.chain import Signer
from dronepool.chain.sending import await_earlier
from dronepool.errors import RefusedError, SealedError
from dronepool.ledger.deployment import Contracts
from dronepool.ledger.records import Transaction
from dronepool.ledger.refusals import clock_text
from dronepool.ledger.view import View
from dronepool.ledger.writer import Writer
from dronepool.rounds.airspace import airspace_to_fix
from dronepool.rounds.evidence import evidence_hash
from dronepool.rounds.next_steps import held_drone_notes, unbound_operators, unreadable_operators
from dronepool.rounds.replan_requests import ReplanRequest, requested_day, waiting_requests
from dronepool.rounds.replanning import (
    Day,
    Replan,
    drones_record,
    new_shares,
    require_changed,
    solve_day,
    stranded_note,
)
from dronepool.rounds.verification import checked_manifest
from dronepool.rounds.windows import Windows, seconds_into_day

if TYPE_CHECKING:
    from droneplan.game import Split

_MAX_AMOUNT = 2**63 - 1


@dataclass(frozen=True, slots=True)
class Proposal:
    """``deals`` runs parallel to ``split.groups``. ``notes`` name who is left out, and the held drones."""

    deals: tuple[int, ...]
    split: "Split"
    problem: Problem
    notes: tuple[str, ...] = ()


class Coordinator:
    def __init__(self, contracts: Contracts, signer: Signer) -> None:
        self.address = signer.address
        self._contracts, self._signer = contracts, signer
        self._writer = Writer(contracts, signer)
        await_earlier(contracts.chain, signer)

    @property
    def sent(self) -> Sequence[Transaction]:
        """The transactions that this object has sent, oldest first."""
        return tuple(self._writer.sent)

    def view(self) -> View:
        """The ledger as it stands, with all that this key may see of sealed rounds."""
        return self._view()

    def publish_key(self) -> None:
        """Publish the key to which sealed data is encrypted for this account, as a planner must do once."""
        self._writer.publish_own_key()

    def open_round(
        self,
        terms: Terms | None = None,
        windows: Windows | None = None,
        *,
        guests: Iterable[str] = (),
        airspace: Airspace | str | Path | None = None,
        sealed_to: str | None = None,
    ) -> int:
        """The new round's number. With ``guests``, only those operators may join.

        ``airspace`` has the round's no-fly zones, or names a file of them. ``sealed_to`` names a coordinator
        as the round's planner, who is then the only one besides its owner to read each order.
        """
        terms, view = terms or Terms(), self._view()
        zones = airspace_to_fix(view, airspace, terms)
        view.require_holds(terms=terms, airspace=zones)
        deadlines = (windows or Windows()).deadlines(terms, self._now_s())
        invited = sorted({view.member(name).number for name in guests})
        planner = None if sealed_to is None else self._planner(view, sealed_to)
        return self._writer.open(terms, deadlines, invited, airspace=zones, planner=planner)

    def close(self, round: int) -> None:
        """Fix a round's operators, orders and list of drones."""
        with self._unless(lambda view: view.round(round).phase != "open") as needed:
            if needed:
                self._writer.close(round)

    def cancel(self, round: int) -> None:
        """End a round in which no deal is binding."""
        with self._unless(lambda view: view.round(round).phase in ("cancelled", "settled")) as needed:
            if needed:
                self._writer.cancel(round)

    def propose(
        self,
        round: int,
        *,
        without: Iterable[str] = (),
        sharing: str = "full",
        rule: str = "stable",
        formation: str = "grand",
        planner: str = "auto",
        time_limit_s: float | None = None,
        seed: int = 0,
        progress: Progress = silent,
        executor: Executor | None = None,
    ) -> Proposal:
        """Plan a closed round from the ledger, split its cost, and propose a deal to each group.

        It is for every operator that could still enter a deal, less those in ``without``.
        """
        from droneplan.game import split

        progress(Step("Reading the round from the ledger"))
        problem = narrow(self.problem_to_propose(round, without), sharing)
        view = self._view()
        notes = [
            *unreadable_operators(view, round).values(),
            *held_drone_notes(view, round, problem.operators),
        ]
        division = split(
            problem,
            rule=rule,
            formation=formation,
            planner=planner,
            time_limit_s=time_limit_s,
            seed=seed,
            progress=progress,
            executor=executor,
        )
        progress(Step("The contract is checking the plan"))
        return Proposal(self.propose_split(round, division), division, problem, tuple(notes))

    def propose_split(self, round: int, split: "Split") -> tuple[int, ...]:
        """Propose a deal to each group of a split, with the rule and costs that its shares follow from."""
        return tuple(
            self._offer(
                round, group.solution.plan, group.shares, group.standalone, split.workings(group).to_bytes()
            )
            for group in split.groups
        )

    def propose_plan(
        self, round: int, plan: Plan, shares: Mapping[str, int], standalone: Mapping[str, int]
    ) -> int:
        """Propose a deal to the operators in ``shares``. It is marked as custom, since no rule gave them.

        If just this deal is on offer already, it is that one.
        """
        if shares.keys() != standalone.keys():
            raise InputError("A deal needs a share and a stand-alone cost for each of its members.")
        for name in shares:
            require_range(f"The share of {name}", shares[name], -_MAX_AMOUNT, _MAX_AMOUNT)
            require_range(f"The stand-alone cost of {name}", standalone[name], 0, _MAX_AMOUNT)
        view = self._view()
        if view.round(round).planner:
            _require_planner(view, round, self.address)
            # No contract can fly a sealed plan, so its members would be the first to find the fault.
            if violations := audit(view.problem(round, shares), plan):
                warn(f"The plan fails the audit, so it will not be signed. {violations[0].message}")
        return self._offer(round, plan, shares, standalone, b"")

    def propose_replans(
        self, round: int, *, time_limit_s: float | None = None, seed: int = 0, progress: Progress = silent
    ) -> list[Replan]:
        """As a sealed round's planner, answer each member that has asked for a replan.

        Where there is none to offer, the reason goes on the ledger, and in the notes of one with no deal.
        """
        view, answers = self._view(), []
        _require_planner(view, round, self.address)
        for request in waiting_requests(view, round):
            day = self.day_to_replan(request)
            if isinstance(day, Day):
                solution = solve_day(day, request.operator, time_limit_s, seed, progress)
                answers.append(self.offer_replan(request, day, solution))
            else:
                answers.append(day)
        return answers

    def day_to_replan(self, request: ReplanRequest) -> Day | Replan:
        """What ``propose_replans`` would plan for a request, or else the refusal that it has just given."""
        try:
            return requested_day(self._view(), request, self._now_s())
        except (RefusedError, InputError) as error:
            return self._turn_down(request, error)

    def offer_replan(self, request: ReplanRequest, day: Day, solution: Solution) -> Replan:
        try:
            require_changed(day, solution.plan)
            return self._offer_day(day, solution, request.operator, request.block)
        except (RefusedError, InputError) as error:
            return self._turn_down(request, error)

    def ground(self, deal: int, from_s: int = 0) -> None:
        """Record that weather or an authority stopped a deal's flights, from this many seconds into its day.

        The word of an admin that is not in the deal is enough. Otherwise every member must give it, and the
        latest of their times counts. It covers the flights due from then on that are not reported as flown.
        """
        view = self._view()
        record = view.standing(deal)
        round = view.round(record.round)
        require_range(
            "The time to ground from, in seconds after the start,", from_s, 0, round.terms.horizon_s
        )
        party = record.parties.get(view.name_of(self.address))
        said = (record.grounded_from_s, party.ground_from_s if party else None)
        if any(time_s is not None and time_s <= from_s for time_s in said):
            return
        reports, day_s = view.reports(record), seconds_into_day(round, self._now_s()) or 0
        flights = zip(reports.plan.flights, reports.outcomes, strict=True)
        if due := sum(told == "unreported" and from_s <= flight.depart_s < day_s for flight, told in flights):
            warn(
                f"The grounding covers {due} unreported flights that were due before now. Any that did fly "
                "must be reported before it takes effect, or its dispatcher is not paid for it."
            )
        self._writer.ground(record.number, from_s)

    def rule(
        self,
        deal: int,
        orders: Iterable[Key],
        *,
        upheld: bool,
        reason: str = "",
        evidence: str | Path | None = None,
    ) -> None:
        """Decide disputes: ``upheld`` means that the orders count as missed.

        The admin rules between others. A dispatcher may uphold a dispute against itself, and an owner may
        drop its own. The ledger takes the reason, and the SHA-256 hash of the file ``evidence``.
        """
        view, proof = self._view(), evidence_hash(evidence)
        record = view.standing(deal)
        deliveries, ruling = view.reports(record).deliveries, "upheld" if upheld else "dismissed"
        if undecided := [key for key in orders if deliveries.get(key) != ruling]:
            manifest = checked_manifest(view, record)
            self._writer.rule(record.number, manifest, undecided, upheld, reason=reason, evidence=proof)

    def settle(self, deal: int) -> None:
        """Book a deal's payments and free its drones. Anyone may, once nothing more can change them."""
        with self._unless(lambda view: view.standing(deal).stage == "settled") as needed:
            if needed:
                self._writer.settle(self._view().standing(deal).number)

    def _planner(self, view: View, name: str) -> int:
        """The number of a member that a round can be sealed to."""
        member = view.member(name)
        if member.role != "coordinator" or member.suspended:
            raise RefusedError(
                f"A round is sealed to a coordinator in good standing, and {member.name} is not one."
            )
        if self.address in (member.address, view.admin) or not view.can_seal:
            self.publish_key()
        if self._view().public_key(member.address) is None:
            raise RefusedError(
                f"{member.name} has published no encryption key. It does so with "
                "`dronepool pool publish-key`, or by starting its service."
            )
        return member.number

    def _offer_day(self, day: Day, solution: Solution, causer: str, asked_in: int | None = None) -> Replan:
        shares, standalone = new_shares(day, solution.plan, causer)
        basis = drones_record(day.without_drones, None if asked_in is None else (causer, asked_in))
        number = self._offer(
            day.deal.round, solution.plan, shares, standalone, basis, day.deal.number, day.from_s
        )
        extra = shares[causer] - day.deal.parties[causer].share
        return Replan(
            deal=number, from_s=day.from_s, solution=solution, extra=extra, notes=tuple(stranded_note(day))
        )

    def _turn_down(self, request: ReplanRequest, error: Exception) -> Replan:
        self._writer.publish(self._view().deal(request.deal).round, request.refusal(str(error)))
        return Replan(from_s=request.from_s, notes=(f"{request.operator} gets no replan. {error}",))

    def _offer(
        self,
        round: int,
        plan: Plan,
        shares: Mapping[str, int],
        standalone: Mapping[str, int],
        basis: bytes,
        replaces: int | None = None,
        from_s: int = 0,
    ) -> int:
        """Propose a deal, unless just that one is on offer already."""
        view = self._view()
        _require_planner(view, round, self.address)
        asked = ({name: (shares[name], standalone[name]) for name in shares}, replaces, from_s)
        for deal in view.deals(round):
            stated = {
                name: (deal.parties[name].share, deal.parties[name].standalone) for name in deal.members
            }
            # A rival's proposal may be unreadable, and must not stand in the way of this one.
            with suppress(RefusedError):
                if (
                    (stated, deal.replaces, deal.from_s) == asked
                    and deal.stage == "proposed"
                    and view.obstacle(deal) is None
                    and view.plan(deal) == plan
                    and (not view.records_basis or view.basis(deal) == basis)
                ):
                    return deal.number
        return self._writer.propose(
            view, round, plan, shares, standalone, basis=basis, replaces=replaces, from_s=from_s
        )

    def _now_s(self) -> int:
        return self._contracts.chain.now_s()

    def _view(self) -> View:
        return View.latest(self._contracts).seen_by(self._signer)

    @contextmanager
    def _unless(self, is_done: Callable[[View], bool]) -> Iterator[bool]:
        """Whether a step is still needed.

        Being refused because another sender got there first is no failure.
        """
        try:
            yield not is_done(self._view())
        except RefusedError:
            if not is_done(self._view()):
                raise

    def problem_to_propose(self, round: int, without: Iterable[str] = ()) -> Problem:
        """What ``propose`` would plan.

        It refuses before the planning what the contract would refuse after it.
        """
        view = self._view()
        record, proposer = view.round(round), view.find_member(self.address)
        if proposer is None or proposer.suspended:
            raise RefusedError("Only an operator or a coordinator in good standing may propose a deal.")
        _require_planner(view, round, self.address)
        if record.phase != "closed":
            raise RefusedError(f"Round {round} is {record.phase}, and only a closed round can be planned.")
        if self._now_s() > record.deadlines.approve_by:
            ended = clock_text(record.deadlines.approve_by)
            raise RefusedError(f"The time to agree on a deal in round {round} ended at {ended}.")
        unreadable = unreadable_operators(view, round)
        left_out = {*unreadable, *(view.member(name).name for name in without)}
        members = [name for name in unbound_operators(view, record) if name not in left_out]
        if not members:
            raise RefusedError(
                " ".join([f"Round {round} has no operator left to propose a deal to.", *unreadable.values()])
            )
        return view.problem(round, members)


def _require_planner(view: View, round: int, address: str) -> None:
    if (planner := view.round(round).planner) and view.member(planner).address != address:
        raise SealedError(f"Round {round} is sealed, so only {planner} can plan it.")
