"""Fleets as a network of single flights, which the shared pricer can search."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from droneplan.model.costs import Objective
from droneplan.model.names import Key
from droneplan.model.problem import Problem
from droneplan.planners.codd.bounds.fleets import Fleet
from droneplan.planners.codd.roster import Roster
from droneplan.search.flights import NO_STOP, Flights, flyable
from droneplan.search.network import Ints, Network, build_network


class StandIns(NamedTuple):
    """Each fleet has a squadron at each of its depots, with no fixed cost and a drone for every order."""

    network: Network
    fleet_of: list[int]


def build_stand_ins(problem: Problem, objective: Objective, fleets: list[Fleet]) -> StandIns:
    stand_ins = []
    for number, fleet in enumerate(fleets):
        drones = [problem.drones[drone] for drone in fleet.drones.tolist()]
        ranges_m = [drone.daily_range_m for drone in drones]
        best = replace(
            min(drones, key=lambda drone: drone.battery_price),
            fixed_cost=0,
            daily_range_m=None if None in ranges_m else max(metres or 0 for metres in ranges_m),
            life_used=min(drone.life_used for drone in drones),
        )
        for depot in fleet.depots.tolist():
            at = problem.depots[depot - len(problem.orders)].key
            stand_ins.append(replace(best, key=Key(str(number), str(depot)), depot=at))
    network, squadrons = build_network(replace(problem, drones=tuple(stand_ins)), objective)
    network.squadrons["count"] = len(problem.orders)
    return StandIns(network, [int(squadron[0].key.operator) for squadron in squadrons])


def loaded_flights(roster: Roster, fleets: list[Fleet], stand_ins: StandIns) -> Flights:
    day, (network, fleet_of) = roster.day, stand_ins
    origins = (day.orders + network.squadrons["depot"]).tolist()
    squadrons = {pair: number for number, pair in enumerate(zip(fleet_of, origins, strict=True))}
    rows = [
        [squadrons[number, origin], landing - day.orders, *stops, *[NO_STOP] * (day.max_stops - len(stops))]
        for number, fleet in enumerate(fleets)
        for drone in fleet.drones.tolist()
        for origin, stops, landing in roster.duties[drone].flights(day.orders)
        if stops
    ]
    table = np.array(rows, np.int64).reshape(-1, 2 + day.max_stops)
    return flyable(network, table[:, 0], table[:, 1], table[:, 2:])


def flight_metres(network: Network, flights: Flights) -> Ints:
    origins = len(network.orders) + network.squadrons["depot"][flights.squadron, None]
    landings = len(network.orders) + flights.landing[:, None]
    path = np.hstack([origins, np.where(flights.stops == NO_STOP, landings, flights.stops), landings])
    return np.asarray(network.metres[path[:, :-1], path[:, 1:]].sum(axis=1, dtype=np.int64))
