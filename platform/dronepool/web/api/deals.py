"""Reads of deals and their plans."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from droneplan.files.plans import PLAN_FORMAT, flight_json
from droneplan.model.reasons import Reason, explain
from droneplan.model.units import to_currency
from dronepool.ledger import records
from dronepool.web.api.paging import Cursor, Limit, Page, newest_first, page_of
from dronepool.web.api.values import Money, Number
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

    @classmethod
    def of(cls, party: records.Party) -> "Party":
        money = ("standalone", "share", "borne", "miss_fees", "net", "worst_debt")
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

    @classmethod
    def of(cls, deal: records.Deal) -> "Deal":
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
        )


class Flight(BaseModel):
    drone: str
    origin: str = Field(alias="from")
    destination: str = Field(alias="to")
    depart_s: int
    orders: list[str]


class Outsourced(BaseModel):
    order: str
    reason: Reason


class Plan(BaseModel):
    """The form that `dronepool check` reads. A name is `operator/id` where two operators use one id."""

    format: int
    deal: int
    cost: Money
    flights: list[Flight]
    outsourced: list[Outsourced]


@router.get("/deals")
def list_deals(service: Running, cursor: Cursor = 0, limit: Limit = 10) -> Page[Deal]:
    """Every proposal of every round, newest first."""
    reading = service.reader.latest()
    return reading.once(
        ("deal page", cursor, limit),
        lambda: newest_first(
            reading.view.deal_count, cursor, limit, lambda number: Deal.of(reading.deal(number))
        ),
    )


@router.get("/rounds/{round}/deals")
def list_deals_of_round(service: Running, round: Number, cursor: Cursor = 0, limit: Limit = 50) -> Page[Deal]:
    """A round's proposals, oldest first."""
    return page_of(service.reader.latest().deals(round), cursor, limit, Deal.of)


@router.get("/deals/{deal}")
def read_deal(service: Running, deal: Number) -> Deal:
    """A deal's stage, and what each party pays, bears and has signed."""
    return Deal.of(service.reader.latest().deal(deal))


@router.get("/deals/{deal}/plan")
def read_plan(service: Running, deal: Number) -> Plan:
    """The flights and outsourced orders that the contract checked."""
    reading = service.reader.latest()
    record = reading.deal(deal)
    return reading.once_for(record, "plan document", lambda: _plan_of(reading, record))


def _plan_of(reading: Reading, deal: records.Deal) -> Plan:
    problem, plan = reading.checked(deal)
    reasons = explain(problem, plan)
    return Plan(
        format=PLAN_FORMAT,
        deal=deal.number,
        cost=to_currency(deal.cost),
        flights=[Flight.model_validate(flight_json(problem, flight)) for flight in plan.flights],
        outsourced=[
            Outsourced(order=problem.order_names.name(key), reason=reasons[key]) for key in plan.outsourced
        ],
    )
