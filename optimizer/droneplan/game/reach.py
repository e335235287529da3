"""Find the groups of operators that can do nothing for each other, so that each is a game of its own."""

import networkx as nx
import numpy as np

from droneplan.game.coalitions import Floats
from droneplan.model.problem import Problem


def independent_groups(problem: Problem) -> list[int]:
    """Coalitions that partition the operators. No valid plan has a flight that involves two of them.

    The tests are generous: they take the longest range of any drone, and ignore payloads and windows.
    """
    bit = {operator: 1 << number for number, operator in enumerate(problem.operators)}
    links = nx.empty_graph(bit.values())
    range_m = max((d.model.speed_mm_s * d.model.endurance_s / 1000 + 1 for d in problem.drones), default=-1)
    hosts = np.array([bit[depot.key.operator] for depot in problem.depots])
    depots = np.array([depot.place for depot in problem.depots], dtype=np.float64)

    for order in problem.orders:
        if order.shared:
            metres = _metres(depots, np.array(order.place, dtype=np.float64))
            carriers = set(hosts[metres + metres.min() <= range_m].tolist())
            nx.add_star(links, [bit[order.key.operator], *carriers])

    # A depot that takes a drone in must send one out. Over several flights, that can be the same drone.
    senders = {bit[drone.depot.operator] for drone in problem.drones if drone.shared}
    if senders and problem.terms.flights_per_drone != 1:
        senders = set(bit.values())
    for host, place in zip(hosts.tolist(), depots, strict=True):
        if host in senders:
            nx.add_star(links, [host, *senders & set(hosts[_metres(depots, place) <= range_m].tolist())])
    return sorted(sum(group) for group in nx.connected_components(links))


def _metres(places: Floats, start: Floats) -> Floats:
    metres: Floats = np.hypot(*(places - start).T)
    return metres
