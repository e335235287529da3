"""An operator's steps in a round."""

from collections.abc import Iterable
from pathlib import Path

from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.problem import Order, Problem
from droneplan.model.progress import Progress, silent
from droneplan.model.sharing import narrow, parse_level
from droneplan.model.solution import Solution
from dronepool.errors import RefusedError
from dronepool.ledger.packing import require_label, require_near_origin
from dronepool.ledger.records import FlightReport, Party
from dronepool.ledger.view import View
from dronepool.rounds.fleet import FleetOwner
from dronepool.rounds.outcome_table import read_outcomes
from dronepool.rounds.outcomes import own_flights, unsent_reports
from dronepool.rounds.tables import read_own_orders
from dronepool.rounds.verification import Verification, audit_deal, judge_share


class Operator(FleetOwner):
    """Everything that one operator does with its key.

    ``name`` is the one that the admin admitted it under.
    """

    _last_solve: tuple[object, Solution] | None = None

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
        from droneplan.planning import solve

        problem = self._view().problem(round, [self.name])
        asked = (problem, planner, time_limit_s, seed)
        if self._last_solve is None or self._last_solve[0] != asked:
            found = solve(problem, planner=planner, time_limit_s=time_limit_s, seed=seed, progress=progress)
            self._last_solve = asked, found
        return self._last_solve[1]

    def verify(
        self,
        deal: int,
        *,
        planner: str = "auto",
        time_limit_s: float | None = None,
        seed: int = 0,
        tolerance_pct: float | None = None,
        progress: Progress = silent,
    ) -> Verification:
        """Audit a proposal and solve this operator's stand-alone problem.

        Raises ``RefusedError`` if it is unsound.

        ``tolerance_pct`` is how far the proposer's stand-alone cost may lie above the one found here. By
        default that is nothing where this one is proven optimal, and 2% where it is not. The share may never
        lie above.
        """
        view = self._view()
        record = view.deal(deal)
        self._party(view, deal)
        audit_deal(view, record)
        alone = self.solve_alone(
            record.round, planner=planner, time_limit_s=time_limit_s, seed=seed, progress=progress
        )
        return judge_share(view, record, self.name, alone, tolerance_pct)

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
        self._writer.report(deal, view.manifest(record), unsent_reports(view, record, self.name, reports))

    def confirm(self, deal: int) -> None:
        """Accept the reports, and give up further disputes."""
        with self._unless(
            lambda view: self._party(view, deal).confirmed or view.deal(deal).stage == "settled"
        ) as needed:
            if needed:
                self._writer.confirm(deal)

    def dispute(self, deal: int, orders: Iterable[str]) -> None:
        """Deny that these orders of this operator's, given by id, were delivered."""
        view = self._view()
        record = view.deal(deal)
        deliveries = view.reports(record).deliveries
        keys = [Key(self.name, order) for order in orders]
        if fresh := [key for key in keys if deliveries.get(key) not in ("disputed", "upheld")]:
            self._writer.dispute(deal, view.manifest(record), fresh)

    def _party(self, view: View, deal: int) -> Party:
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
