"""A plan that a kernel can edit in place: one sortie for each drone, perhaps empty."""

from typing import NamedTuple

import numpy as np

from droneplan.search.compiled import kernel
from droneplan.search.flights import NO_STOP, Flights
from droneplan.search.network import Ints, Network, Records, flight_cost, integer_record, seconds_for

SORTIE = integer_record("squadron", "landing", "count", "load_g", "metres", "airborne_s", "cost")
VISIT = integer_record("sortie", "leave_s", "due_s")
"""Where an order is flown, the earliest that the drone can leave it, and the latest that it may arrive."""

OUTSOURCED = -1
_MOST_CELLS = 2_000_000


class Sorties(NamedTuple):
    """A squadron's sorties are consecutive. An empty one that lands at home is a drone that stays idle."""

    sorties: Records
    stops: Ints
    visits: Records


def unpack(network: Network, flights: Flights) -> Sorties:
    squadrons = network.squadrons
    sorties = np.zeros(squadrons["count"].sum(), SORTIE)
    sorties["squadron"] = np.repeat(np.arange(len(squadrons)), squadrons["count"])
    sorties["landing"] = squadrons["depot"][sorties["squadron"]]
    width = max(min(network.max_stops, _MOST_CELLS // max(1, len(sorties))), flights.stops.shape[1])
    visits = np.zeros(len(network.orders), VISIT)
    visits["sortie"] = OUTSOURCED
    plan = Sorties(sorties, np.full((len(sorties), width), NO_STOP), visits)

    flights = flights[np.argsort(flights.squadron, kind="stable")]
    within = np.arange(len(flights)) - np.searchsorted(flights.squadron, flights.squadron)
    numbers = np.searchsorted(sorties["squadron"], flights.squadron) + within
    sorties["landing"][numbers] = flights.landing
    sorties["count"][numbers] = (flights.stops != NO_STOP).sum(axis=1)
    plan.stops[numbers, : flights.stops.shape[1]] = flights.stops
    for number in numbers.tolist():
        refresh(network, plan, number)
    return plan


def pack(network: Network, plan: Sorties) -> Flights:
    sorties = plan.sorties
    flying = (sorties["count"] > 0) | (sorties["landing"] != network.squadrons["depot"][sorties["squadron"]])
    sorties, width = sorties[flying], sorties["count"].max(initial=1)
    stops = np.where(np.arange(width) < sorties["count"][:, None], plan.stops[flying, :width], NO_STOP)
    return Flights(sorties["squadron"].copy(), sorties["landing"].copy(), stops, sorties["cost"].copy())


def total_cost(network: Network, plan: Sorties) -> int:
    outsourced = len(network.orders) - int(plan.sorties["count"].sum())
    return int(plan.sorties["cost"].sum()) + outsourced * network.carrier_fee


@kernel
def refresh(network: Network, plan: Sorties, number: int) -> bool:
    """Recompute a sortie from its stops and landing, and say whether it can be flown."""
    metres, orders, stops, visits = network.metres, network.orders, plan.stops, plan.visits
    sortie = plan.sorties[number]
    squadron = network.squadrons[sortie["squadron"]]
    speed_mm_s, at = squadron["speed_mm_s"], len(orders) + squadron["depot"]
    flown_m = airborne_s = clock_s = load_g = 0
    valid = sortie["count"] <= network.max_stops
    for position in range(sortie["count"]):
        stop = stops[number, position]
        order = orders[stop]
        leg_s = seconds_for(metres[at, stop], speed_mm_s)
        valid &= clock_s + leg_s <= order["latest_s"] and network.may_carry[sortie["squadron"], stop]
        flown_m += metres[at, stop]
        airborne_s += leg_s
        load_g += order["weight_g"]
        clock_s = max(clock_s + leg_s, order["earliest_s"]) + order["service_s"]
        visits[stop]["sortie"], visits[stop]["leave_s"] = number, clock_s
        at = stop
    after, due_s = len(orders) + sortie["landing"], network.horizon_s
    leg_s = seconds_for(metres[at, after], speed_mm_s)
    sortie["metres"], sortie["airborne_s"] = flown_m + metres[at, after], airborne_s + leg_s
    sortie["load_g"], sortie["cost"] = load_g, 0
    if (
        not valid
        or load_g > squadron["payload_g"]
        or clock_s + leg_s > network.horizon_s
        or sortie["metres"] > squadron["range_m"]
        or sortie["airborne_s"] > squadron["airborne_s"]
    ):
        return False

    for position in range(sortie["count"] - 1, -1, -1):
        stop = stops[number, position]
        due_s -= seconds_for(metres[stop, after], speed_mm_s) + orders[stop]["service_s"]
        due_s = min(due_s, orders[stop]["latest_s"])
        visits[stop]["due_s"], after = due_s, stop
    if sortie["count"] > 0 or sortie["landing"] != squadron["depot"]:
        life = network.wear[squadron["model"], sortie["airborne_s"]]
        variable = flight_cost(sortie["metres"], life, network.cost_per_km, squadron["renewal"])
        sortie["cost"] = squadron["fixed_cost"] + variable
    return True


@kernel
def cheapest_insertion(
    network: Network, plan: Sorties, stop: int, limit: float, skip: int
) -> tuple[int, int]:
    """The sortie, other than ``skip``, and the position that take an order for least, if under ``limit``."""
    metres, squadrons = network.metres, network.squadrons
    sorties, stops, visits = plan.sorties, plan.stops, plan.visits
    order, depots = network.orders[stop], len(network.orders)
    most_stops, per_metre = min(network.max_stops, stops.shape[1]), network.cost_per_km / 1000
    chosen, chosen_position, tried_idle = OUTSOURCED, 0, -1
    for number in range(len(sorties)):
        sortie = sorties[number]
        squadron = squadrons[sortie["squadron"]]
        if sortie["count"] == 0 and sortie["landing"] == squadron["depot"]:
            if tried_idle == sortie["squadron"]:
                continue
            tried_idle = sortie["squadron"]
        if (
            sortie["load_g"] + order["weight_g"] > squadron["payload_g"]
            or sortie["count"] == most_stops
            or number == skip
            or not network.may_carry[sortie["squadron"], stop]
        ):
            continue
        speed_mm_s, after = squadron["speed_mm_s"], depots + squadron["depot"]
        for position in range(sortie["count"] + 1):
            before = after
            after = stops[number, position] if position < sortie["count"] else depots + sortie["landing"]
            in_m, out_m = metres[stop, before], metres[stop, after]
            # The triangle inequality rules out far sorties without a look at the leg that is replaced.
            if per_metre * (in_m + out_m - sortie["metres"]) - 1 >= limit:
                continue
            detour_m = in_m + out_m - metres[before, after]
            if per_metre * detour_m - 1 >= limit or sortie["metres"] + detour_m > squadron["range_m"]:
                continue
            in_s, out_s = seconds_for(in_m, speed_mm_s), seconds_for(out_m, speed_mm_s)
            arrive_s = in_s + (visits[before]["leave_s"] if position else 0)
            if arrive_s > order["latest_s"]:
                break
            due_s = visits[after]["due_s"] if after < depots else network.horizon_s
            airborne_s = sortie["airborne_s"] + in_s + out_s - seconds_for(metres[before, after], speed_mm_s)
            leave_s = max(arrive_s, order["earliest_s"]) + order["service_s"]
            if leave_s + out_s > due_s or airborne_s > squadron["airborne_s"]:
                continue
            life = network.wear[squadron["model"], airborne_s]
            cost = flight_cost(sortie["metres"] + detour_m, life, network.cost_per_km, squadron["renewal"])
            if squadron["fixed_cost"] + cost - sortie["cost"] < limit:
                limit = squadron["fixed_cost"] + cost - sortie["cost"]
                chosen, chosen_position = number, position
    return chosen, chosen_position
