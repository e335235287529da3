"""The steps that move a round along and need no fleet. Operators and the admin can take them too.

Here and in the other roles, a step that the ledger already shows as done is skipped, so that a script can be
run again after a crash.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from droneplan.model.errors import InputError
from droneplan.model.limits import require_range
from droneplan.model.names import Key
from droneplan.model.plan import Plan
from droneplan.model.problem import Problem, Terms
from droneplan.model.progress import Progress, Step, silent
from droneplan.model.sharing import narrow
from dronepool.chain import Signer
from dronepool.chain.sending import await_earlier
from dronepool.errors import RefusedError
from dronepool.ledger.deployment import Contracts
from dronepool.ledger.records import Transaction
from dronepool.ledger.refusals import clock_text
from dronepool.ledger.view import View
from dronepool.ledger.writer import Writer
from dronepool.rounds.next_steps import unbound_operators
from dronepool.rounds.verification import checked_manifest
from dronepool.rounds.windows import Windows

if TYPE_CHECKING:
    from droneplan.game import Split

_MAX_AMOUNT = 2**63 - 1


@dataclass(frozen=True, slots=True)
class Proposal:
    """``deals`` runs parallel to ``split.groups``."""

    deals: tuple[int, ...]
    split: "Split"
    problem: Problem


class Coordinator:
    def __init__(self, contracts: Contracts, signer: Signer) -> None:
        self.address = signer.address
        self._contracts = contracts
        self._writer = Writer(contracts, signer)
        await_earlier(contracts.chain, signer)

    @property
    def sent(self) -> Sequence[Transaction]:
        """The transactions that this object has sent, oldest first."""
        return tuple(self._writer.sent)

    def open_round(
        self, terms: Terms | None = None, windows: Windows | None = None, *, guests: Iterable[str] = ()
    ) -> int:
        """The new round's number. With ``guests``, only those operators may join."""
        terms, view = terms or Terms(), self._view()
        view.require_holds(terms=terms)
        deadlines = (windows or Windows()).deadlines(terms, self._contracts.chain.now_s())
        return self._writer.open(terms, deadlines, sorted({view.member(name).number for name in guests}))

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
        deals = tuple(
            self.propose_plan(round, group.solution.plan, group.shares, group.standalone)
            for group in division.groups
        )
        return Proposal(deals, division, problem)

    def propose_plan(
        self, round: int, plan: Plan, shares: Mapping[str, int], standalone: Mapping[str, int]
    ) -> int:
        """Propose a deal to the operators in ``shares``.

        If just this deal is on offer already, it is that one.
        """
        if shares.keys() != standalone.keys():
            raise InputError("A deal needs a share and a stand-alone cost for each of its members.")
        for name in shares:
            require_range(f"The share of {name}", shares[name], -_MAX_AMOUNT, _MAX_AMOUNT)
            require_range(f"The stand-alone cost of {name}", standalone[name], 0, _MAX_AMOUNT)
        view = self._view()
        offers = {name: (shares[name], standalone[name]) for name in shares}
        for deal in view.deals(round):
            stated = {
                name: (deal.parties[name].share, deal.parties[name].standalone) for name in deal.members
            }
            if stated == offers and view.obstacle(deal) is None and view.plan(deal) == plan:
                return deal.number
        return self._writer.propose(view, round, plan, shares, standalone)

    def rule(self, deal: int, orders: Iterable[Key], *, upheld: bool) -> None:
        """Decide disputes: ``upheld`` means that the orders count as missed.

        The admin rules between others. A dispatcher may uphold a dispute against itself, and an owner may
        drop its own.
        """
        view = self._view()
        record = view.deal(deal)
        deliveries, ruling = view.reports(record).deliveries, "upheld" if upheld else "dismissed"
        if undecided := [key for key in orders if deliveries.get(key) != ruling]:
            self._writer.rule(deal, checked_manifest(view, record), undecided, upheld)

    def settle(self, deal: int) -> None:
        """Book a deal's payments and free its drones. Anyone may, once nothing more can change them."""
        with self._unless(lambda view: view.deal(deal).stage == "settled") as needed:
            if needed:
                self._writer.settle(deal)

    def _view(self) -> View:
        return View.latest(self._contracts)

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
        if record.phase != "closed":
            raise RefusedError(f"Round {round} is {record.phase}, and only a closed round can be planned.")
        if self._contracts.chain.now_s() > record.deadlines.approve_by:
            ended = clock_text(record.deadlines.approve_by)
            raise RefusedError(f"The time to agree on a deal in round {round} ended at {ended}.")
        left_out = {view.member(name).name for name in without}
        members = [name for name in unbound_operators(view, record) if name not in left_out]
        if not members:
            raise RefusedError(f"Round {round} has no operator left to propose a deal to.")
        return view.problem(round, members)
