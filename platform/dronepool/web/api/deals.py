"""Reads of deals and their plans."""

from datetime import datetime
from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from droneplan.files.plans import PLAN_FORMAT, flight_json
from droneplan.model.reasons import Reason, explain
from droneplan.model.units import to_currency
from dronepool.ledger import records
from dronepool.rounds.outcomes import numbered_flights
from dronepool.web.api.paging import Cursor, Limit, Page, newest_first, page_of
from dronepool.web.api.values import Money, Number, Seconds, moment
from dronepool.web.reading import Reading
from dronepool.web.service import Running

router = APIRouter(tags=["deals"])


class Party(BaseModel):
    operator: str
    is_member: bool = Field(description="False for the owner of a visiting drone, who only gets paid.")
    standalone: Money
    share: Money
    borne: Money
    miss_fees: Money = Field(description="Due less owed. A parcel counts as missed until reported delivered.")
    net: Money = Field(description="What settling adds to its balance, as things stand.")
    worst_debt: Money
    flights_unreported: int
    approved: bool
    declined: bool
    confirmed: bool
    unspent: Money = Field(description="What a grounding takes off `borne`.")
    share_cut: Money = Field(description="What a grounding takes off `share`.")
    affected: bool = Field(description="False where a replan changes nothing for it, and needs no approval.")
    ground_from_s: Seconds | None = Field(description="From when it has asked for a grounding.")

    @classmethod
    def of(cls, party: records.Party) -> "Party":
        money = ("standalone", "share", "borne", "miss_fees", "net", "worst_debt", "unspent", "share_cut")
        values = {name: getattr(party, name) for name in cls.model_fields}
        return cls.model_validate(values | {name: to_currency(values[name]) for name in money})


class Deal(BaseModel):
    number: int
    round: int
    stage: records.Stage
    proposer: str
    proposed_block: int
    cost: Money
    saving: Money
    flights: int
    open_disputes: int
    plan_hash: str
    parties: list[Party]
    rule: str | None = Field(
        description="The rule that it records for its shares, or `custom`, `replan` or `sealed`. "
        "Null in a pool of release 0.1."
    )
    bind_by: datetime
    replaces: int | None = Field(description="For a replan, the deal whose place it takes from `from_s`.")
    from_s: Seconds
    replaced_by: int | None
    grounded_from_s: Seconds | None

    @classmethod
    def of(cls, reading: Reading, deal: records.Deal) -> "Deal":
        return cls(
            number=deal.number,
            round=deal.round,
            stage=deal.stage,
            proposer=deal.proposer,
            proposed_block=deal.proposed_block,
            cost=to_currency(deal.cost),
            saving=to_currency(deal.saving),
            flights=deal.flights,
            open_disputes=deal.open_disputes,
            plan_hash="0x" + deal.plan_hash.hex(),
            parties=[Party.of(party) for party in deal.parties.values()],
            rule=reading.rule(deal),
            bind_by=moment(deal.bind_by),
            replaces=deal.replaces,
            from_s=deal.from_s,
            replaced_by=deal.replaced_by,
            grounded_from_s=deal.grounded_from_s,
        )


class Flight(BaseModel):
    drone: str
    origin: str = Field(alias="from")
    destination: str = Field(alias="to")
    depart_s: int
    orders: list[str]
    turns: list[list[tuple[int, int]]] = Field(
        default=[], description="For each leg, unless all are straight."
    )
    altitude_m: int | None = None


class Outsourced(BaseModel):
    order: str
    reason: Reason | Literal["sealed"]


class Plan(BaseModel):
    """The form that `dronepool check` reads. A name is `operator/id` where two operators use one id.

    A sealed plan has no turns or heights, and its orders are named like `operator/sealed#3`.
    """

    format: int
    deal: int
    cost: Money
    flights: list[Flight]
    outsourced: list[Outsourced]
    sealed: bool


class FlightReport(BaseModel):
    drone: str
    flight: int = Field(description="Its place in the drone's day, from 1.")
    dispatcher: str
    depart_s: Seconds
    outcome: records.Outcome
    airborne_s: int | None = Field(description="Null until reported, and in a pool of release 0.1.")
    flown_by: str | None = Field(description="The spare drone, where one flew.")


class OrderReport(BaseModel):
    order: str
    owner: str
    dispatcher: str | None = Field(description="Null for a cancelled order that is on no flight.")
    delivery: records.Delivery = Field(description="As it stands. `excused` means under a grounding.")
    reported: records.Delivery = Field(description="The dispatcher's own word.")
    received: bool = Field(description="Whether the dispatcher has recorded that the parcel reached it.")
    cancelled: bool


class Reports(BaseModel):
    """What really happened. The flights are in the plan's order, and names are as in the plan."""

    deal: int
    flights: list[FlightReport]
    orders: list[OrderReport]


class Remark(BaseModel):
    kind: Literal["dispute", "upheld", "dismissed"]
    orders: list[str]
    by: str
    time: datetime
    reason: str | None = Field(description="Null in a sealed round.")
    evidence_sha256: str | None = Field(description="Null if there is none, and in a sealed round.")


@router.get("/deals")
def list_deals(service: Running, cursor: Cursor = 0, limit: Limit = 10) -> Page[Deal]:
    """Every proposal of every round, newest first."""
    reading = service.reader.latest()
    return reading.once(
        ("deal page", cursor, limit),
        lambda: newest_first(
            reading.view.deal_count, cursor, limit, lambda number: Deal.of(reading, reading.deal(number))
        ),
    )


@router.get("/rounds/{round}/deals")
def list_deals_of_round(service: Running, round: Number, cursor: Cursor = 0, limit: Limit = 50) -> Page[Deal]:
    """A round's proposals, oldest first."""
    reading = service.reader.latest()
    return page_of(reading.deals(round), cursor, limit, lambda deal: Deal.of(reading, deal))


@router.get("/deals/{deal}")
def read_deal(service: Running, deal: Number) -> Deal:
    """A deal's stage, and what each party pays, bears and has signed."""
    reading = service.reader.latest()
    return Deal.of(reading, reading.deal(deal))


@router.get("/deals/{deal}/plan")
def read_plan(service: Running, deal: Number) -> Plan:
    """The flights and outsourced orders that were proposed."""
    reading = service.reader.latest()
    record = reading.deal(deal)
    return reading.once_for(record, "plan document", lambda: _plan_of(reading, record))


@router.get("/deals/{deal}/reports")
def read_reports(service: Running, deal: Number) -> Reports:
    """How each flight and parcel went, so far. Follow `replaced_by` to the deal that stands."""
    reading = service.reader.latest()
    return reading.once(("reports document", deal), lambda: _reports_of(reading, reading.deal(deal)))


@router.get("/deals/{deal}/remarks")
def list_remarks(service: Running, deal: Number, cursor: Cursor = 0, limit: Limit = 50) -> Page[Remark]:
    """Disputes and rulings, oldest first, with those of the deals that it replaced."""
    reading = service.reader.latest()
    record = reading.deal(deal)
    problem, is_sealed = reading.checked(record)[0], reading.overview(record.round).round.planner is not None

    def show(remark: records.Remark) -> Remark:
        return Remark(
            kind=remark.kind,
            orders=[problem.order_names.name(key) for key in remark.orders],
            by=reading.view.name_of(remark.sender),
            time=moment(remark.time_s),
            reason=None if is_sealed else remark.reason,
            evidence_sha256=remark.evidence.hex() if remark.evidence else None,
        )

    return page_of(reading.remarks(record), cursor, limit, show)


def _plan_of(reading: Reading, deal: records.Deal) -> Plan:
    problem, plan = reading.checked(deal)
    is_sealed = reading.overview(deal.round).round.planner is not None
    reasons = {} if is_sealed else explain(problem, plan)
    return Plan(
        format=PLAN_FORMAT,
        deal=deal.number,
        cost=to_currency(deal.cost),
        flights=[Flight.model_validate(flight_json(problem, flight)) for flight in plan.flights],
        outsourced=[
            Outsourced(order=problem.order_names.name(key), reason=reasons.get(key, "sealed"))
            for key in plan.outsourced
        ],
        sealed=is_sealed,
    )


def _reports_of(reading: Reading, deal: records.Deal) -> Reports:
    problem, reports = reading.checked(deal)[0], reading.reports(deal)
    flights = numbered_flights(reports.plan).items()
    dispatchers = {key: flight.origin.operator for _, flight in flights for key in flight.orders}
    return Reports(
        deal=deal.number,
        flights=[
            FlightReport(
                drone=problem.drone_names.name(drone),
                flight=number,
                dispatcher=flight.origin.operator,
                depart_s=flight.depart_s,
                outcome=outcome,
                airborne_s=airborne_s,
                flown_by=problem.drone_names.name(spare) if spare else None,
            )
            for ((drone, number), flight), outcome, airborne_s, spare in zip(
                flights, reports.outcomes, reports.airborne_s, reports.flown_by, strict=True
            )
        ],
        orders=[
            OrderReport(
                order=problem.order_names.name(key),
                owner=key.operator,
                dispatcher=dispatchers.get(key),
                delivery=reports.deliveries.get(key, "cancelled"),
                reported=reports.reported.get(key, "unreported"),
                received=key in reports.received,
                cancelled=key in reports.cancelled,
            )
            for key in sorted({*reports.deliveries, *reports.cancelled})
        ],
    )
