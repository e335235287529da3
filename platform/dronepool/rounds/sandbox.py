"""A pool in which one process plays every role, each with a key of its own."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import count
from typing import TYPE_CHECKING, Any

from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.problem import Order, Problem
from droneplan.model.progress import Progress, Step, silent
from droneplan.model.sharing import narrow
from dronepool.chain import Chain, Signer
from dronepool.errors import RefusedError
from dronepool.ledger.packing import require_near_origin, start_time_s
from dronepool.ledger.records import Transaction
from dronepool.rounds.coordinator import Coordinator
from dronepool.rounds.operator import Operator
from dronepool.rounds.pool import Pool
from dronepool.rounds.replanning import Replan
from dronepool.rounds.verification import CheaperAtHomeError
from dronepool.rounds.windows import DAY_S

if TYPE_CHECKING:
    from droneplan.game import Split

VERIFY_S = 4.0


@dataclass(frozen=True, slots=True, kw_only=True)
class SandboxRound:
    """``problem`` and ``borne`` are as the ledger gave them. ``net`` is the change in each vault balance."""

    problem: Problem
    split: "Split"
    borne: Mapping[str, int]
    net: Mapping[str, int]
    transactions: tuple[Transaction, ...]

    @property
    def gas(self) -> int:
        return sum(transaction.gas for transaction in self.transactions)

    @property
    def gas_by_step(self) -> dict[str, int]:
        gas: Counter[str] = Counter()
        for transaction in self.transactions:
            gas[transaction.step] += transaction.gas
        return dict(gas)


class Sandbox:
    """A pool that has admitted a problem's operators and registered their fleets.

    It is new, on ``chain`` or in memory, unless ``pool`` and its ``admin`` are given. An operator's key is
    ``Signer.sandbox(f"operator {name}")``.
    """

    def __init__(
        self,
        problem: Problem,
        chain: Chain | None = None,
        *,
        pool: Pool | None = None,
        admin: Signer | None = None,
        progress: Progress = silent,
    ) -> None:
        require_fits_a_round(problem)
        self.problem = problem
        self._progress = progress
        self._deployment: list[Transaction] = []
        self._planners: list[Coordinator] = []
        admin = admin or Signer.sandbox("admin")
        progress(Step("Deploying the contracts"))
        self.pool = pool or Pool.deploy(chain or Chain.in_memory(), admin, on_sent=self._deployment.append)
        self.admin = self.pool.admin(admin)
        self.operators: dict[str, Operator] = {}
        for done, name in enumerate(problem.operators):
            progress(Step("Registering fleets", done, len(problem.operators)))
            key = Signer.sandbox(f"operator {name}")
            self.admin.admit(name, key.address)
            self.operators[name] = self.pool.operator(key)
            self.operators[name].register(problem.depots, problem.drones, origin=problem.origin)

    @property
    def transactions(self) -> tuple[Transaction, ...]:
        sent = [
            sent for role in (self.admin, *self._planners, *self.operators.values()) for sent in role.sent
        ]
        return tuple(sorted([*self._deployment, *sent], key=lambda transaction: transaction.block))

    @property
    def planner(self) -> Coordinator:
        """The coordinator to whom rounds are sealed. It is admitted, and publishes its key, on first use."""
        key, view = Signer.sandbox("planner"), self.pool.view()
        if not self._planners:
            self._planners.append(self.pool.coordinator(key))
        if view.find_member(key.address) is None:
            names = (f"planner {number}" if number > 1 else "planner" for number in count(1))
            self.admin.admit(next(n for n in names if not view.find_member(n)), key.address, coordinator=True)
        self._planners[0].publish_key()
        return self._planners[0]

    def open_round(
        self, problem: Problem | None = None, sharing: str = "full", *, sealed: bool = False
    ) -> int:
        """Open a round on a problem's terms, have its operators join with its orders, and close it."""
        problem = problem or self.problem
        self.pool.view().require_holds(orders=problem.orders)
        narrow(problem, sharing)  # Refuses a wrong level before a round is opened for it.
        levels = {
            name.strip(): level for name, _, level in (part.rpartition("=") for part in sharing.split(","))
        }
        planner = self.planner.address if sealed else None
        round = self.admin.open_round(problem.terms, airspace=problem.airspace, sealed_to=planner)
        for done, name in enumerate(problem.operators):
            self._progress(Step("Posting orders", done, len(problem.operators)))
            self.operators[name].join(round, problem.orders, sharing=levels.get(name, levels.get("", "full")))
        self.admin.close(round)
        return round

    def problem_of(self, round: int) -> Problem:
        """As the ledger gives it to whoever plans the round."""
        view = self.pool.view()
        return self.planner.problem_to_propose(round) if view.round(round).planner else view.problem(round)

    def agree(
        self,
        round: int,
        *,
        rule: str = "stable",
        formation: str = "grand",
        planner: str = "auto",
        time_limit_s: float | None = None,
        seed: int = 0,
        executor: Executor | None = None,
    ) -> "Split":
        """Plan a round from the ledger and propose it.

        Each member verifies, deposits what it must, and approves. Its plan alone is the one that the split
        found, so the whole time limit goes to the split.
        """
        from droneplan.game import split

        division = split(
            self.problem_of(round),
            rule=rule,
            formation=formation,
            planner=planner,
            time_limit_s=time_limit_s,
            seed=seed,
            progress=self._progress,
            executor=executor,
        )
        verify_s = VERIFY_S if time_limit_s is None else min(VERIFY_S, time_limit_s / 3)
        search: dict[str, Any] = {"planner": planner, "time_limit_s": verify_s, "seed": seed}
        self._progress(Step("The contract is checking the plan"))
        is_sealed = self.pool.view().round(round).planner is not None
        proposer = self.planner if is_sealed else self.operators[division.groups[0].members[0]]
        deals = proposer.propose_split(round, division)
        for deal, group in zip(deals, division.groups, strict=True):
            self._approve(deal, {name: {**search, "alone": division.alone[name]} for name in group.members})
        return division

    def replan(self, deal: int, operator: str, orders: Iterable[Order] = (), **how: Any) -> Replan:
        """Have one operator replan a deal, and each member whose flights or money change approve that.

        The keywords are those of ``Operator.replan``.
        """
        offered = self.operators[operator].replan(deal, orders, **how)
        if offered.deal is None:
            search = {key: how[key] for key in ("time_limit_s", "seed") if key in how}
            offered = self.planner.propose_replans(self.pool.view().deal(deal).round, **search)[-1]
        if offered.deal is None:
            raise RefusedError(" ".join(offered.notes))
        parties = self.pool.view().deal(offered.deal).parties.values()
        self._approve(
            offered.deal, {one.operator: {} for one in parties if one.is_member and not one.approved}
        )
        return offered

    def finish(self, round: int) -> None:
        """Report the remaining flights of a round's binding deals as planned, confirm each and settle it.

        If the round's day is under way, chain time first moves to its end.
        """
        record, now_s = self.pool.view().round(round), self.pool.chain.now_s()
        if record.starts_s is not None and 0 <= now_s - record.starts_s < record.terms.horizon_s:
            self.pool.chain.advance(record.starts_s + record.terms.horizon_s - now_s)
        for deal in self.pool.view().deals(round):
            if deal.stage == "binding":
                for done, name in enumerate(deal.members):
                    self._progress(Step("Reporting flights", done, len(deal.members)))
                    self.operators[name].report(deal.number)
                self._progress(Step("Settling"))
                for name in deal.members:
                    self.operators[name].confirm(deal.number)
                self.admin.settle(deal.number)

    def _approve(self, deal: int, asked: Mapping[str, Mapping[str, Any]]) -> None:
        """``asked`` has each member's keywords for ``verify``."""
        members, verifications = [self.operators[name] for name in asked], []
        for done, member in enumerate(members):
            self._progress(Step("Operators verify the deal", done, len(members)))
            try:
                verifications.append(member.verify(deal, **asked[member.name]))
            except CheaperAtHomeError:
                # Nobody here fetches a drone home, so each member takes the drones as they stand.
                verifications.append(member.verify(deal, tolerance_pct=math.inf, **asked[member.name]))
        self._progress(Step("Operators approve the deal"))
        for member, verification in zip(members, verifications, strict=True):
            if verification.to_deposit:
                member.deposit(verification.to_deposit)
            member.approve(verification)


def run_round(
    problem: Problem,
    *,
    sharing: str = "full",
    rule: str = "stable",
    formation: str = "grand",
    planner: str = "auto",
    time_limit_s: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
    executor: Executor | None = None,
    sealed: bool = False,
) -> SandboxRound:
    """A whole round in a fresh pool, from registration to settlement. The time limit covers the planning."""
    from droneplan.planning import under_planner

    problem = narrow(under_planner(problem, planner), sharing)
    centre = _centre(problem)
    on_grid = _shifted(problem, -centre.x_m, -centre.y_m)
    require_fits_a_round(on_grid)
    with Chain.in_memory() as chain:
        sandbox = Sandbox(on_grid, chain, progress=progress)
        if 0 < (ahead_s := start_time_s(problem.terms) - chain.now_s()) < DAY_S:
            chain.advance(
                ahead_s + 1
            )  # A trial must not run into the deadlines of a day that is about to start.
        round = sandbox.open_round(sealed=sealed)
        planned = _shifted(sandbox.problem_of(round), *centre)
        division = sandbox.agree(
            round,
            rule=rule,
            formation=formation,
            planner=planner,
            time_limit_s=time_limit_s,
            seed=seed,
            executor=executor,
        )
        before = sandbox.pool.view()
        sandbox.finish(round)
        after = sandbox.pool.view()
        return SandboxRound(
            problem=planned,
            split=division,
            borne={name: party.borne for deal in after.deals(round) for name, party in deal.parties.items()},
            net={
                name: after.account(name).balance - before.account(name).balance for name in problem.operators
            },
            transactions=sandbox.transactions,
        )


def require_fits_a_round(problem: Problem) -> None:
    for kind, number, limit in (
        ("operators", len(problem.operators), limits.MAX_ROUND_OPERATORS),
        ("depots", len(problem.depots), limits.MAX_ROUND_DEPOTS),
        ("drones", len(problem.drones), limits.MAX_ROUND_DRONES),
        ("orders", len(problem.orders), limits.MAX_ROUND_ORDERS),
    ):
        if number > limit:
            raise InputError(f"There are {number:,} {kind}, and a round takes up to {limit:,}.")
    for depot in problem.depots:
        require_near_origin("Depot", depot.key, depot.place)
    for order in problem.orders:
        require_near_origin("Order", order.key, order.place)


def _centre(problem: Problem) -> Point:
    """Where the pool's origin goes. Latitudes and longitudes are on a grid about the depots' mean already."""
    if problem.origin is not None or problem.airspace is not None or not problem.depots:
        return Point(0, 0)
    return Point(
        *(sum(axis) // len(axis) for axis in zip(*(depot.place for depot in problem.depots), strict=True))
    )


def _shifted(problem: Problem, east_m: int, north_m: int) -> Problem:
    def moved(place: Point) -> Point:
        return Point(place.x_m + east_m, place.y_m + north_m)

    return replace(
        problem,
        depots=tuple(replace(depot, place=moved(depot.place)) for depot in problem.depots),
        orders=tuple(replace(order, place=moved(order.place)) for order in problem.orders),
    )
