"""The fleet's pages: each battery's remaining life, and its depths of discharge."""

from itertools import takewhile

from fastapi import APIRouter, Request, Response
from markupsafe import Markup

from droneplan.model.problem import Drone
from droneplan.model.units import BATTERY_LIFE
from dronepool.ledger.records import BatteryEvent, DroneRecord
from dronepool.web.api.paging import Cursor
from dronepool.web.api.values import Number
from dronepool.web.pages.frame import link, money, page, when
from dronepool.web.reading import Reading
from dronepool.web.service import Running
from dronepool.web.views import table
from dronepool.web.views.wording import duration_text

router = APIRouter()

DRONES_A_PAGE = 50
EVENTS_A_PAGE = 50
RECENT_FLIGHTS = 10
LOW_LIFE = 0.2


@router.get("/fleet")
def show_fleet(
    service: Running, request: Request, operator: str | None = None, cursor: Cursor = 0
) -> Response:
    reading = service.reader.latest()
    owner = reading.view.member(operator) if operator else None
    drones = reading.drones(owner.address if owner else None)
    # The most worn come first, because those are what a manager looks for.
    shown = sorted(drones, key=lambda record: (record.service == "retired", record.drone.life_left))
    shown = shown[cursor : cursor + DRONES_A_PAGE]
    return page(
        request,
        "fleet.html",
        f"The fleet of {owner.name}" if owner else "The fleet",
        operators=[member for member in reading.view.members if member.role == "operator"],
        owner=owner,
        figures={
            "Drones": f"{len(drones):,}, of which {sum(record.is_free for record in drones):,} are free",
            "Away from home": f"{sum(record.drone.depot != record.home for record in drones):,}",
            f"Batteries under {LOW_LIFE:.0%}": f"{sum(life_left(record) < LOW_LIFE for record in drones):,}",
        },
        batteries=reading.once(("batteries", owner, cursor), lambda: _batteries(reading, shown))
        if shown
        else None,
        earlier=max(0, cursor - DRONES_A_PAGE) if cursor else None,
        later=cursor + DRONES_A_PAGE if cursor + DRONES_A_PAGE < len(drones) else None,
    )


@router.get("/fleet/{drone}")
def show_drone(service: Running, request: Request, drone: Number, cursor: Cursor = 0) -> Response:
    reading = service.reader.latest()
    (record,) = reading.view.drones_numbered([drone])
    events, older = reading.battery_history(record, cursor, EVENTS_A_PAGE)
    rows = [
        (
            "battery put in" if event.kind == "installed" else event.kind.replace("_", " "),
            gauge(event.depth) if event.airborne_s else "–",
            f"{event.airborne_s / 60:.1f}" if event.airborne_s else "–",
            f"{event.wear / BATTERY_LIFE:.3%}",
            link(f"/rounds/{reading.round_of(event.deal)}?deal={event.deal}", f"Deal {event.deal}")
            if event.deal
            else "",
            when(event.time_s),
        )
        for event in events
    ]
    return page(
        request,
        "drone.html",
        f"Drone {record.drone.key.id} of {record.drone.key.operator}",
        figures={
            "Battery life left": f"{life_left(record):.2%}",
            "Cycles": f"{record.cycles:,}",
            "Usual depth of discharge": _usual_depth(record),
            "Flights left at that depth": flights_left(record),
            "Status": f"{_status(record)}, at {record.drone.depot}",
        },
        history=table(
            "Battery history", ("Event", "Depth of discharge", "Minutes", "Life used", "Deal", "Time"), rows
        ),
        older=older,
        holds=_holds(reading, record) if record.holds else None,
        abilities=_abilities(record.drone),
    )


def _holds(reading: Reading, record: DroneRecord) -> Markup:
    rows = [
        (
            link(f"/rounds/{round.number}?deal={hold.deal}", f"Deal {hold.deal}"),
            when(hold.from_s, round.terms.start),
            when(hold.until_s, round.terms.start),
            hold.origin,
            hold.destination or "–",
        )
        for hold in record.holds
        for round in [reading.overview(reading.round_of(hold.deal)).round]
    ]
    return table("Holds", ("Deal", "From", "Until", "Starts at", "Ends at"), rows)


def _abilities(drone: Drone) -> dict[str, str]:
    """A limit that is not set is left out."""
    model, from_s, until_s = drone.model, drone.available_from_s, drone.available_until_s
    empty, loaded = duration_text(model.endurance_s), duration_text(drone.loaded_endurance_s)
    lines = {
        "Carries": f"{model.payload_g / 1000:g} kg, at {model.speed_mm_s * 0.0036:.0f} km/h",
        "Flies for": f"{empty} empty, {loaded} loaded",
        "Lands with at least": f"{drone.reserve_permille / 10:g}% charge",
        "On each leg": drone.climb_s and f"{drone.takeoff_s} s to climb, {drone.landing_s} s to come down",
        "Delivers by": "hovering, with a winch" if drone.hovers else "landing",
        "Between flights it needs": duration_text(drone.turnaround_s),
        "In a day it flies at most": drone.daily_range_m and f"{drone.daily_range_m / 1000:g} km",
        "First take-off": from_s and f"{duration_text(from_s)} after a round's start",
        "Last landing": until_s is not None and f"{duration_text(until_s)} after a round's start",
        "Ends its day": "at any member's depot" if drone.shared else "where it began",
        "A battery costs": money(drone.battery_price),
        "A day's use costs": drone.fixed_cost and money(drone.fixed_cost),
    }
    return {label: text for label, text in lines.items() if isinstance(text, str)}


def _batteries(reading: Reading, drones: list[DroneRecord]) -> Markup:
    rows = [
        (
            link(f"/fleet/{record.number}", record.drone.key.id),
            gauge(life_left(record), is_low=life_left(record) < LOW_LIFE),
            _depth_bars(reading.battery_history(record, 0, RECENT_FLIGHTS)[0]) if record.cycles else "",
            _usual_depth(record),
            f"{record.cycles:,}",
            flights_left(record),
            record.drone.key.operator,
            _status(record)
            + ("" if record.drone.depot == record.home else f", away at {record.drone.depot}"),
        )
        for record in drones
    ]
    header = (
        "Drone",
        "Life left",
        "Latest depths",
        "Usual depth",
        "Cycles",
        "Flights left",
        "Owner",
        "Status",
    )
    return table("Batteries", header, rows)


def life_left(record: DroneRecord) -> float:
    return record.drone.life_left / BATTERY_LIFE


def _usual_depth(record: DroneRecord) -> str:
    return "–" if record.usual_depth is None else f"{record.usual_depth:.0%}"


def flights_left(record: DroneRecord) -> str:
    return "–" if record.flights_left is None else f"{record.flights_left:,}"


def _status(record: DroneRecord) -> str:
    if record.service != "in_service":
        return record.service.replace("_", " ")
    if record.held_by is None:
        return "free"
    deals = [hold.deal for hold in record.holds if hold.deal != record.held_by]
    return f"in deal{'s' if deals else ''} {', '.join(map(str, sorted([record.held_by, *deals])))}"


def gauge(part: float, *, is_low: bool = False) -> Markup:
    return Markup(
        '<span class="gauge"><svg class="{}" aria-hidden="true">'
        '<rect class="pale" width="100%" height="100%"/>'
        '<rect width="{:.1%}" height="100%"/></svg> {:.1%}</span>'
    ).format("alarm" if is_low else "c0", min(part, 1), part)


def _depth_bars(newest_first: list[BatteryEvent]) -> Markup:
    """The present battery's flights, oldest on the left. A full bar is a full discharge."""
    own = takewhile(lambda event: event.kind != "installed", newest_first)
    depths = [min(event.depth, 1) for event in own if event.airborne_s][::-1]
    bar = Markup(
        '<rect class="pale" x="{0}" width="6" height="100%"/>'
        '<rect x="{0}" y="{1:.0%}" width="6" height="{2:.0%}"><title>{2:.0%}</title></rect>'
    )
    return Markup('<svg class="depths c0" role="img" aria-label="{}">{}</svg>').format(
        ", ".join(f"{depth:.0%}" for depth in depths),
        Markup().join(bar.format(8 * place, 1 - depth, depth) for place, depth in enumerate(depths)),
    )
