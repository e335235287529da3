"""Reads of rounds."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from droneplan.model.sharing import narrow
from droneplan.model.units import to_currency
from dronepool.ledger import records
from dronepool.rounds.next_steps import Action
from dronepool.web.api.paging import Cursor, Limit, Page, newest_first, page_of
from dronepool.web.api.values import (
    Address,
    Depot,
    DroneSpec,
    Money,
    Number,
    Order,
    Origin,
    Ref,
    Terms,
    Zone,
    moment,
)
from dronepool.web.jobs.requests import SHARING_HELP
from dronepool.web.reading import Reading, RoundOverview
from dronepool.web.service import Running

router = APIRouter(tags=["rounds"])


class RoundSummary(BaseModel):
    number: int
    phase: records.Phase
    opened_at: datetime
    operators: list[str]
    orders: int
    agreed_deals: list[int] = Field(description="Those that bind, or did until they settled.")
    cost: Money | None = Field(description="Of the agreed deals.")
    saving: Money | None
    starts_at: datetime | None = Field(description="Set if the start lay ahead when the round opened.")
    sealed_to: str | None = Field(description="The planner of a sealed round.")

    @staticmethod
    def of(overview: RoundOverview) -> "RoundSummary":
        round = overview.round
        return RoundSummary(
            number=round.number,
            phase=round.phase,
            opened_at=moment(round.opened_s),
            operators=list(round.entries),
            orders=overview.orders,
            agreed_deals=[deal.number for deal in overview.agreed],
            cost=None if overview.cost is None else to_currency(overview.cost),
            saving=None if overview.saving is None else to_currency(overview.saving),
            starts_at=None if round.starts_s is None else moment(round.starts_s),
            sealed_to=round.planner,
        )


class Deadlines(BaseModel):
    """In chain time."""

    join_by: datetime
    approve_by: datetime
    report_by: datetime
    dispute_by: datetime
    rule_by: datetime


class Entry(BaseModel, from_attributes=True):
    operator: str
    drones_shared: bool
    orders: int
    orders_posted: int
    deal: int | None = Field(description="The one that binds this operator.")


class NextStep(BaseModel):
    action: Action
    who: list[str] = Field(description="Empty means any member.")
    deal: int | None
    by: datetime | None
    text: str


class Round(RoundSummary):
    opener: Address
    terms: Terms
    deadlines: Deadlines
    entries: list[Entry]
    next_steps: list[NextStep]


class LeftOut(BaseModel):
    drone: Ref
    deal: int | None = Field(description="The one that holds it, if that is why.")
    reason: str


class Snapshot(BaseModel):
    """All that a planner needs, unless the round is sealed."""

    round: int
    sharing: str
    origin: Origin | None
    terms: Terms
    depots: list[Depot]
    drones: list[DroneSpec]
    orders: list[Order]
    sealed_orders: int = Field(description="How many orders are missing from `orders` for being sealed.")
    zones: list[Zone]
    drones_left_out: list[LeftOut]

    @classmethod
    def of(cls, reading: Reading, round: int, sharing: str) -> "Snapshot":
        overview, (whole, left_out) = reading.overview(round), reading.snapshot(round)
        problem = narrow(whole, sharing)
        return cls(
            round=round,
            sharing=sharing,
            origin=Origin.of(problem.origin),
            terms=Terms.of(problem.terms),
            depots=list(map(Depot.of, problem.depots)),
            drones=list(map(DroneSpec.of, problem.drones)),
            orders=list(map(Order.of, problem.orders)),
            sealed_orders=overview.orders if overview.round.planner else 0,
            zones=list(map(Zone.model_validate, problem.airspace.zones if problem.airspace else ())),
            drones_left_out=[
                LeftOut(drone=Ref.of(key), deal=deal, reason=why) for key, deal, why in left_out
            ],
        )


class Transaction(BaseModel, from_attributes=True):
    step: str = Field(description="The contract function that it called.")
    sender: Address
    hash: str
    block: int
    gas: int


@router.get("/rounds")
def list_rounds(service: Running, cursor: Cursor = 0, limit: Limit = 10) -> Page[RoundSummary]:
    """Newest first."""
    reading = service.reader.latest()
    return reading.once(
        ("round page", cursor, limit),
        lambda: newest_first(
            reading.view.round_count, cursor, limit, lambda n: RoundSummary.of(reading.overview(n))
        ),
    )


@router.get("/rounds/{round}")
def read_round(service: Running, round: Number) -> Round:
    """A round's terms, deadlines and operators, and who must do what next."""
    reading = service.reader.latest()
    overview = reading.overview(round)
    record = overview.round
    return Round(
        **dict(RoundSummary.of(overview)),
        opener=record.opener,
        terms=Terms.of(record.terms),
        deadlines=Deadlines(**{name: moment(time_s) for name, time_s in record.deadlines._asdict().items()}),
        entries=[Entry.model_validate(entry) for entry in record.entries.values()],
        next_steps=[
            NextStep(
                action=step.action,
                who=list(step.who),
                deal=step.deal,
                by=None if step.by_s is None else moment(step.by_s),
                text=step.text,
            )
            for step in reading.next_steps(round)
        ],
    )


@router.get("/rounds/{round}/snapshot")
def read_snapshot(
    service: Running,
    round: Number,
    sharing: Annotated[str, Query(max_length=2000, description=SHARING_HELP, examples=["40%"])] = "full",
) -> Snapshot:
    """The round's depots, free drones and orders, with their `shared` flags narrowed to a sharing level.

    Once a deal binds, the drones are as they stood when it was first proposed. A sealed round's has no
    orders, at any level.
    """
    reading = service.reader.latest()
    return reading.once(("snapshot at", round, sharing), lambda: Snapshot.of(reading, round, sharing))


@router.get("/rounds/{round}/transactions")
def list_transactions(
    service: Running, round: Number, cursor: Cursor = 0, limit: Limit = 50
) -> Page[Transaction]:
    """Oldest first."""
    return page_of(service.reader.latest().transactions(round), cursor, limit, Transaction.model_validate)
