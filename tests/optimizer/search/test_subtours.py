import math
import random
from itertools import combinations, pairwise, permutations

import pytest
from pyscipopt import quicksum

from droneplan.search.budget import Budget
from droneplan.search.scip import new_model, optimize
from droneplan.search.subtours import Tour, forbid_subtours

NODES = range(8)


def clustered(seed):
    """Two far clusters, so that two subtours would be much the cheapest."""
    rng = random.Random(seed)
    return [(rng.uniform(0, 10) + 30 * (node % 2), rng.uniform(0, 10)) for node in NODES], rng


def best_tour(places, value, allowed):
    return min(
        sum(math.dist(places[i], places[j]) for i, j in pairwise((first, *rest, first))) - value(nodes)
        for size in range(3, len(NODES) + 1)
        for nodes in combinations(NODES, size)
        if allowed(nodes)
        for first in nodes[:1]
        for rest in permutations(nodes[1:])
    )


def tour_model(places, prizes, optional):
    model = new_model(Budget())
    edges = {
        (i, j): model.addVar(vtype="B", obj=math.dist(places[i], places[j]))
        for i, j in combinations(NODES, 2)
    }
    visits = {node: model.addVar(vtype="B", obj=-prizes[node]) for node in optional}
    for node in NODES:
        model.addCons(
            quicksum(edge for ends, edge in edges.items() if node in ends) == 2 * visits.get(node, 1)
        )
    return model, edges, visits


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("optional", "depot"), [((), 3), (NODES[1:], 0), (NODES[2:], 1)])
def test_the_best_single_tour_is_found_with_or_without_optional_nodes(seed, optional, depot):
    places, rng = clustered(seed)
    prizes = [rng.uniform(4, 22) * (node in optional) for node in NODES]
    model, edges, visits = tour_model(places, prizes, optional)
    forbid_subtours(model, tour := Tour(edges, depot, visits))
    optimize(model, Budget())
    required = set(NODES) - set(optional)
    expected = best_tour(places, lambda nodes: sum(prizes[node] for node in nodes), required.issubset)
    assert model.getObjVal() == pytest.approx(expected)
    nodes = tour.nodes(model)
    length = sum(math.dist(places[i], places[j]) for i, j in pairwise([*nodes, depot]))
    assert length - sum(prizes[node] for node in nodes) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_a_tour_through_one_node_of_each_group_is_the_shortest(seed):
    places, _ = clustered(seed)
    model, edges, visits = tour_model(places, [0] * len(NODES), NODES[1:])
    choices = [(1, 3), (5, 7), (3, 7), (2, 4), (4, 6)]
    groups = [{node: model.addVar(vtype="B") for node in nodes} for nodes in choices]
    for group in groups:
        model.addCons(quicksum(group.values()) == 1)
        for node, chosen in group.items():
            model.addCons(chosen <= visits[node])
    forbid_subtours(model, Tour(edges, 0, visits, groups))
    optimize(model, Budget())
    expected = best_tour(places, lambda _: 0, lambda on: 0 in on and all({*on} & {*c} for c in choices))
    assert model.getObjVal() == pytest.approx(expected)
