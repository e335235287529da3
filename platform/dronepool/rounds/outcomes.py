"""A dispatcher's reports: what it says happened, and what is taken to have happened where it says nothing."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.replay import replay
from droneplan.model.warnings import warn
from dronepool.errors import RefusedError
from dronepool.ledger.records import Deal, FlightReport, Reports
from dronepool.ledger.view import View
from dronepool.rounds.windows import seconds_into_day

Which = tuple[Key, int]
"""A flight, by its drone and its place in that drone's duty, from 1."""


def numbered_flights(plan: Plan) -> dict[Which, Flight]:
    """In the plan's order."""
    return {
        (drone, number): flight
        for drone, duty in plan.duties().items()
        for number, flight in enumerate(duty, 1)
    }


def own_flights(view: View, deal: Deal, dispatcher: str) -> list[FlightReport]:
    problem = view.visible_problem(deal)
    return [
        FlightReport(drone, number, "flown", replay(problem, flight).airborne_s)
        for (drone, number), flight in numbered_flights(view.plan(deal)).items()
        if flight.origin.operator == dispatcher
    ]


def on_the_ledger(reports: Reports) -> dict[Which, FlightReport]:
    """The reports that dispatchers have made, and the flights that a grounding covers."""
    rows = zip(
        numbered_flights(reports.plan).items(),
        reports.outcomes,
        reports.airborne_s,
        reports.flown_by,
        strict=True,
    )
    return {
        which: FlightReport(
            *which,
            outcome,
            airborne_s or 0,
            tuple(key for key in flight.orders if reports.reported[key] == "missed"),
            tuple(key for key in flight.orders if reports.reported[key] == "not_received"),
            spare,
        )
        for (which, flight), outcome, airborne_s, spare in rows
        if outcome != "unreported"
    }


def without_their_drone(plan: Plan, known: Mapping[Which, FlightReport]) -> set[Which]:
    """The flights whose drone has broken down, or was left at another depot, by what is known so far."""
    stranded = set()
    for drone, duty in plan.duties().items():
        depot: Key | None = duty[0].origin
        for number, flight in enumerate(duty, 1):
            if depot != flight.origin:
                stranded.add((drone, number))
            told = known.get((drone, number))
            if told is None:
                depot = flight.destination if depot == flight.origin else depot
            elif told.outcome != "grounded" and told.flown_by in (None, drone):
                depot = flight.destination if told.outcome == "flown" else None
    return stranded


def expected_reports(
    view: View, deal: Deal, dispatcher: str, told: Mapping[Which, FlightReport] | None = None
) -> dict[Which, FlightReport]:
    """Each of the dispatcher's flights as reported, or else as it will be if nothing more is said.

    That is as planned, less the cancelled orders, unless the flight has lost its drone.
    """
    reports = view.reports(deal)
    flights, known = numbered_flights(reports.plan), {**on_the_ledger(reports), **(told or {})}
    stranded = without_their_drone(reports.plan, known)
    expected = {}
    for planned in own_flights(view, deal, dispatcher):
        which = planned.drone, planned.flight
        usual = FlightReport(*which, "grounded", 0) if which in stranded else planned
        cancelled = tuple(key for key in flights[which].orders if key in reports.cancelled)
        expected[which] = known.get(which) or _completed(replace(usual, missed=cancelled), flights[which])
    return expected


def unsent_reports(
    view: View, deal: Deal, dispatcher: str, given: Iterable[FlightReport], *, only: bool, now_s: int
) -> list[FlightReport]:
    """The given reports that the ledger lacks, and unless ``only``, one for each other flight that is due."""
    reports = view.reports(deal)
    flights, sent = numbered_flights(reports.plan), on_the_ledger(reports)
    told: dict[Which, FlightReport] = {}
    for report in given:
        which, name = (report.drone, report.flight), _name(report)
        flight = flights.get(which)
        if flight is None or flight.origin.operator != dispatcher:
            raise InputError(f"{name} is not one that {dispatcher} dispatches in deal {deal.number}.")
        if which in told:
            raise InputError(f"{name} is reported twice.")
        told[which] = _completed(report, flight)
        if which in sent:
            _require_same(told[which], sent[which], flight, deal, reports)

    # In a day that is under way, nothing is assumed of a flight that has yet to leave.
    round = view.round(deal.round)
    day_s = seconds_into_day(round, now_s) if round.starts_s is not None and round.starts_s <= now_s else None
    unsent = {
        which: report
        for which, report in expected_reports(view, deal, dispatcher, told).items()
        if which not in sent
        and (which in told or not (only or (day_s is not None and flights[which].depart_s > day_s)))
    }
    warn(
        *(
            f"{_name(report)} is reported grounded, because that drone broke down or never came. If a drone "
            "did fly it, name that drone under flown_by."
            for which, report in unsent.items()
            if which not in told and report.outcome == "grounded"
        )
    )
    return [replace(one, flown_by=None) if one.flown_by == one.drone else one for one in unsent.values()]


def _require_same(
    told: FlightReport, sent: FlightReport, flight: Flight, deal: Deal, reports: Reports
) -> None:
    if (
        deal.grounded_from_s is not None
        and flight.depart_s >= deal.grounded_from_s
        and sent.outcome == "grounded"
    ):
        if told.outcome != "grounded":
            raise RefusedError(f"{_name(told)} is under the grounding of deal {deal.number}, and cannot fly.")
        return

    def gist(report: FlightReport) -> object:
        spare = report.flown_by or report.drone
        return report.outcome, {*report.missed} - reports.cancelled, {*report.not_received}, spare

    if gist(told) != gist(sent):
        raise RefusedError(f"{_name(told)} has been reported otherwise, and a report is final.")


def _completed(report: FlightReport, flight: Flight) -> FlightReport:
    """A grounded flight misses all of the orders that it had, whether or not the report lists them."""
    name = _name(report)
    if report.outcome not in ("flown", "grounded", "broken_down"):
        raise InputError(f"{name} must be flown, grounded or broken_down, not {report.outcome!r}.")
    if strays := [key for key in (*report.missed, *report.not_received) if key not in flight.orders]:
        raise InputError(f"{name} does not carry the order {strays[0]}.")
    is_grounded = report.outcome == "grounded"
    limits.require_range(
        f"{name}: airborne_s", report.airborne_s, 0, 0 if is_grounded else limits.MAX_ENDURANCE_S
    )
    if is_grounded:
        if report.flown_by:
            raise InputError(f"{name} is grounded, so no drone flew it.")
        return replace(report, missed=tuple(key for key in flight.orders if key not in report.not_received))
    if both := set(report.missed) & set(report.not_received):
        raise InputError(f"{name} has the order {min(both)} both as missed and as not received.")
    return report


def _name(report: FlightReport) -> str:
    return f"Flight {report.flight} of drone {report.drone}"
