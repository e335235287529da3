"""The fleet model as the API shows it: whole metres, seconds and grams, and money in currency units."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import Path
from pydantic import BaseModel, Field

from droneplan.model import problem as model
from droneplan.model.geometry import LatLon
from droneplan.model.names import Key
from droneplan.model.units import BATTERY_LIFE, to_currency

Money = Annotated[float, Field(description="Currency units, to six places.")]
Address = Annotated[str, Field(pattern="^0x[0-9a-fA-F]{40}$")]
Number = Annotated[int, Path(ge=1, lt=2**32, description="Counted from 1.", examples=[1])]
Seconds = Annotated[int, Field(description="After the start of the round's horizon.")]


def moment(time_s: int) -> datetime:
    return datetime.fromtimestamp(time_s, UTC)


class Ref(BaseModel):
    """Ids are unique within an operator."""

    operator: str
    id: str

    @staticmethod
    def of(key: Key) -> "Ref":
        return Ref(operator=key.operator, id=key.id)


class Origin(BaseModel):
    """The centre of the pool's azimuthal equidistant grid, on which places are metres east and north."""

    lat: float
    lon: float

    @classmethod
    def of(cls, origin: LatLon | None) -> "Origin | None":
        return None if origin is None else cls(lat=origin.lat, lon=origin.lon)


class Terms(BaseModel):
    start: datetime | None
    horizon_s: int
    cost_per_km: Money
    disposal_ratio: float
    carrier_fee: Money
    transfer_fee: Money
    miss_fee: Money
    flights_per_drone: int | None
    orders_per_flight: int | None
    transfer_s: int
    max_wait_s: int | None
    drones_return: model.DronesReturn
    permitted_zones: list[str]
    zone_margin_m: int
    separation_m: int | None
    separation_s: int
    altitudes_m: list[int]

    @classmethod
    def of(cls, terms: model.Terms) -> "Terms":
        return cls(
            # As in a round's deadlines, a start without an offset is UTC.
            start=terms.start and terms.start.replace(tzinfo=terms.start.tzinfo or UTC),
            horizon_s=terms.horizon_s,
            cost_per_km=to_currency(terms.cost_per_km),
            disposal_ratio=terms.disposal_permille / 1000,
            carrier_fee=to_currency(terms.carrier_fee),
            transfer_fee=to_currency(terms.transfer_fee),
            miss_fee=to_currency(terms.fee_per_miss),
            flights_per_drone=terms.flights_per_drone,
            orders_per_flight=terms.orders_per_flight,
            transfer_s=terms.transfer_s,
            max_wait_s=terms.max_wait_s,
            drones_return=terms.drones_return,
            permitted_zones=list(terms.permitted_zones),
            zone_margin_m=terms.zone_margin_m,
            separation_m=terms.separation_m,
            separation_s=terms.separation_s,
            altitudes_m=list(terms.altitudes_m),
        )


class Depot(BaseModel):
    operator: str
    id: str
    x_m: int
    y_m: int
    opens_s: Seconds
    closes_s: Seconds | None

    @classmethod
    def of(cls, depot: model.Depot) -> "Depot":
        return cls(
            **depot.key._asdict(), **depot.place._asdict(), opens_s=depot.opens_s, closes_s=depot.closes_s
        )


class DroneSpec(BaseModel):
    operator: str
    id: str
    depot: Ref = Field(description="Where it stands, which may be another operator's depot.")
    payload_g: int
    speed_mm_s: int
    endurance_s: int
    turnaround_s: int
    daily_range_m: int | None
    battery_price: Money
    fixed_cost: Money
    life_used: float = Field(description="Of its battery, from 0 to 1.")
    shared: bool
    endurance_loaded_s: int = Field(description="With a full payload. `endurance_s` is with none.")
    reserve: float = Field(description="The charge that it must land with, from 0 to 1.")
    takeoff_s: int
    landing_s: int
    drop: model.Drop
    available_from_s: Seconds
    available_until_s: Seconds | None

    @staticmethod
    def of(drone: model.Drone) -> "DroneSpec":
        return DroneSpec(
            **drone.key._asdict(),
            **drone.model._asdict(),
            depot=Ref.of(drone.depot),
            turnaround_s=drone.turnaround_s,
            daily_range_m=drone.daily_range_m,
            battery_price=to_currency(drone.battery_price),
            fixed_cost=to_currency(drone.fixed_cost),
            life_used=drone.life_used / BATTERY_LIFE,
            shared=drone.shared,
            endurance_loaded_s=drone.loaded_endurance_s,
            reserve=drone.reserve_permille / 1000,
            takeoff_s=drone.takeoff_s,
            landing_s=drone.landing_s,
            drop=drone.drop,
            available_from_s=drone.available_from_s,
            available_until_s=drone.available_until_s,
        )


class Order(BaseModel):
    operator: str
    id: str
    depot: Ref
    x_m: int
    y_m: int
    weight_g: int
    earliest_s: int
    latest_s: int | None
    service_s: int
    shared: bool
    release_s: Seconds
    carrier_fee: Money | None = Field(description="Null where the terms' applies.")

    @classmethod
    def of(cls, order: model.Order) -> "Order":
        return cls(
            **order.key._asdict(),
            **order.place._asdict(),
            depot=Ref.of(order.depot),
            weight_g=order.weight_g,
            earliest_s=order.earliest_s,
            latest_s=order.latest_s,
            service_s=order.service_s,
            shared=order.shared,
            release_s=order.release_s,
            carrier_fee=None if order.carrier_fee is None else to_currency(order.carrier_fee),
        )


class Zone(BaseModel, from_attributes=True):
    """One polygon of a no-fly zone, on the pool's grid. A zone of several repeats its id."""

    id: str
    name: str
    shell: list[tuple[int, int]]
    holes: list[list[tuple[int, int]]]
