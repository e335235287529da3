"""The ledger as the service reads it: one block at a time, with each answer worked out once.

A read touches only the records on its page, so it costs the same however long the pool's history is.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple, TypeVar

from droneplan.model.plan import Plan
from droneplan.model.problem import Problem
from dronepool.errors import ChainError
from dronepool.ledger.records import BatteryEvent, Deal, DroneRecord, Round, Transaction
from dronepool.ledger.view import View
from dronepool.rounds.next_steps import NextStep, next_steps
from dronepool.rounds.pool import Pool
from dronepool.web.memo import Memo

_Value = TypeVar("_Value")

_EVENTS_A_BLOCK = 2**16


class RoundOverview(NamedTuple):
    """``agreed`` are the deals that bind, or did until they settled."""

    round: Round
    agreed: tuple[Deal, ...]

    @property
    def has_ended(self) -> bool:
        return self.round.phase in ("settled", "cancelled")

    @property
    def status(self) -> str:
        """The phase, in words that tell the two halves of a closed round apart."""
        if self.round.phase != "closed":
            return self.round.phase
        return "agreed" if self.agreed else "awaiting a deal"

    @property
    def orders(self) -> int:
        return sum(entry.orders_posted for entry in self.round.entries.values())

    @property
    def cost(self) -> int | None:
        return sum(deal.cost for deal in self.agreed) if self.agreed else None

    @property
    def saving(self) -> int | None:
        return sum(deal.saving for deal in self.agreed) if self.agreed else None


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
            return RoundOverview(record, tuple(map(self.view.deal, numbers)))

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
        """A deal's plan, and the problem that the contract checked it against."""
        return self.once_for(deal, "plan", lambda: (self.view.deal_problem(deal), self.view.plan(deal)))

    def snapshot(self, round: int) -> Problem:
        """A round's whole problem: as it stands, or once a deal binds, as it stood when that was proposed."""
        agreed = self.overview(round).agreed
        if not agreed:
            return self.once(("snapshot", round), lambda: self.view.problem(round))
        return self.once_for(agreed[0], "snapshot", lambda: self._problem_before(agreed[0]))

    def _until_next_step(self, round: int, key: str, make: Callable[[], _Value]) -> _Value:
        self.overview(round)  # Refuses a round that does not exist.
        block = self.once(("last step", round), lambda: self.view.last_step_block(round))
        return self._histories.get((key, round, block), make)

    def _problem_before(self, deal: Deal) -> Problem:
        try:
            return self.view.at(deal.proposed_block).problem(deal.round)
        except ChainError:
            # The node has pruned that block. The plan still tells where the drones that flew had stood.
            today = self.view.problem(deal.round)
            return replace(today, drones=tuple({**today.drone, **self.checked(deal)[0].drone}.values()))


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
