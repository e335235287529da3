"""An operator's steps towards a deal: joining a round, verifying and approving, and replanning a day."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from droneplan.model.airspace import Airspace
from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.problem import Order, Problem
from droneplan.model.progress import Progress, Step, silent
from droneplan.model.sharing import narrow, parse_level
from droneplan.model.solution import Solution
from droneplan.model.warnings import warn
from dronepool.errors import RefusedError
from dronepool.ledger.packing import require_label, require_near_origin
from dronepool.ledger.records import Round
from dronepool.ledger.sealing.orders import require_sealable
from dronepool.ledger.view import View
from dronepool.rounds.airspace import own_airspace, require_depots_outside_zones
from dronepool.rounds.dispatcher import Dispatcher
from dronepool.rounds.next_steps import live_proposals
from dronepool.rounds.replan_requests import new_request, standing_requests
from dronepool.rounds.replanning import (
    Day,
    Replan,
    read_day,
    require_changed,
    solve_day,
    stranded_note,
    takeover_s,
)
from dronepool.rounds.tables import read_own_orders
from dronepool.rounds.verification import Search, Verification, judge_offer, read_offer

Orders = Iterable[Order] | str | Path


@dataclass(frozen=True, slots=True)
class Joining:
    """The ids of the orders that are new to the round, and of those posted before that it no longer has."""

    added: tuple[str, ...]
    dropped: tuple[str, ...]


class Operator(Dispatcher):
    """Everything that one operator does with its key.

    ``name`` is the one that the admin admitted it under.
    """

    def join(
        self,
        round: int,
        orders: Orders = (),
        *,
        sharing: str = "full",
        add: bool = False,
        sealed_to: str | None = None,
    ) -> Joining:
        """Enter a round with this operator's orders, its drones, and the drones that stand at its depots.

        ``orders`` may be a table or a scenario folder. Other operators' are ignored. ``sharing`` narrows this
        operator's own flags. Joining again with other orders replaces the earlier ones, unless ``add`` is
        set: then those stay as they are, and so does the sharing of drones. With ``sealed_to``, a name or an
        address, nothing is sent unless the round is sealed to that planner.
        """
        level, view = parse_level(sharing), self._view()
        record, depots = view.round(round), [depot.key for depot in view.depots(self.name)]
        if not depots:
            raise RefusedError(f"{self.name} has no depot. Register a fleet first.")
        if sealed_to is not None and record.planner != view.member(sealed_to).name:
            state = f"sealed to {record.planner}" if record.planner else "open for anyone to read"
            raise RefusedError(f"Round {round} is {state}, not sealed to {sealed_to}. No order was sent.")
        wanted = self._read_orders(view, record, orders, sharing)
        require_depots_outside_zones(view, record, self.name)
        if record.planner and record.phase == "open":
            self.publish_key()
        entry = record.entries.get(self.name)
        posted = view.visible_orders(round, [self.name]) if entry else []
        if add and entry:
            if record.phase != "open" and _unposted(posted, wanted):
                raise RefusedError(
                    f"Round {round} is {record.phase}. Once a deal binds, a replan takes late orders."
                )
            return Joining(tuple(order.key.id for order in self._add_orders(view, record, wanted)), ())

        resumes = (
            entry is not None
            and (entry.orders, entry.drones_shared) == (len(wanted), level.drones)
            and not view.fault_in_orders(round, self.name)
            and posted == wanted[: len(posted)]
        )
        drones = view.drones_to_bring(round, self.name) if record.phase == "open" else []
        grew = entry is not None and record.phase == "open" and entry.depots != len(depots)
        first = len(posted)
        if not resumes or drones or grew:
            self._writer.join(round, len(wanted), drones, level.drones)
            first = 0
        self._writer.post_orders(round, first, wanted[first:], depots)
        before, after = ({order.key.id for order in rows} for rows in (posted, wanted))
        return Joining(tuple(sorted(after - before)), tuple(sorted(before - after)))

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
        problem = self._view().problem(round, [self.name])
        return Search(planner, time_limit_s, seed, progress).solve(problem)

    def verify(
        self,
        deal: int,
        *,
        planner: str = "auto",
        time_limit_s: float | None = None,
        seed: int = 0,
        tolerance_pct: float | None = None,
        airspace: Airspace | str | Path | None = None,
        alone: Solution | None = None,
        progress: Progress = silent,
    ) -> Verification:
        """Audit a proposal, and judge this operator's share by plans of its own.

        Raises ``RefusedError`` if the deal is unsound. The time limit covers all of the planning.

        ``tolerance_pct`` is how far the proposer's stand-alone cost may lie above the one found here. By
        default that is nothing where this one is proven optimal, and 2% where it is not. The share may never
        lie above. Where drones stand away from home, the share may lie up to 25%, or the tolerance if that is
        more, above the cost with this operator's own fleet at home.

        ``airspace`` has zones, or names a file of them, that this operator's flights and drones must keep out
        of besides the round's. ``alone`` is a plan that it already has for its own orders: then neither that
        nor the coalitions are planned.
        """
        view = self._view()
        record = view.deal(deal)
        self._party(view, record)
        # All is read before anything is planned, as a node may prune the view's block in the meantime.
        offer = read_offer(view, record, self.name, self._now_s(), own_airspace(view, airspace))
        return judge_offer(offer, Search(planner, time_limit_s, seed, progress), tolerance_pct, alone)

    def approve(self, deal: Verification | int) -> None:
        """Sign a deal, given its verification. Given its number, this verifies it and warns of any notes.

        The last member's approval binds it, and locks each member's worst-case debt and the drones.
        """
        number = deal if isinstance(deal, int) else deal.deal.number
        if not isinstance(deal, int) and deal.operator != self.name:
            raise InputError(f"That verification is for {deal.operator}, not for {self.name}.")
        view = self._view()
        record = view.deal(number)
        if self._party(view, record).approved and record.stage != "declined":
            return
        if isinstance(deal, int):
            deal = self.verify(deal)
            warn(*deal.notes)
        self._writer.approve(deal.deal)

    def decline(self, deal: int) -> None:
        """End a proposal that has not bound, even after approving it."""
        with self._unless(lambda view: view.deal(deal).stage == "declined") as needed:
            if needed:
                self._writer.decline(deal)

    def replan(
        self,
        deal: int,
        orders: Orders = (),
        *,
        without_drones: Iterable[Key | str] = (),
        from_s: int | None = None,
        sharing: str = "full",
        time_limit_s: float | None = None,
        seed: int = 0,
        progress: Progress = silent,
    ) -> Replan:
        """Plan the rest of a binding deal's day again, and propose that. This operator bears the extra cost.

        ``orders`` are late ones of its own. Drones reported broken down are left out without being named.
        Flights that leave before ``from_s`` stay as they are: by default, that is ten minutes from now in a
        day that is under way, and otherwise just after the last flight that has been reported.

        The old plan stands until each member whose flights or money change has approved, this one included.
        In a sealed round this only asks the planner, and the replan has no deal until that has answered.
        """
        view = self._view()
        record = view.standing(deal)
        self._party(view, record)
        if record.stage != "binding":
            raise RefusedError(f"Deal {deal} is {record.stage}, and only a binding deal can be replanned.")
        round = view.round(record.round)
        now_s, named_from_s = self._now_s(), from_s
        from_s = takeover_s(round, view.reports(record), from_s, now_s)
        day = read_day(view, record, self.name, from_s, without_drones, now_s)
        wanted = self._read_orders(view, round, orders, sharing)
        _unposted(view.orders(round.number, self.name), wanted)
        late = [
            one for one in wanted if one.key not in day.problem.order and one.key not in day.reports.cancelled
        ]
        day = replace(day, problem=replace(day.problem, orders=(*day.problem.orders, *late)))

        if round.planner:
            self._add_orders(view, round, late)
            return self._ask_for_replan(day, named_from_s, {order.key for order in wanted})
        solution = solve_day(day, self.name, time_limit_s, seed, progress)
        require_changed(day, solution.plan)
        progress(Step("The contract is checking the plan"))
        self._add_orders(self._view(), round, late)
        return self._offer_day(day, solution, self.name)

    def _ask_for_replan(self, day: Day, from_s: int | None, late: Collection[Key]) -> Replan:
        """A request that is waiting, or whose answer is still on offer, is not made again."""
        view = self._view()
        round = view.round(day.deal.round)
        request = new_request(view, day, self.name, from_s, late)
        earlier = standing_requests(view, day.deal).get(self.name)
        if earlier and earlier.request._replace(block=0) == request and earlier.refusal is None:
            if earlier.answer is None:
                return Replan(from_s=from_s, notes=tuple(stranded_note(day)))
            if live_proposals(view, [earlier.answer]):
                extra = earlier.answer.parties[self.name].share - day.deal.parties[self.name].share
                return Replan(deal=earlier.answer.number, from_s=earlier.answer.from_s, extra=extra)
        self._writer.publish(round.number, request.to_bytes())
        return Replan(from_s=from_s, notes=tuple(stranded_note(day)))

    def _read_orders(self, view: View, round: Round, orders: Orders, sharing: str) -> list[Order]:
        """This operator's own, at its sharing level, once the pool is known to take them."""
        if isinstance(orders, str | Path):
            orders = read_own_orders(Path(orders), self.name, view, round.terms)
        own = tuple(order for order in orders if order.key.operator == self.name)
        wanted = list(narrow(Problem(view.depots(self.name), (), own), sharing).orders)
        for order in wanted:
            require_label(order.key.id)
            require_near_origin("Order", order.key, order.place)
            if round.planner:
                require_sealable(order)
        view.require_holds(orders=wanted)
        return view.in_posting_order(round.number, wanted)

    def _add_orders(self, view: View, round: Round, wanted: Sequence[Order]) -> list[Order]:
        """Post those that the round lacks, and return them."""
        entry, posted = round.entries[self.name], view.orders(round.number, self.name)
        if not entry.is_complete:
            raise RefusedError(
                f"{self.name} has posted only {len(posted)} of the {entry.orders} orders that it joined "
                "with. Join again with all of its orders."
            )
        if fresh := _unposted(posted, wanted):
            depots = [depot.key for depot in view.depots(self.name)[: entry.depots]]
            if strays := [order for order in fresh if order.depot not in depots]:
                raise InputError(f"Order {strays[0].key} belongs to a depot that was added after joining.")
            self._writer.add_orders(round.number, len(posted), fresh, depots)
        return fresh


def _unposted(posted: Iterable[Order], wanted: Iterable[Order]) -> list[Order]:
    """An order that is given again keeps its sharing, and may differ in nothing else."""
    known, fresh = {order.key: order for order in posted}, []
    for order in wanted:
        if order.key not in known:
            fresh.append(order)
        elif replace(order, shared=known[order.key].shared) != known[order.key]:
            raise InputError(f"The round already has another order {order.key.id}. Give this one a new id.")
    return fresh
