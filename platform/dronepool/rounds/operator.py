"""An operator's steps in a round."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from droneplan.model.audit import audit
from droneplan.model.costs import price
from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.problem import Order, Problem
from droneplan.model.progress import Progress, silent
from droneplan.model.sharing import narrow, parse_level
from droneplan.model.solution import Solution
from dronepool.errors import ChainError, RefusedError
from dronepool.ledger.packing import require_label, require_near_origin
from dronepool.ledger.records import FlightReport, Party
from dronepool.ledger.view import View
from dronepool.rounds.cautions import cautions
from dronepool.rounds.fleet import FleetOwner
from dronepool.rounds.outcome_table import read_outcomes
from dronepool.rounds.outcomes import own_flights, unsent_reports
from dronepool.rounds.tables import read_own_orders
from dronepool.rounds.verification import (
    Verification,
    audit_deal,
    checked_manifest,
    judge_against_home,
    judge_share,
    require_no_share_above_the_carrier,
    with_fleet_at_home,
)


class Operator(FleetOwner):
    """Everything that one operator does with its key.

    ``name`` is the one that the admin admitted it under.
    """

    _solved: tuple[tuple[object, Solution], ...] = ()

    def join(self, round: int, orders: Iterable[Order] | str | Path = (), *, sharing: str = "full") -> None:
        """Enter a round with this operator's orders, its drones, and the drones that stand at its depots.

        ``orders`` may be a table or a scenario folder. Other operators' are ignored. ``sharing`` narrows this
        operator's own flags. Joining again with other orders replaces the earlier ones.
        """
        level, view = parse_level(sharing), self._view()
        record, depots = view.round(round), view.depots(self.name)
        if not depots:
            raise RefusedError(f"{self.name} has no depot. Register a fleet first.")
        if isinstance(orders, str | Path):
            orders = read_own_orders(Path(orders), self.name, view, record.terms)
        own = tuple(order for order in orders if order.key.operator == self.name)
        wanted = list(narrow(Problem(depots, (), own), sharing).orders)
        for order in wanted:
            require_label(order.key.id)
            require_near_origin("Order", order.key, order.place)
        view.require_holds(orders=wanted)

        entry = record.entries.get(self.name)
        posted = view.orders(round, self.name) if entry else []
        resumes = (
            entry is not None
            and (entry.orders, entry.drones_shared) == (len(wanted), level.drones)
            and posted == wanted[: len(posted)]
        )
        drones = self._unlisted_drones(view, round) if record.phase == "open" else []
        grew = entry is not None and record.phase == "open" and entry.depots != len(depots)
        if not resumes or drones or grew:
            self._writer.join(round, len(wanted), drones, level.drones)
            posted = []
        self._writer.post_orders(round, len(posted), wanted[len(posted) :], [depot.key for depot in depots])

    def solve_alone(
        self,
        round: int,
        *,
        planner: str = "auto",
        time_limit_s: float | None = None,
        seed: int = 0,
        progress: Progress = silent,
    ) -> Solution:
        """The best plan that this operator finds for its own orders, with the drones at its own depots."""
        return self._solve(self._view().problem(round, [self.name]), planner, time_limit_s, seed, progress)

    def verify(
        self,
        deal: int,
        *,
        planner: str = "auto",
        time_limit_s: float | None = None,
        seed: int = 0,
        tolerance_pct: float | None = None,
        alone: Solution | None = None,
        progress: Progress = silent,
    ) -> Verification:
        """Audit a proposal and solve this operator's stand-alone problem.

        Raises ``RefusedError`` if it is unsound. ``alone`` is a plan that this operator already has for that
        problem, which saves the solve.

        ``tolerance_pct`` is how far the proposer's stand-alone cost may lie above the one found here. By
        default that is nothing where this one is proven optimal, and 2% where it is not. The share may never
        lie above. Where drones stand away from home, the share may lie up to 25%, or the tolerance if that is
        more, above the cost with this operator's own fleet at home.
        """
        view = self._view()
        record = view.deal(deal)
        self._party(view, deal)
        audit_deal(view, record)
        # Everything is read from the one view, whose answers the digest has just been checked against.
        # It is read before any planning, as a node may prune the view's block in the meantime.
        problem, joint = (view.problem(record.round, names) for names in ([self.name], record.members))
        at_home = with_fleet_at_home(view, problem, self.name)
        warnings = cautions(view, record, self.name, self._contracts.chain.now_s())
        free = view.account(self.name).free
        if alone is None:
            alone = self._solve(problem, planner, time_limit_s, seed, progress)
        elif audit(problem, alone.plan) or price(problem, alone.plan).total != alone.cost:
            raise InputError(f"That plan alone is not one for the orders and drones of {self.name}.")
        notes = judge_share(record, self.name, alone, tolerance_pct)
        require_no_share_above_the_carrier(joint, record)
        if at_home:
            found = self._solve(at_home, planner, time_limit_s and time_limit_s / 2, seed, progress)
            notes += judge_against_home(record, self.name, found, tolerance_pct)
        notes += warnings
        party = record.parties[self.name]
        short = 0 if party.approved else max(0, party.worst_debt - free)
        return Verification(
            deal=record, operator=self.name, alone=alone, to_deposit=short, notes=tuple(notes)
        )

    def approve(self, deal: Verification | int) -> None:
        """Sign a deal, given its verification. Given only its number, this verifies it first.

        The last member's approval binds it, and locks each member's worst-case debt and the drones.
        """
        number = deal if isinstance(deal, int) else deal.deal.number
        if not isinstance(deal, int) and deal.operator != self.name:
            raise InputError(f"That verification is for {deal.operator}, not for {self.name}.")
        view = self._view()
        if not self._party(view, number).approved or view.deal(number).stage == "declined":
            self._writer.approve((self.verify(deal) if isinstance(deal, int) else deal).deal)

    def decline(self, deal: int) -> None:
        """End a proposal that has not bound, even after approving it."""
        with self._unless(lambda view: view.deal(deal).stage == "declined") as needed:
            if needed:
                self._writer.decline(deal)

    def planned_flights(self, deal: int) -> list[FlightReport]:
        """The flights that this operator dispatches in a deal, each as if flown to plan."""
        view = self._view()
        return own_flights(view, view.deal(deal), self.name)

    def report(self, deal: int, reports: Iterable[FlightReport] | str | Path = ()) -> None:
        """Report all of this operator's flights. A report is final.

        ``reports`` may be a table of outcomes. Flights that are not among them went as planned.
        """
        view = self._view()
        record = view.deal(deal)
        self._party(view, deal)
        if record.stage not in ("binding", "settled"):
            raise RefusedError(f"Deal {deal} is {record.stage}, and only a binding deal is flown.")
        if isinstance(reports, str | Path):
            reports = read_outcomes(Path(reports), view.plan(record), own_flights(view, record, self.name))
        self._writer.report(
            deal, checked_manifest(view, record), unsent_reports(view, record, self.name, reports)
        )

    def confirm(self, deal: int) -> None:
        """Accept the reports, and give up further disputes."""
        with self._unless(
            lambda view: self._party(view, deal).confirmed or view.deal(deal).stage == "settled"
        ) as needed:
            if needed:
                view = self._view()
                self._writer.confirm(view, view.deal(deal))

    def dispute(self, deal: int, orders: Iterable[str]) -> None:
        """Deny that these orders of this operator's, given by id, were delivered."""
        view = self._view()
        record = view.deal(deal)
        deliveries = view.reports(record).deliveries
        keys = [Key(self.name, order) for order in orders]
        if fresh := [key for key in keys if deliveries.get(key) not in ("disputed", "upheld")]:
            self._writer.dispute(deal, checked_manifest(view, record), fresh)

    def _solve(
        self, problem: Problem, planner: str, time_limit_s: float | None, seed: int, progress: Progress
    ) -> Solution:
        """The last two answers are kept, because approving repeats the solves of verifying."""
        from droneplan.planning import solve

        asked = (problem, planner, time_limit_s, seed)
        found = next((solution for question, solution in self._solved if question == asked), None)
        if found is None:
            found = solve(problem, planner=planner, time_limit_s=time_limit_s, seed=seed, progress=progress)
            self._solved = (*self._solved[-1:], (asked, found))
        return found

    def _party(self, view: View, deal: int) -> Party:
        if view.find_member(self.address) != replace(
            self._member, suspended=view.member(self.name).suspended
        ):
            raise ChainError(
                f"The node has changed its record of who {self.name} is. No member's can change."
            )
        party = view.deal(deal).parties.get(self.name)
        if party is None or not party.is_member:
            raise RefusedError(f"Deal {deal} does not have {self.name} as a member.")
        return party

    def _unlisted_drones(self, view: View, round: int) -> list[int]:
        """Held drones are brought too: they may be free by the time that the round is planned."""
        listed = {record.number for record in view.listed_drones(round)}
        return [
            record.number
            for record in view.drones()
            if record.number not in listed
            and record.service == "in_service"
            and self.name in (record.drone.key.operator, record.drone.depot.operator)
        ]
