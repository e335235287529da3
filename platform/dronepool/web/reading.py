"""The ledger as the service reads it: one block at a time, with each answer worked out once.

A read touches only the records on its page, so it costs the same however long the pool's history is.
No reading has a key, even where the service holds a planner's, so none can open anything of a sealed round.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

from droneplan.model.itinerary import Itinerary, fleet_itinerary
from droneplan.model.plan import Flight, Plan, side_by_side
from droneplan.model.problem import Problem
from droneplan.model.replay import Replay
from dronepool.errors import ChainError
from dronepool.ledger.records import (
    BatteryEvent,
    Deal,
    DroneRecord,
    LeftOut,
    Remark,
    Reports,
    Round,
    Transaction,
)
from dronepool.ledger.view import View
from dronepool.rounds.fairness import stated_rule
from dronepool.rounds.next_steps import NextStep, next_steps
from dronepool.rounds.pool import Pool
from dronepool.web.memo import Memo

_Value = TypeVar("_Value")

_EVENTS_A_BLOCK = 2**16


class RoundOverview(NamedTuple):
    """``agreed`` are the deals that bind, or did until they settled. None of them has been replaced."""

    round: Round
    agreed: tuple[Deal, ...]

    @property
    def has_ended(self) -> bool:
        return self.round.phase in ("settled", "cancelled")

    @property
    def status(self) -> str:
        """The phase, in words that tell the two halves of a closed round apart."""
        status: str = self.round.phase
        if status == "closed":
            status = "agreed" if self.agreed else "awaiting a deal"
        return status + (", grounded" if any(d.grounded_from_s is not None for d in self.agreed) else "")

    @property
    def orders(self) -> int:
        return sum(entry.orders_posted for entry in self.round.entries.values())

    @property
    def cost(self) -> int | None:
        return sum(deal.cost for deal in self.agreed) if self.agreed else None

    @property
    def saving(self) -> int | None:
        return sum(deal.saving for deal in self.agreed) if self.agreed else None


class Snapshot(NamedTuple):
    """A sealed round's problem has no orders. ``left_out`` are the drones that it cannot have."""

    problem: Problem
    left_out: list[LeftOut]


@dataclass(frozen=True)
class Reading:
    """One block. What later blocks cannot change, such as ended rounds and plans, is kept beyond it."""

    view: View
    _pool: Pool
    _answers: Memo
    _overviews: Memo
    _plans: Memo
    _histories: Memo

    def once(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        """Remember an answer until the next block."""
        return self._answers.get(key, make)

    def once_for(self, deal: Deal, key: Hashable, make: Callable[[], _Value]) -> _Value:
        """Remember something that follows from a deal's plan, which never changes."""
        return self._plans.get((deal.number, deal.digest, key), make)

    def drones(self, operator: str | None) -> list[DroneRecord]:
        return self.once(("drones", operator), lambda: self.view.drones(operator))

    def battery_history(
        self, drone: DroneRecord, cursor: int, limit: int
    ) -> tuple[list[BatteryEvent], int | None]:
        """A page of events, newest first, and the next cursor: a block and a place in it."""

        def read() -> tuple[list[BatteryEvent], int | None]:
            start, skipped = divmod(cursor, _EVENTS_A_BLOCK)
            history = self.view.battery_history(drone, from_block=min(start, drone.last_block) or None)
            page: list[BatteryEvent] = []
            for block, events in groupby(history, lambda event: event.block):
                for place, event in enumerate(events):
                    if len(page) == limit:
                        return page, block * _EVENTS_A_BLOCK + place
                    if block != start or place >= skipped:
                        page.append(event)
            return page, None

        return self._histories.get((drone.number, drone.last_block, cursor, limit), read)

    def transactions(self, round: int) -> list[Transaction]:
        return self._until_next_step(round, "transactions", lambda: self.view.transactions(round))

    def overview(self, round: int) -> RoundOverview:
        def read() -> RoundOverview:
            record = self.view.round(round)
            numbers = sorted({entry.deal for entry in record.entries.values() if entry.deal})
            return RoundOverview(record, tuple(map(self.view.standing, numbers)))

        return self._overviews.get(
            round, lambda: self.once(("overview", round), read), keep=lambda found: found.has_ended
        )

    def deal(self, number: int) -> Deal:
        return self._overviews.get(
            ("deal", number),
            lambda: self.once(("deal", number), lambda: self.view.deal(number)),
            keep=lambda found: found.stage in ("settled", "declined"),
        )

    def round_of(self, deal: int) -> int:
        return self._overviews.get(("round of", deal), lambda: self.deal(deal).round)

    def deals(self, round: int) -> list[Deal]:
        return self._until_next_step(round, "deals", lambda: self.view.deals(round))

    def next_steps(self, round: int) -> list[NextStep]:
        if self.overview(round).has_ended:
            return []
        now_s = self._pool.chain.now_s()
        return self.once(("steps", round, now_s), lambda: next_steps(self.view, round, now_s))

    def checked(self, deal: Deal) -> tuple[Problem, Plan]:
        """A deal's plan, and the problem that it was checked against, less any sealed orders."""
        return self.once_for(deal, "plan", lambda: (self.view.visible_problem(deal), self.view.plan(deal)))

    def itinerary(self, deals: Sequence[Deal]) -> Itinerary:
        """Of deals of one round, side by side."""
        problems = [self.checked(deal)[0] for deal in deals]
        plans: list[Plan] = []
        stated: dict[Flight, Replay] = {}
        for deal, problem in zip(deals, problems, strict=True):
            plan, figures = self.view.visible_plan(deal, problem)
            plans.append(plan)
            stated |= figures
        rows: dict[str, Any] = {
            kind: tuple({row.key: row for problem in problems for row in getattr(problem, kind)}.values())
            for kind in ("depots", "drones", "orders")
        }
        return fleet_itinerary(replace(problems[0], **rows), side_by_side(plans), stated=stated)

    def rule(self, deal: Deal) -> str | None:
        return self._overviews.get(("rule", deal.number, deal.digest), lambda: stated_rule(self.view, deal))

    def reports(self, deal: Deal) -> Reports:
        return self._until_next_step(deal.round, ("reports", deal.number), lambda: self.view.reports(deal))

    def remarks(self, deal: Deal) -> list[Remark]:
        return self._until_next_step(deal.round, ("remarks", deal.number), lambda: self.view.remarks(deal))

    def first_of(self, deal: Deal) -> Deal:
        """The deal from which a line of replans began."""
        while deal.replaces is not None and deal.replaces < deal.number:
            deal = self.deal(deal.replaces)
        return deal

    def snapshot(self, round: int) -> Snapshot:
        """A round as it stands, or once a deal binds, as it stood when that was first proposed."""
        agreed = self.overview(round).agreed
        if not agreed:
            return self.once(("snapshot", round), lambda: _snapshot(self.view, round))
        first = min(map(self.first_of, agreed), key=lambda deal: deal.number)
        return self.once_for(first, "snapshot", lambda: self._snapshot_before(first))

    def _until_next_step(self, round: int, key: Hashable, make: Callable[[], _Value]) -> _Value:
        self.overview(round)  # Refuses a round that does not exist.
        block = self.once(("last step", round), lambda: self.view.last_step_block(round))
        return self._histories.get((key, round, block), make)

    def _snapshot_before(self, deal: Deal) -> Snapshot:
        try:
            return _snapshot(self.view.at(deal.proposed_block), deal.round)
        except ChainError:
            # The node has pruned that block. The plan still tells where the drones that flew had stood.
            today = _snapshot(self.view, deal.round).problem
            drones = {**today.drone, **self.checked(deal)[0].drone}
            return Snapshot(replace(today, drones=tuple(drones.values())), [])


def _snapshot(view: View, round: int) -> Snapshot:
    orders = view.visible_orders(round, view.round(round).entries)
    return Snapshot(view.problem(round, orders=orders), view.left_out(round))


class Reader:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._readings = Memo(2)
        self._overviews = Memo(4096)
        self._plans = Memo(96)
        self._histories = Memo(1024)

    def latest(self) -> Reading:
        """Asks for the head each time, so that a reader always sees its own transactions."""
        head = self._pool.chain.head()
        return self._readings.get(
            head.hash,
            lambda: Reading(
                self._pool.view().at(head.number),
                self._pool,
                Memo(512),
                self._overviews,
                self._plans,
                self._histories,
            ),
        )
