"""Reads of the pool, its members, their statements, and their drones and batteries."""

from dataclasses import replace
from datetime import datetime
from itertools import islice
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel, Field

from droneplan.model.units import BATTERY_LIFE, to_currency
from dronepool.ledger import records
from dronepool.ledger.view import View
from dronepool.rounds.config import config_text
from dronepool.web.api.paging import PAGE_SIZE, Cursor, Limit, Page, page_of
from dronepool.web.api.values import Address, DroneSpec, Money, Number, Origin, Ref, moment
from dronepool.web.service import Running

router = APIRouter(tags=["pool"])

OperatorName = Annotated[
    str, Path(description="A member's name or address. Use the address if the name has a slash.")
]


class Pool(BaseModel):
    chain_id: int
    block: int
    admin: Address
    contracts: dict[str, Address]
    play_money: bool
    origin: Origin | None
    members: int
    rounds: int
    deals: int
    total_saved: Money = Field(description="Stand-alone costs less shares, over all settled deals.")


class Operator(BaseModel):
    name: str
    address: Address
    role: records.Role
    suspended: bool
    balance: Money
    locked: Money = Field(description="The part of the balance that binding deals hold.")

    @classmethod
    def of(cls, view: View, member: records.Member) -> "Operator":
        account = view.account(member.address)
        return cls(
            name=member.name,
            address=member.address,
            role=member.role,
            suspended=member.suspended,
            balance=to_currency(account.balance),
            locked=to_currency(account.locked),
        )


class StatementLine(BaseModel):
    line: int
    time: datetime
    kind: Literal["deposit", "withdrawal", "settlement"]
    deal: int | None
    amount: Money
    balance: Money

    @classmethod
    def of(cls, line: records.StatementLine) -> "StatementLine":
        return cls(
            line=line.line,
            time=moment(line.time_s),
            kind=line.kind,
            deal=line.deal,
            amount=to_currency(line.amount),
            balance=to_currency(line.balance),
        )


class Hold(BaseModel):
    """From a deal's first take-off to its last turnaround, or until reports are due, with no start."""

    deal: int
    since: datetime
    until: datetime
    origin: Ref
    destination: Ref | None = Field(description="Null once the drone is known to end elsewhere.")

    @classmethod
    def of(cls, hold: records.Hold) -> "Hold":
        return cls(
            deal=hold.deal,
            since=moment(hold.from_s),
            until=moment(hold.until_s),
            origin=Ref.of(hold.origin),
            destination=Ref.of(hold.destination) if hold.destination else None,
        )


class Drone(DroneSpec):
    number: int
    home: Ref
    service: records.Service
    held_by_deal: int | None = Field(description="The first binding deal that holds it, now or later.")
    holds: list[Hold] = Field(description="By time. A pool of release 0.1 has only `held_by_deal`.")
    battery_serial: int
    cycles: int
    usual_depth: float | None = Field(description="The battery's mean depth of discharge, from 0 to 1.")
    flights_left: int | None = Field(description="At its usual depth. Null until it has flown.")

    @classmethod
    def of_record(cls, record: records.DroneRecord) -> "Drone":
        return cls(
            **dict(DroneSpec.of(record.drone)),
            number=record.number,
            home=Ref.of(record.home),
            service=record.service,
            held_by_deal=record.held_by,
            holds=list(map(Hold.of, record.holds)),
            battery_serial=record.battery_serial,
            cycles=record.cycles,
            usual_depth=record.usual_depth,
            flights_left=record.flights_left,
        )


class BatteryEvent(BaseModel):
    kind: Literal[records.Outcome, "installed"]
    time: datetime
    block: int
    deal: int | None
    airborne_s: int
    depth: float = Field(description="Depth of discharge, from 0 to 1.")
    wear: float = Field(
        description="The part of a battery's life that it used, or that was used when put in."
    )

    @classmethod
    def of(cls, event: records.BatteryEvent) -> "BatteryEvent":
        return cls(
            kind=event.kind,
            time=moment(event.time_s),
            block=event.block,
            deal=event.deal,
            airborne_s=event.airborne_s,
            depth=event.depth,
            wear=event.wear / BATTERY_LIFE,
        )


@router.get("/pool")
def read_pool(service: Running) -> Pool:
    """The pool's chain, contracts and totals."""
    reading, config = service.reader.latest(), service.pool.config
    view = reading.view
    return reading.once(
        "pool",
        lambda: Pool(
            chain_id=config.chain_id,
            block=view.block,
            admin=view.admin,
            contracts=config.addresses._asdict(),
            play_money=config.play_money,
            origin=Origin.of(view.origin),
            members=len(view.members),
            rounds=view.round_count,
            deals=view.deal_count,
            total_saved=to_currency(view.total_saved),
        ),
    )


@router.get("/pool.toml", response_class=PlainTextResponse)
def read_pool_config(service: Running) -> str:
    """The file that a remote operator's commands need in their pool folder."""
    # The service's own node URL may hold an API key.
    return config_text(replace(service.pool.config, rpc=None))


@router.get("/operators")
def list_operators(service: Running, cursor: Cursor = 0, limit: Limit = PAGE_SIZE) -> Page[Operator]:
    """Operators and coordinators, in order of admission."""
    reading = service.reader.latest()
    return reading.once(
        ("operators", cursor, limit),
        lambda: page_of(
            reading.view.members, cursor, limit, lambda member: Operator.of(reading.view, member)
        ),
    )


@router.get("/operators/{operator}")
def read_operator(service: Running, operator: OperatorName) -> Operator:
    """One member and its balance."""
    view = service.reader.latest().view
    return Operator.of(view, view.member(operator))


@router.get("/operators/{operator}/statement")
def read_statement(
    service: Running, operator: OperatorName, cursor: Cursor = 0, limit: Limit = PAGE_SIZE
) -> Page[StatementLine]:
    """Deposits, withdrawals and settlements, oldest first."""
    reading = service.reader.latest()

    def read() -> Page[StatementLine]:
        total = reading.view.account(operator).lines
        lines = list(islice(reading.view.statement(operator, cursor), limit))
        end = cursor + limit
        return Page(
            items=list(map(StatementLine.of, lines)), total=total, next_cursor=end if end < total else None
        )

    return reading.once(("statement", operator, cursor, limit), read)


@router.get("/drones")
def list_drones(
    service: Running,
    operator: Annotated[str | None, Query(description="Only this owner's.")] = None,
    cursor: Cursor = 0,
    limit: Limit = PAGE_SIZE,
) -> Page[Drone]:
    """In order of registration, retired ones included."""
    reading = service.reader.latest()
    return reading.once(
        ("drone page", operator, cursor, limit),
        lambda: page_of(reading.drones(operator), cursor, limit, Drone.of_record),
    )


@router.get("/drones/{drone}")
def read_drone(service: Running, drone: Number) -> Drone:
    """One drone, by its `number`."""
    return Drone.of_record(service.reader.latest().view.drones_numbered([drone])[0])


@router.get("/drones/{drone}/battery")
def read_battery_history(
    service: Running, drone: Number, cursor: Cursor = 0, limit: Limit = PAGE_SIZE
) -> Page[BatteryEvent]:
    """Flights and battery changes, newest first."""
    reading = service.reader.latest()
    events, next_cursor = reading.battery_history(reading.view.drones_numbered([drone])[0], cursor, limit)
    return Page(items=list(map(BatteryEvent.of, events)), total=None, next_cursor=next_cursor)
