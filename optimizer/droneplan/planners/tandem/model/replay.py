"""What happens when a plan is driven and flown as written, and what that costs.

Every name in the plan must be one of the problem's. Nothing here is used by a search.
"""

from typing import NamedTuple

from droneplan.model.costs import travel_cost
from droneplan.model.geometry import leg_seconds
from droneplan.model.units import ceil_div
from droneplan.planners.tandem.model.plan import Route, Sortie, TandemCosts, TandemPlan
from droneplan.planners.tandem.model.problem import TandemProblem


class Visit(NamedTuple):
    """A truck at the stop that is ``position`` on its route, from 0."""

    truck: str
    position: int
    order: str
    arrive_s: int
    serve_s: int
    leave_s: int


class Drive(NamedTuple):
    visits: tuple[Visit, ...]
    return_s: int
    metres: int


class Flight(NamedTuple):
    """The drone waits for the window on the ground, and leaves as soon as it has delivered.

    ``drain_s`` is the battery used, in seconds of empty flight.
    """

    arrive_s: int
    serve_s: int
    leave_s: int
    land_s: int
    drain_s: int
    metres: int


def drive(problem: TandemProblem, route: Route) -> Drive:
    speed_mm_s = problem.truck[route.truck].speed_mm_s
    visits, metres, here, now_s = [], 0, None, route.depart_s
    for position, (name, leave_s) in enumerate(route.stops):
        leg_m = problem.metres(here, name)
        arrive_s = now_s + leg_seconds(leg_m, speed_mm_s)
        serve_s = max(arrive_s, problem.order[name].earliest_s)
        visits.append(Visit(route.truck, position, name, arrive_s, serve_s, leave_s))
        metres, here, now_s = metres + leg_m, name, leave_s
    home_m = problem.metres(here, None)
    return Drive(tuple(visits), now_s + leg_seconds(home_m, speed_mm_s), metres + home_m)


def fly(problem: TandemProblem, sortie: Sortie) -> Flight:
    order, drone = problem.order[sortie.order], problem.drone[sortie.drone]
    out_m, back_m = problem.metres(sortie.launch, sortie.order), problem.metres(sortie.order, sortie.land)
    out_s, back_s = drone.leg_seconds(out_m), drone.leg_seconds(back_m)
    lost_s, gram_seconds = drone.load_drain
    drain_s = out_s + back_s + ceil_div(lost_s * order.weight_g * out_s, gram_seconds)
    arrive_s = sortie.depart_s + out_s
    serve_s = max(arrive_s, order.earliest_s)
    leave_s = serve_s + order.service_s
    return Flight(arrive_s, serve_s, leave_s, leave_s + back_s, drain_s, out_m + back_m)


def price(problem: TandemProblem, plan: TandemPlan) -> TandemCosts:
    used = [(problem.truck[route.truck], drive(problem, route)) for route in plan.routes if route.stops]
    return TandemCosts(
        driving=sum(travel_cost(driven.metres, truck.cost_per_km) for truck, driven in used),
        flying=sum(travel_cost(fly(problem, s).metres, problem.drone_cost_per_km) for s in plan.sorties),
        fixed=sum(truck.fixed_cost for truck, _ in used),
    )
