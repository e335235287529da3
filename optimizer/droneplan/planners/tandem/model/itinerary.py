"""A tandem plan as the places and trips that reports, sheets and missions are made from."""

from droneplan.model.itinerary import Call, Itinerary, Site, Trip
from droneplan.planners.tandem.model.plan import Route, Sortie, TandemPlan
from droneplan.planners.tandem.model.problem import TandemProblem
from droneplan.planners.tandem.model.replay import drive, fly


def tandem_itinerary(problem: TandemProblem, plan: TandemPlan) -> Itinerary:
    hub = problem.hub
    sites: dict[str | None, Site] = {None: hub}
    sites |= {o.name: Site("order", o.name, o.operator, o.place, o.weight_g) for o in problem.orders}

    def truck_trip(route: Route) -> Trip:
        driven = drive(problem, route)
        calls = (
            Call("depart", hub, route.depart_s, route.depart_s),
            *(Call("deliver", sites[visit.order], visit.arrive_s, visit.leave_s) for visit in driven.visits),
            Call("arrive", hub, driven.return_s, driven.return_s),
        )
        return Trip("truck", route.truck, hub.operator, calls)

    def drone_trip(sortie: Sortie) -> Trip:
        drone, flown = problem.drone[sortie.drone], fly(problem, sortie)
        calls = (
            Call("depart", sites[sortie.launch], sortie.depart_s, sortie.depart_s),
            Call("deliver", sites[sortie.order], flown.arrive_s, flown.leave_s),
            Call("arrive", sites[sortie.land], flown.land_s, flown.land_s),
        )
        return Trip(
            "drone",
            sortie.drone,
            hub.operator,
            calls,
            drone.speed_mm_s,
            charge_permille=1000 * (drone.endurance_s - flown.drain_s) // max(1, drone.endurance_s),
            climb_s=drone.climb_s,
            reserve_permille=drone.reserve_permille,
        )

    trips = (*map(truck_trip, plan.routes), *map(drone_trip, plan.sorties))
    return Itinerary(tuple(sites.values()), trips, problem.origin, problem.start, not problem.is_benchmark)
