"""Find the groups of operators that can do nothing for each other, so that each is a game of its own."""

import networkx as nx
import numpy as np

from droneplan.model.problem import Problem


def independent_groups(problem: Problem) -> list[int]:
    """Coalitions that partition the operators. No valid plan has a flight that involves two of them.

    The tests are generous: they take the longest range of any drone, and ignore payloads and windows.
    """
    bit = {operator: 1 << number for number, operator in enumerate(problem.operators)}
    links = nx.empty_graph(bit.values())
    range_m = max((d.model.speed_mm_s * d.max_drain_s / 1000 + 1 for d in problem.drones), default=-1)
    hosts = np.array([bit[depot.key.operator] for depot in problem.depots])
    depots = [depot.place for depot in problem.depots]

    pooled = [order for order in problem.orders if order.shared]
    for order, metres in zip(pooled, problem.legs.matrix([o.place for o in pooled], depots), strict=True):
        carriers = set(hosts[metres + metres.min() <= range_m].tolist())
        nx.add_star(links, [bit[order.key.operator], *carriers])

    # A depot that takes a drone in must send one out. Over several flights, that can be the same drone.
    senders = {bit[drone.depot.operator] for drone in problem.drones if drone.shared}
    if senders and problem.terms.flights_per_drone != 1:
        senders = set(bit.values())
    for host, metres in zip(hosts.tolist(), problem.legs.matrix(depots, depots), strict=True):
        if host in senders:
            nx.add_star(links, [host, *senders & set(hosts[metres <= range_m].tolist())])
    return sorted(sum(group) for group in nx.connected_components(links))
