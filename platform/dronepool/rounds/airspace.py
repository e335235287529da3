"""A round's no-fly zones: fixing them when it opens, and holding its members and plans to them."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from droneplan.files.airspace import read_airspace
from droneplan.model.airspace import Airspace, reach_m
from droneplan.model.audit import audit_in_part
from droneplan.model.clearance import require_clear_depots
from droneplan.model.errors import InputError
from droneplan.model.geometry import Point
from droneplan.model.plan import Plan
from droneplan.model.problem import Problem, Terms
from dronepool.errors import RefusedError
from dronepool.ledger.records import Deal, Round
from dronepool.ledger.view import View


def own_airspace(
    view: View, given: Airspace | str | Path | None, permitted: Collection[str] = ()
) -> Airspace | None:
    """The zones of a file, on the pool's grid, as far as the pool's drones can reach."""
    if given is None or isinstance(given, Airspace):
        return given
    if view.origin is None:
        raise InputError("Zones are in degrees, but this pool's places are in x_km and y_km.")
    return read_airspace(Path(given), view.origin, *_surroundings(view), permitted)


def airspace_to_fix(view: View, given: Airspace | str | Path | None, terms: Terms) -> Airspace | None:
    """What a new round stores: only the zones that block flights under its terms, near the pool's depots."""
    if (airspace := own_airspace(view, given, terms.permitted_zones)) is None:
        return None
    near = airspace.clipped(*_surroundings(view), terms)
    return near if near.zones else None


def require_depots_outside_zones(view: View, round: Round, operator: str) -> None:
    if airspace := view.airspace(round.number):
        require_clear_depots(
            Problem(view.depots(operator), (), (), round.terms, view.origin, airspace=airspace)
        )


def require_own_flights_clear(
    view: View, problem: Problem, deal: Deal, operator: str, own: Airspace
) -> list[str]:
    """The round's zones are its opener's choice, so a member may hold its flights and drones to others.

    Returns a note if some of those flights are sealed.
    """
    plan, stated = view.visible_plan(deal, problem)
    flights = tuple(one for one in plan.flights if operator in (one.origin.operator, one.drone.operator))
    for violation in audit_in_part(replace(problem, airspace=own), Plan(flights), stated):
        if violation.rule == "no_fly_zone":
            raise RefusedError(f"Deal {deal.number} does not keep to the airspace given. {violation.message}")
    sealed = sum(flight in stated for flight in flights)
    note = f"Others dispatch {sealed} flights of the drones of {operator}. Those are sealed, and not checked"
    return [f"{note} against the airspace given."] if sealed else []


def _surroundings(view: View) -> tuple[list[Point], int]:
    depots = [depot.place for member in view.members for depot in view.depots(member.name)]
    if not depots:
        raise RefusedError(
            "Zones are kept only near the pool's depots, and it has none. Register fleets first."
        )
    return depots, reach_m(record.drone for record in view.drones())
