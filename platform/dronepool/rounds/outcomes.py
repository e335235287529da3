"""A dispatcher's reports: as planned, or from a table of what really happened."""

from collections.abc import Iterable

from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.names import Key
from droneplan.model.plan import Flight, Plan
from droneplan.model.replay import replay
from dronepool.errors import RefusedError
from dronepool.ledger.records import Deal, FlightReport
from dronepool.ledger.view import View


def numbered_flights(plan: Plan) -> dict[tuple[Key, int], Flight]:
    """Each flight by its drone and its place in that drone's duty, from 1, in the plan's order."""
    return {
        (drone, number): flight
        for drone, duty in plan.duties().items()
        for number, flight in enumerate(duty, 1)
    }


def own_flights(view: View, deal: Deal, dispatcher: str) -> list[FlightReport]:
    problem = view.deal_problem(deal)
    return [
        FlightReport(drone, number, "flown", replay(problem, flight).airborne_s)
        for (drone, number), flight in numbered_flights(view.plan(deal)).items()
        if flight.origin.operator == dispatcher
    ]


def unsent_reports(
    view: View, deal: Deal, dispatcher: str, given: Iterable[FlightReport]
) -> list[FlightReport]:
    """A report for each of the dispatcher's flights that has none on the ledger yet."""
    reports = view.reports(deal)
    flights = numbered_flights(reports.plan)
    outcomes = dict(zip(flights, reports.outcomes, strict=True))
    told: dict[tuple[Key, int], FlightReport] = {}
    for report in given:
        which, name = (report.drone, report.flight), f"Flight {report.flight} of drone {report.drone}"
        flight = flights.get(which)
        if flight is None or flight.origin.operator != dispatcher:
            raise InputError(f"{name} is not one that {dispatcher} dispatches in deal {deal.number}.")
        if which in told:
            raise InputError(f"{name} is reported twice.")
        told[which] = report = _completed(report, flight, name)
        missed = {key for key in flight.orders if reports.deliveries[key] == "missed"}
        if outcomes[which] != "unreported" and (outcomes[which], missed) != (
            report.outcome,
            {*report.missed},
        ):
            raise RefusedError(f"{name} has been reported otherwise, and a report is final.")
    planned = {(report.drone, report.flight): report for report in own_flights(view, deal, dispatcher)}
    return [report for which, report in (planned | told).items() if outcomes[which] == "unreported"]


def _completed(report: FlightReport, flight: Flight, name: str) -> FlightReport:
    """A grounded flight misses all of its orders, whether or not the report lists them."""
    if report.outcome not in ("flown", "grounded", "broken_down"):
        raise InputError(f"{name} must be flown, grounded or broken_down, not {report.outcome!r}.")
    if strays := [key for key in report.missed if key not in flight.orders]:
        raise InputError(f"{name} does not carry the order {strays[0]}.")
    is_grounded = report.outcome == "grounded"
    limits.require_range(
        f"{name}: airborne_s", report.airborne_s, 0, 0 if is_grounded else limits.MAX_ENDURANCE_S
    )
    return FlightReport(report.drone, report.flight, "grounded", 0, flight.orders) if is_grounded else report
